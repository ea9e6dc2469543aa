import numpy as np
import pytest

import fair_mapf_env as fm
from tests.clients.recipes import LANES, LATE_LANES, RETURNS, RIGHT, run_recipe


@pytest.fixture
def supersuit():
    """As a global, the module would break the search for doctests."""
    return pytest.importorskip("supersuit")


@pytest.mark.parametrize(
    ("black_death", "instance", "length"),
    [
        (True, LANES, 6),
        (False, LANES, 5),
        (False, LATE_LANES, 12),
    ],
)
def test_whole_episodes_earn_the_welfare(supersuit, black_death, instance, length):
    wrapper = supersuit.black_death_v3 if black_death else fm.FixedRoster
    vec = supersuit.pettingzoo_env_to_vec_env_v1(wrapper(fm.parallel_env(instance=instance)))
    vec.reset()
    for _ in range(2):
        steps = [vec.step(np.full(4, RIGHT)) for _ in range(length)]
        assert sum(step[1] for step in steps).tolist() == RETURNS
        assert steps[-1][2].all() and not any(step[2].any() for step in steps[:-1])


@pytest.mark.parametrize("seed", [None, 0])
def test_the_copies_play_different_episodes(supersuit, seed):
    env = supersuit.black_death_v3(fm.parallel_env())
    env.reset(seed=seed)
    copies = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 3)
    assert len(np.unique(copies.reset()[0].reshape(3, -1), axis=0)) == 3


def test_the_recipe_trains_on_whole_episodes(supersuit):
    pytest.importorskip("stable_baselines3")
    names = run_recipe("SuperSuit", rate=1.0)
    assert names["model"].num_timesteps == 512
    assert all(each.par_env.unwrapped.episode > 1 for each in names["env"].venv.vec_envs)
