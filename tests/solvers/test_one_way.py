"""What leans on edges going both ways, beyond the sizes that the oracle's property tests reach."""

import itertools

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import PriorityMechanism
from mechanism.priority import blockers
from solvers import PibtPolicy, solve
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.routing.distances import build_tables
from solvers.routing.mdd.groups import Group, decide, lone_test


def store(blocks):
    """Shelves between one-way aisles, inside a two-way ring road."""

    def cell(x, y):
        if y % 2 == 0:
            return "." if x % 4 == 0 else "><"[y // 2 % 2]
        return "v^"[x // 4 % 2] if x % 4 == 0 else "@"

    rows = ["".join(cell(x, y) for x in range(4 * blocks + 1)) for y in range(2 * blocks + 1)]
    ring = "." * (4 * blocks + 3)
    return fm.Grid.from_rows([ring, *(f".{row}." for row in rows), ring])


def test_a_relaxed_mdd_keeps_a_route_that_comes_in_from_far_away():
    """Traffic holds the start from time 1 on, so the agent must leave early and wait in the loop.

    The loop's end is far from the start, but one step from the goal, which is near.
    """
    loop = ["start", *range(9), "goal"]
    graph = fm.Graph.from_edges([], one_way=[("start", "goal"), *itertools.pairwise(loop)])
    agent, traffic = fm.Agent("start", "goal", 1, 0), fm.Path(1, ["start"] * 40)
    motion = Motion.of(fm.Instance(graph, [agent], reserved=[traffic]))
    due = np.array([30])
    assert not decide(Group(build_tables(motion, Clock()), [0], due, due), lone_test)[0].core


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_the_exact_searches_agree_in_a_store(rules):
    for seed in range(4):
        instance = fm.random_instance(store(2), 12, seed, rules=rules)
        one, other = (solve(instance, solver) for solver in ("fair-icts", "fair-cbs"))
        assert (one.status, one.value) == ("optimal", pytest.approx(other.value))


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_a_crowd_gets_a_valid_plan(rules):
    instance = fm.random_instance(store(5), 50, 1, rules=rules)
    result = solve(instance, "fair-lns", iterations=300)
    assert result.value <= result.bound
    assert fm.play(fm.parallel_env(instance=instance), result.plan).steps == result.plan.steps


def test_nobody_is_pushed_into_a_trap():
    grid = fm.Grid.from_rows([".....", "@v@.@", "@.@@@"])
    agents = [fm.Agent((0, 0), (4, 0), 1, 0.01), fm.Agent((2, 0), (0, 0), 1, 0.01)]
    instance = fm.Instance(grid, agents, rules="classic")
    plan = solve(instance, "fair-lns", iterations=50).plan
    assert all((1, 1) not in path.vertices for path in plan.paths)
    env = fm.parallel_env(instance=instance, max_cycles=20)
    env.reset(seed=0)
    policy = PibtPolicy(env)
    while env.agents:
        env.step(policy())
        assert (1, 1) not in env.positions.values()


def test_the_priority_auction_knows_what_each_bid_would_get(monkeypatch):
    monkeypatch.setattr(blockers, "_FIRST_ROOM", 1)
    instance = fm.random_instance(store(3), 60, 2)
    rule, bids, n_changes = PriorityMechanism(instance), instance.step_costs.copy(), 0
    truthful = rule.run().utilities
    for agent in range(0, 60, 4):
        curve = rule.allocation_curve(bids, agent)
        ends = [0.0, *curve.breakpoints, 2 * curve.breakpoints.max(initial=0.1)]
        n_changes += len(curve.breakpoints)
        for bid in map(np.mean, itertools.pairwise(ends)):
            outcome = rule.run(np.where(np.arange(60) == agent, bid, bids))
            assert outcome.steps[agent] in (curve.at(bid), None)
            assert outcome.utilities[agent] <= truthful[agent] + 1e-12
    assert n_changes > 30
