import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from mechanism import KarmaWrapper, evaluate_karma, pacing, train
from tests.karma.cases import on_crossing, on_floor

sb3 = pytest.importorskip("stable_baselines3")


@pytest.mark.parametrize(
    "make",
    [
        lambda: on_crossing(rounds=4),
        lambda: KarmaWrapper(fm.parallel_env(), 4),
        lambda: on_floor(4),
    ],
)
def test_the_vector_environment_plays_whole_and_different_episodes(make):
    env = make()
    vector, returns = env.to_sb3(3), []
    for _ in range(2):
        vector.seed(0)
        seen, total = vector.reset(), 0
        assert len(np.unique(seen[:: env.max_num_agents, 0])) == 3
        for step in range(4):
            seen, rewards, dones, infos = vector.step(pacing(seen))
            total += rewards
            assert dones.all() == dones.any() == (step == 3)
        balances = np.reshape([info["balance"] for info in infos], (3, -1))
        assert balances.mean(axis=1) == pytest.approx(10) and balances.std() > 0
        assert [info["episode"]["r"] for info in infos] == pytest.approx(total, abs=1e-5)
        assert infos[0]["terminal_observation"][2] == -1 and (seen[:, 2] == 1).all()
        returns.append(total)
    assert np.array_equal(*returns)
    sb3.PPO("MlpPolicy", vector, n_steps=4, batch_size=12, n_epochs=1, device="cpu").learn(1)


def test_self_play_learns_to_save_for_urgent_days():
    env = on_crossing(rounds=20)
    before, after = (evaluate_karma(env, train(env, steps)).share for steps in (0, 150_000))
    assert before < 0.7 and after > 0.8


def test_there_are_no_truthful_rivals():
    with pytest.raises(InputError, match="no truthful bid"):
        train(on_crossing(), rivals="truthful")
