"""Queues at goals, depots and doors: against exhaustive search, and at sizes that need counting."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import solve
from solvers.exact.counting import queues
from tests import oracle
from tests.oracle import seeded
from tests.solvers.test_exactness import EPSILONS, EXACT, check_every_objective

DOOR = fm.Grid.from_rows([*["....@...."] * 3, ".........", *["....@...."] * 3])
LEFT = [(x, y) for x in range(4) for y in range(7)]


@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(20)
@given(st.data(), EPSILONS)
def test_counting_the_shortest_queues_and_ordering_twins_loses_no_optimum(rules, data, epsilon):
    instance = data.draw(oracle.instances(3, rules, timed=data.draw(st.booleans())))
    first, *middle, last = instance.agents * (2 if instance.n_agents == 1 else 1)
    if rules == "garage":
        twins = [first, replace(last, start=first.start, goal=first.goal), last]
        instance = instance.replace(agents=[first, *middle, data.draw(st.sampled_from(twins))])
    with pytest.MonkeyPatch.context() as patch:
        for least in ("LEAST_WAIT", "LEAST_WAIT_WITH_DETOURS", "LEAST_DETOUR"):
            patch.setattr(queues, least, 1)
        check_every_objective(instance, epsilon)


@pytest.mark.parametrize("opt_out", [False, True])
@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_unlike_agents_get_the_best_of_all_orders_at_one_goal(objective, opt_out):
    rng, grid = np.random.default_rng(3), fm.load_map("empty-3-3")
    starts = [(0, 1), (1, 0), (0, 0), (2, 2), (0, 2), (2, 0)]
    types = rng.choice([0.6, 0.9, 1.2], 6), rng.choice([0.1, 0.15, 0.3], 6)
    agents = [fm.Agent(start, (1, 1), *rest) for start, *rest in zip(starts, *types, strict=True)]
    instance = fm.Instance(grid, agents)
    orders = {v for v in permutations(range(1, 7)) if (v >= instance.distances).all()}
    if opt_out:
        welfare = {v: oracle.exact_welfare(instance, v) for v in orders}
        orders = {
            tuple(k if w > 0 else None for k, w in zip(v, welfare[v], strict=True)) for v in orders
        }
    best = max(oracle.rank(instance, objective, steps) for steps in orders)
    for solver in EXACT:
        result = solve(instance, solver, objective, opt_out=opt_out)
        assert result.status == "optimal"
        assert oracle.rank(instance, objective, result.plan.steps) == best


def like(graph, starts, goals, rules="garage"):
    agents = [fm.Agent(*ends, 1.0, 0.01) for ends in zip(starts, goals, strict=True)]
    return fm.Instance(graph, agents, rules=rules)


ROWS = [(i % 6, i // 6) for i in range(12)]
RIGHT = [(x + 5, y) for x, y in LEFT]
# Each with the vertex that all its agents need.
QUEUES = {
    "goal": (like(fm.load_map("empty-6-6"), ROWS, [(3, 5)] * 12), (3, 5)),
    "goal, from the map": (like(fm.load_map("empty-6-6"), ROWS, [(3, 5)] * 12, "vanish"), (3, 5)),
    "depot": (like(DOOR, [(0, 0)] * 20, LEFT[1:21]), (0, 0)),
    "door": (like(DOOR, LEFT[:20], RIGHT[-20:]), (4, 3)),
    "door, from the map": (like(DOOR, LEFT[:20], RIGHT[-20:], "vanish"), (4, 3)),
    "twins": (like(fm.load_map("empty-3-1"), [(0, 0)] * 200, [(2, 0)] * 200), (0, 0)),
}


@pytest.mark.parametrize("name", QUEUES)
@pytest.mark.parametrize("solver", EXACT)
def test_like_agents_pass_one_a_step(solver, name):
    instance, (x, y) = QUEUES[name]
    waits, free = 0, 0
    for ready in sorted(abs(a.start[0] - x) + abs(a.start[1] - y) for a in instance.agents):
        waits, free = waits + max(free - ready, 0), max(free, ready) + 1
    for objective in ("welfare", "leximin_delay"):
        result = solve(instance, solver, objective)
        assert (result.status, sum(instance.delays(result.plan))) == ("optimal", waits)


@pytest.mark.parametrize("solver", ["auto", *EXACT])
@pytest.mark.parametrize(("epsilon", "status"), [(0.1, "infeasible"), (0.11, "optimal")])
def test_an_envy_limit_must_leave_a_step_for_each_agent_of_a_queue(solver, epsilon, status):
    assert solve(QUEUES["goal"][0], solver, epsilon=epsilon).status == status


@pytest.mark.parametrize("solver", EXACT)
def test_two_lines_of_twins_take_a_corridor_in_turn(solver):
    ends = [(0, 0)] * 4 + [(4, 0)] * 4
    result = solve(like(fm.load_map("empty-5-1"), ends, ends[::-1]), solver)
    assert (result.status, sorted(result.plan.steps)) == ("optimal", [4, 5, 6, 7, 12, 13, 14, 15])


@pytest.mark.parametrize("solver", EXACT)
def test_queues_at_two_depots_and_at_two_goals_are_counted_together(solver):
    starts, goals = [(0, 0), (7, 0)] * 6, [(1, 6), (1, 6), (6, 6), (6, 6)] * 3
    result = solve(like(fm.load_map("empty-8-8"), starts, goals), solver, "makespan")
    # For 14, each depot must send first its three that go 12 steps. They fill a goal from time 12,
    # and the other depot's three can be there only from time 10.
    assert (result.status, result.value) == ("optimal", 15)
