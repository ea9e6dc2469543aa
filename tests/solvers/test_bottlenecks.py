"""Fleets that all need one door, start or goal."""

import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers import solve
from solvers.exact.counting import assignment, relaxation
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.routing.sipp.traffic import Traffic


def two_rooms(side, corridor, n_agents, seed, cost=0.001):
    """Like agents, half of whom cross each way. No goal is at the right end of the corridor."""
    rng, middle, half = random.Random(seed), side // 2, n_agents // 2
    rows = ["." * side + "@."[y == middle] * corridor + "." * side for y in range(side)]
    left = [(x, y) for x in range(side) for y in range(side)]
    right = [(x + side + corridor, y) for x, y in left if (x, y) != (0, middle)]
    starts = rng.sample(left, half) + rng.sample(right, half)
    goals = rng.sample(right, half) + rng.sample(left, half)
    agents = [fm.Agent(*ends, 1, cost) for ends in zip(starts, goals, strict=True)]
    return fm.Instance(fm.Grid.from_rows(rows), agents)


@pytest.mark.parametrize("epsilon", [0, 0.003, 0.01])
@pytest.mark.parametrize(("side", "corridor", "n_agents"), [(5, 1, 20), (5, 6, 20), (8, 3, 50)])
def test_under_an_envy_limit_agents_cross_early_and_wait(side, corridor, n_agents, epsilon):
    for seed in range(2):
        instance = two_rooms(side, corridor, n_agents, seed).replace(horizon=3 * n_agents)
        result = solve(instance, "fair-lns", epsilon=epsilon, iterations=20)
        assert np.ptp(result.welfare) <= epsilon + 1e-12


@pytest.mark.parametrize("seed", [4, 6])
def test_two_nearly_full_rooms_trade_their_agents_within_a_step_of_each_other(seed):
    assert solve(two_rooms(3, 2, 12, seed), "fair-lns", epsilon=0.001, iterations=0).plan


def test_a_long_wait_is_spent_in_the_garage_and_not_beyond_the_door():
    instance = two_rooms(5, 1, 20, seed=0, cost=1e-7)
    poor = replace(instance.agents[0], value=0.5)
    instance = instance.replace(agents=[poor, *instance.agents[1:]])
    plan = solve(instance, "fair-lns", epsilon=3e-7, iterations=20).plan
    assert min(plan.steps[1:]) > 4_000_000
    assert max(len(path.vertices) for path in plan.paths) < 100


def depot(shared, n_agents, seed=0, name="empty-8-8"):
    grid, rng = fm.load_map(name), random.Random(seed)
    agents = [
        fm.Agent(
            rng.choice(grid.vertices) if shared == "goal" else (0, 0),
            rng.choice(grid.vertices) if shared == "start" else (7, 7),
            1 + rng.random(),
            rng.randrange(1000) * 1e-7,
        )
        for _ in range(n_agents)
    ]
    return fm.Instance(grid, agents)


SHARED = ("start", "goal", "both")


@pytest.mark.parametrize("shared", SHARED)
def test_the_work_of_routing_an_agent_does_not_grow_with_its_queue(shared):
    motion = Motion.of(depot(shared, 1000))
    traffic = Traffic(motion, seed=0)
    traffic.fill(np.argsort(motion.distances), motion.soonest, motion.deadlines, Clock())
    assert traffic.steps.max() < 1020
    assert traffic.work < 200 * 1000


def test_a_hub_that_is_short_of_time_is_planned_in_a_hurry():
    class StatesClock(Clock):
        """Counts states of search in place of seconds."""

        elapsed = property(lambda _: traffic.work)
        remaining = property(lambda _: allowed - traffic.work)

    hub = depot("start", 3000, name="empty-16-16")
    back = [replace(a, start=a.goal, goal=a.start) for a in hub.agents[1500:]]
    motion, works = Motion.of(hub.replace(agents=[*hub.agents[:1500], *back])), [np.inf]
    order = np.random.default_rng(0).permutation(3000)
    for _ in range(2):
        traffic, allowed = Traffic(motion, seed=0), works[-1] / 2
        traffic.fill_quickly(order, motion.soonest, motion.deadlines, StatesClock())
        assert traffic.work < allowed
        assert traffic.steps.max() < 3200
        works.append(traffic.work)


@pytest.mark.parametrize("shared", SHARED)
def test_the_dearest_first_is_as_good_as_the_best_assignment(monkeypatch, shared):
    instances = [depot(shared, 40, seed) for seed in range(3)]
    quick = [solve(instance, "fair-icts").value for instance in instances]
    monkeypatch.setattr(relaxation, "dearest_first", lambda *_: None)
    monkeypatch.setattr(assignment, "_ENTRIES_AT_ONCE", 300)
    assert [solve(each, "fair-icts").value for each in instances] == pytest.approx(quick, rel=1e-12)


@pytest.mark.parametrize(
    ("shared", "objective", "status"),
    [*((each, "welfare", "optimal") for each in SHARED), ("start", "proportional", "feasible")],
)
def test_a_huge_depot_gets_a_plan_in_modest_memory(shared, objective, status):
    instance = depot(shared, 3000)
    solve(depot(shared, 30), "fair-icts", objective)
    tracemalloc.start()
    try:
        result = solve(instance, objective=objective, iterations=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == status
    assert peak < 200 * 2**20
