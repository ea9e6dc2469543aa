"""The examples of docs/paper.md that concern planning."""

import pytest

import fair_mapf_env as fm
from solvers import certify, solve

pytestmark = pytest.mark.parametrize("solver", ["fair-icts", "fair-cbs"])

CROSSING = fm.Grid.from_rows(["@.@", "...", "@.@"])


def crossing(cost_a=0.1, cost_b=0.1, horizon=10**7):
    agents = [fm.Agent((0, 1), (2, 1), 1.0, cost_a), fm.Agent((1, 0), (1, 2), 1.0, cost_b)]
    return fm.Instance(CROSSING, agents, horizon)


def separate_rows():
    agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.1), fm.Agent((0, 1), (2, 1), 0.5, 0.1)]
    return fm.Instance(fm.Grid.from_rows(["...", "..."]), agents)


def test_a_path_without_conflict_is_lengthened_to_end_envy(solver):
    assert solve(separate_rows(), solver, epsilon=0.1).plan.steps == (6, 2)


def test_a_proportionally_fair_plan_may_not_exist(solver):
    assert solve(crossing(), solver, "strict").status == "infeasible"
    best = solve(crossing(), solver, "proportional").plan
    assert sorted(best.steps) == [2, 3]
    verdict = certify(crossing(), best)
    assert (verdict.max_min, verdict.proportional) == (True, False)


def test_a_gap_of_exactly_epsilon_is_admitted(solver):
    assert solve(separate_rows(), solver, epsilon=0.5).plan.steps == (2, 2)
    assert solve(separate_rows(), solver, epsilon=0.499).plan.steps == (3, 2)
