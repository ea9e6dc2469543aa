import numpy as np
import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import fair_mapf_env as fm
from solvers import LifelongPolicy, PibtPolicy, solve_lifelong
from tests.lifelong.helpers import day, longest_task

ROADS = fm.Graph.from_edges(
    [("a", "c"), ("b", "d", 2)], one_way=[("a", "b", 2), ("b", "c"), ("c", "d"), ("d", "a", 3)]
)


@pytest.mark.parametrize("objective", ["throughput", "welfare", "max_delay"])
@pytest.mark.parametrize(("map", "n_agents"), [("gen-rooms-11-11", 20), (ROADS, 3)])
def test_undisturbed_it_plays_the_run_of_solve_lifelong(objective, map, n_agents):
    work = fm.random_lifelong(map, n_agents, 70, dwell=1)
    env = fm.lifelong_env(instance=work)
    policy = LifelongPolicy(env, objective, iterations=20, seed=3)
    planned = solve_lifelong(work, objective, iterations=20, seed=3)
    for played in (policy, lambda observations: policy() and policy()):
        assert np.array_equal(fm.record_episode(env, played).tracks, planned.tracks)


@pytest.mark.parametrize("objective", ["throughput", "max_delay"])
def test_delays_slow_the_work_but_stop_nobody(objective):
    def run(probability):
        env = fm.lifelong_env("gen-rooms-11-11", 20, duration=200, delay_probability=probability)
        return fm.record_episode(env, LifelongPolicy(env, objective, iterations=50), seed=0)

    delayed = run(0.2)
    assert 0.5 < delayed.throughput / run(0).throughput < 1
    assert longest_task(delayed) < 90


def test_it_plans_for_the_situation_that_a_wrapper_shows():
    class Corner(BaseParallelWrapper):
        @property
        def situation(self):
            return self.env.situation._replace(goals=np.array([0]))

    work = fm.LifelongInstance(fm.load_map("empty-4-4"), [(2, 2)], [[fm.Task((3, 3))]], 8)
    env = Corner(fm.lifelong_env(instance=work))
    fm.run_episode(env, LifelongPolicy(env, iterations=10))
    assert env.positions == {"agent_0": (0, 0)}


@pytest.mark.parametrize(
    "work",
    [
        day("empty-6-6", 12, 200, dwell=2),
        day("empty-6-6", 12, 200, goals=[(0, 0)], dwell=1, n_tasks=2),
        day([".@.@.", ".@.@.", ".....", "....."], 5, 400, goals=[(0, 0), (2, 0)], n_tasks=3),
        day(ROADS, 3, 200, n_tasks=4),
    ],
)
def test_pibt_follows_the_tasks_without_a_collision(work):
    env = fm.lifelong_env(instance=work)
    assert not any(fm.run_episode(env, PibtPolicy(env)).blocked)
    assert env.run.fewest_tasks >= min(8, len(work.tasks[0]))


def test_bad_options_are_refused_at_once():
    with pytest.raises(fm.InputError, match="use PlannerPolicy"):
        LifelongPolicy(fm.parallel_env())
    with pytest.raises(fm.InputError, match="unknown lifelong objective"):
        LifelongPolicy(fm.lifelong_env(), "leximin")
    with pytest.raises(fm.InputError, match="before reset"):
        LifelongPolicy(fm.lifelong_env())()
