import multiprocessing
import pickle

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.environment import REASONS
from tests.environment.helpers import tiny_instance

RING = fm.Graph.from_edges([(i, (i + 1) % 6) for i in range(6)])


def assert_same(rows, seen):
    assert all((row == seen.get(f"agent_{i}", 0)).all() for i, row in enumerate(rows))


@pytest.mark.parametrize(
    "options",
    [
        {"map": "empty-3-3", "n_agents": 3, "max_cycles": 25, "delay_probability": 0.2},
        {"map": "empty-70-70", "n_agents": 6, "max_cycles": 20, "obs_radius": 2},
        {"map": RING, "n_agents": 2, "max_cycles": None, "resample": "costs"},
        {"instance": fm.random_instance("crossing", 3, horizon=9), "max_cycles": None},
        {"map": "empty-2-2", "n_agents": 2, "max_cycles": 20, "rules": "classic"},
        {"instance": tiny_instance(1, "vanish"), "max_cycles": 20},
        {"instance": tiny_instance(3, "garage"), "max_cycles": 20, "resample": "agents"},
        {"map": "empty-3-2", "n_agents": 8, "max_cycles": 30, "rate": 0.3, "depots": 2},
        {"map": ["gen-oneway-8-4", fm.Grid.from_rows([">>>v", "..<v"])], "max_cycles": 9},
    ],
)
def test_each_episode_matches_the_parallel_environment_step_for_step(options):
    batch, rng = fm.BatchedEnv(3, threads=2, **options), np.random.default_rng(0)
    singles = [fm.parallel_env(**options) for _ in range(3)]
    observations, _ = batch.reset(seed=5)
    for e, env in enumerate(singles):
        assert_same(observations[e], env.reset(seed=5 + e)[0])
    for _ in range(60):
        actions = rng.integers(batch.single_action_space.n, size=(3, batch.n_agents))
        observations, rewards, terminations, truncations, infos = batch.step(actions)
        finals = iter(infos["final_obs"])
        for e, env in enumerate(singles):
            seen, *results, facts = env.step(
                dict(zip(env.possible_agents, actions[e], strict=True))
            )
            assert infos["ended"][e] == (not env.agents)
            assert_same(observations[e] if env.agents else next(finals), seen)
            for i, name in enumerate(env.possible_agents):
                ours = [rewards[e, i], terminations[e, i], truncations[e, i]]
                assert ours == [result.get(name, 0) for result in results]
                fact = facts.get(name, {})
                assert REASONS[infos["reason"][e, i]] == fact.get("reason")
                assert infos["blocked"][e, i] == fact.get("blocked", False)
                assert infos["steps"][e, i] == fact.get("steps", -1)
            if not env.agents:
                seen, facts = env.reset()
                assert_same(observations[e], seen)
                assert batch.instance(e) == env.instance
            assert infos["active"][e].tolist() == [a in env.agents for a in env.possible_agents]
            masks = [facts[name]["action_mask"] for name in env.agents]
            assert (infos["action_mask"][e][infos["active"][e]] == masks).all()
    assert min(env.episode for env in singles) > 1


def _total_after_a_step(batch):
    return batch.step(np.ones((4, 4), int))[0].sum()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_threaded_batch_goes_on_in_a_forked_process_and_in_a_pickle():
    batch = fm.BatchedEnv(4, threads=2)
    batch.reset(seed=0)
    _total_after_a_step(batch)
    twin = pickle.loads(pickle.dumps(batch))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(_total_after_a_step, (batch,)).get(timeout=60)
    assert forked == _total_after_a_step(batch) == _total_after_a_step(twin)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([[0, 0], [0, 5]], "episode 1, agent_1: the action"),
        ([[-1, 0], [0, 0]], "episode 0, agent_0: the action"),
        ([0, 0, 0, 0], "shape"),
        ([[0, 0], [0]], "ragged"),
        (np.zeros((2, 2)), "whole numbers"),
    ],
)
def test_bad_actions_are_refused(actions, message):
    batch = fm.BatchedEnv(2, n_agents=2)
    with pytest.raises(fm.InputError, match="before reset"):
        batch.step(actions)
    batch.reset()
    with pytest.raises(fm.InputError, match=message):
        batch.step(actions)


def test_a_batch_that_cannot_fit_is_refused():
    with pytest.raises(fm.LimitError):
        fm.BatchedEnv(10**9)
