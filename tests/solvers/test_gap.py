"""`gap=` keeps its promise, and stops when it can."""

import pytest

import fair_mapf_env as fm
from solvers import solve
from solvers.model.progress import Progress
from solvers.model.query import Query


@pytest.mark.parametrize("solver", ["auto", "fair-icts", "fair-cbs"])
@pytest.mark.parametrize("objective", ["sum_of_costs", "welfare", "max_delay", "leximin"])
@pytest.mark.parametrize("rules", ["garage", "classic"])
def test_the_optimum_lies_between_the_value_and_a_bound_within_the_gap(solver, objective, rules):
    for seed, gap in enumerate([0.01, 0.1, 0.5]):
        instance = fm.random_instance("empty-6-6", 9, seed).replace(rules=rules)
        best, got = (solve(instance, solver, objective, gap=each) for each in (0, gap))
        assert abs(got.value - got.bound) <= gap * abs(got.bound) + 1e-12
        assert min(got.value, got.bound) - 1e-9 <= best.value <= max(got.value, got.bound) + 1e-9
        assert got.status == "feasible" or got.value == pytest.approx(best.value)


@pytest.mark.parametrize("solver", ["auto", "fair-lns"])
def test_a_crowd_that_nobody_can_prove_stops_at_the_gap_with_equal_plans(solver):
    crowd = fm.random_instance("gen-random-32-32-20", 150, 0).replace(rules="classic")
    first, second = (solve(crowd, solver, "sum_of_costs", time_limit=None, gap=0.2) for _ in "12")
    assert first.status == "feasible" and first.bound < first.value <= 1.2 * first.bound
    assert first.plan == second.plan


def test_a_gap_proves_that_there_is_no_plan_too():
    swap = [fm.Agent((0, 0), (2, 0), 1, 0.1), fm.Agent((2, 0), (0, 0), 1, 0.1)]
    instance = fm.Instance(fm.Grid.from_rows(["..."]), swap, rules="classic")
    assert solve(instance, gap=0.1).status == "infeasible"


@pytest.mark.parametrize("options", [{"gap": -1}, {"objective": "strict"}, {"iterations": 5}])
def test_a_gap_that_cannot_hold_is_refused(options):
    with pytest.raises(fm.InputError, match="gap"):
        solve(fm.random_instance("empty-6-6", 2, 0), **{"gap": 0.1} | options)


@pytest.mark.parametrize(("objective", "kept"), [("sum_of_costs", -8), ("welfare", -7.25)])
def test_a_bound_on_a_whole_number_is_a_whole_number(objective, kept):
    progress = Progress(Query.of(fm.random_instance("empty-6-6", 2, 0), objective))
    progress.limit(-7.25)
    assert progress.bound == kept
