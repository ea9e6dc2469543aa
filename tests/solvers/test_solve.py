"""`solve` at its edges: long waits, limits, interruptions and bad options."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers import SOLVERS, Interrupted, Objective, certify, solve
from solvers.exact.solver import ExactSolver
from solvers.lns.search import FairLns
from solvers.model import clock
from solvers.model.clock import OutOfRoom
from solvers.model.routes import make_route
from solvers.routing import distances
from solvers.routing.mdd import groups
from tests.solvers.test_paper import CROSSING, crossing

EXACT = ("fair-icts", "fair-cbs")
CORRIDOR = fm.Grid.from_rows(["....."])


@pytest.fixture(scope="module")
def crowd():
    return fm.random_instance("gen-maze-15-15", 70, seed=0)


@pytest.fixture
def ticking(monkeypatch):
    """A clock on which a millisecond passes whenever it is read."""
    ticks = itertools.count()
    monkeypatch.setattr(clock, "_now", lambda: next(ticks) / 1000)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wait_of_millions_of_steps_takes_no_memory(solver):
    rich = [fm.Agent((0, 0), (4, 0), 1.0, 1e-7), fm.Agent((4, 0), (0, 0), 1.0, 1e-7)]
    instance = fm.Instance(CORRIDOR, [*rich, fm.Agent((1, 0), (2, 0), 0.2, 0.1)])
    solve(crossing(), solver)
    tracemalloc.start()
    result = solve(instance, solver, epsilon=0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    fm.validate(instance, result.plan)
    assert sorted(result.plan.steps) == [1, 6_000_000, 6_000_005]
    assert peak < 40e6  # The arena of learned clauses is reserved whole, but hardly touched.


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize(
    ("graph", "ends"),
    [
        (CROSSING, [((0, 1), (2, 1)), ((1, 0), (1, 2))]),
        (CORRIDOR, [((0, 0), (4, 0)), ((4, 0), (0, 0))]),
        (fm.load_map("empty-8-8"), [((0, 0), (4, 4)), ((7, 7), (4, 4))]),
    ],
)
def test_like_agents_that_can_never_arrive_together_are_proved_infeasible(solver, graph, ends):
    instance = fm.Instance(graph, [fm.Agent(*pair, 1.0, 0.1) for pair in ends])
    assert solve(instance, solver, epsilon=0.05).status == "infeasible"


@pytest.mark.parametrize("solver", EXACT)
def test_nearly_like_agents_wait_until_their_costs_drift_a_step_apart(solver):
    result = solve(crossing(0.1, 0.10001), solver, epsilon=0.05)
    assert result.plan.steps == (5001, 5000)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_goal_beyond_the_horizon_is_infeasible_unless_the_agent_may_be_left_out(solver):
    assert solve(crossing(horizon=1), solver).status == "infeasible"
    assert solve(crossing(horizon=1), solver, opt_out=True).plan.steps == (None, None)


@pytest.mark.parametrize("solver", SOLVERS)
def test_agents_with_the_same_ends_and_one_already_home_are_served(solver):
    twins = [fm.Agent((0, 0), (4, 0), 1.0, cost) for cost in (0.1, 0.2)]
    instance = fm.Instance(CORRIDOR, [*twins, fm.Agent((2, 0), (2, 0), 1.0, 0.1)])
    assert solve(instance, solver).plan.steps == (5, 4, 0)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", ["welfare", "leximin"])
def test_running_out_of_time_gives_a_status_and_a_true_bound(ticking, crowd, solver, objective):
    result = solve(crowd, solver, objective, time_limit=0.5)
    assert result.status == ("timeout" if result.plan is None else "feasible")
    assert result.runtime < 0.52
    found = solve(crowd, "fair-lns", objective, iterations=500, time_limit=None)
    assert found.value <= result.bound < math.inf


def test_auto_falls_back_on_a_plan_when_no_proof_comes(ticking, crowd):
    result = solve(crowd, objective="leximin", time_limit=1)
    assert result.status == "feasible"
    fm.validate(crowd, result.plan)


def test_too_large_an_instance_is_refused_by_exact_searches_and_planned_by_auto(monkeypatch, crowd):
    monkeypatch.setattr(distances, "MAX_TABLE_ENTRIES", 100)
    with pytest.raises(fm.LimitError, match="fair-lns"):
        solve(crowd, "fair-icts")
    plan = solve(crowd, iterations=10).plan
    assert certify(crowd, plan).max_min is None


def test_ctrl_c_keeps_the_best_plan(crowd):
    values = []

    def press_on_the_third(value, bound):
        values.append(value)
        if len(values) == 3:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve(crowd, "fair-lns", on_progress=press_on_the_third)
    result = caught.value.result
    fm.validate(crowd, result.plan)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert values[0] < values[1] < values[2] <= result.value


@pytest.mark.parametrize("solver", EXACT)
def test_equal_inputs_give_equal_plans(solver):
    one, other = (solve(fm.random_instance("empty-8-8", 20, 1), solver) for _ in range(2))
    assert one.plan == other.plan


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_users_own_objective_is_followed(solver):
    class Cubed(Objective):
        name = "cubed"

        def terms(self, welfare):
            return welfare[:, None] ** 3

        def value(self, welfare):
            return float(np.sum(welfare**3))

    agents = [fm.Agent((0, 1), (2, 1), 1.0, 0.1), fm.Agent((1, 0), (1, 2), 0.5, 0.11)]
    instance = fm.Instance(CROSSING, agents)
    assert solve(instance, solver).plan.steps == (3, 2)
    assert solve(instance, solver, Cubed()).plan.steps == (2, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "astar"}, "unknown solver 'astar'"),
        ({"objective": "nash"}, "unknown objective 'nash'"),
        ({"epsilon": -0.1}, "epsilon is negative"),
        ({"epsilon": math.nan}, "epsilon is NaN"),
        ({"epsilon": 0.1, "opt_out": True}, "opt_out cannot be combined with epsilon"),
        ({"objective": "strict", "opt_out": True}, "opt_out cannot be combined"),
        ({"objective": "strict", "solver": "fair-lns"}, "needs a proof"),
        ({"objective": "makespan", "epsilon": 1}, "'makespan' ignores values .* no epsilon"),
        ({"objective": "max_delay", "opt_out": True}, "'max_delay' ignores .* no opt_out"),
        ({"time_limit": -1}, "time_limit is negative"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"iterations": -1}, "iterations must be at least 0"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(crossing(), **options)


def test_an_invalid_plan_gets_no_certificate():
    paths = [fm.Path(0, [(0, 1), (1, 1), (2, 1)]), fm.Path(0, [(1, 0), (1, 1), (1, 2)])]
    with pytest.raises(fm.PlanError, match=r"agent 0 and agent 1, at \(1, 1\), time 1"):
        certify(crossing(), fm.Plan(paths))


@pytest.mark.parametrize("rules", ["vanish", "classic"])
@pytest.mark.parametrize("option", [{"epsilon": 0.1}, {"opt_out": True}])
def test_options_that_need_the_garage_say_so(rules, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} needs the garage.* {rules} rules"):
        solve(crossing().replace(rules=rules), **option)


def test_an_invalid_plan_is_never_returned(monkeypatch):
    def run(self, progress, clock):
        progress.offer([make_route(0, [1, 2, 3]), make_route(0, [0, 2, 4])])

    monkeypatch.setattr(ExactSolver, "run", run)
    with pytest.raises(RuntimeError, match=r"invalid plan.*vertex conflict"):
        solve(crossing(), "fair-cbs")


def test_running_out_of_room_is_not_called_a_timeout(monkeypatch):
    def no_room(*_):
        raise OutOfRoom

    solve(crossing(), "fair-cbs")
    monkeypatch.setattr(groups, "build_mdds", no_room)
    with pytest.raises(fm.LimitError, match="out of room, not of time"):
        solve(crossing(), "fair-cbs")
    monkeypatch.setattr(ExactSolver, "_prepare", no_room)
    result = solve(crossing())
    assert (result.status, result.out_of_room) == ("feasible", True)


@pytest.mark.parametrize("solver", EXACT)
def test_two_agents_that_cross_a_large_open_map_are_proved(solver):
    agents = [fm.Agent((0, 1), (511, 510), 1, 1e-4), fm.Agent((1, 0), (510, 511), 1, 2e-4)]
    result = solve(fm.Instance(fm.load_map("empty-512-512"), agents), solver)
    assert (result.status, result.plan.steps) == ("optimal", (1021, 1020))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_time_that_is_minimised_has_a_bound_below_it(ticking, solver):
    instance, told = fm.random_instance("empty-8-8", 30, seed=0, rules="classic"), []
    result = solve(
        instance, solver, "sum_of_costs", time_limit=0.3, on_progress=lambda *f: told.append(f)
    )
    assert instance.distances.sum() <= result.bound <= (result.value or math.inf)
    assert all(0 < bound <= value for value, bound in told)
    if result.plan is not None:
        assert result.value == instance.sum_of_costs(result.plan) == told[-1][0]
        assert result.welfare == instance.welfare(result.plan)


def test_auto_picks_the_same_optimum_whether_or_not_it_paused_for_a_plan(ticking):
    instance = fm.random_instance("empty-8-8", 20, seed=1).with_costs([0.01] * 20)
    exact = solve(instance, "fair-icts", time_limit=None)
    assert exact.runtime > 0.02
    assert solve(instance, time_limit=exact.runtime * 10).plan == exact.plan


def test_auto_proves_a_large_sparse_fleet_and_leaves_a_crowd_to_fair_lns(ticking, monkeypatch):
    sparse = fm.random_instance("empty-48-48", 160, seed=1)
    assert solve(sparse, time_limit=None).status == "optimal"
    dense, values, left = fm.random_instance("gen-maze-19-19", 160, seed=1), [], []
    first = solve(dense, "fair-lns", iterations=0).value
    run = FairLns.run

    def watched(self, clock, iterations=None):
        left.append(clock.remaining)
        run(self, clock, iterations)

    monkeypatch.setattr(FairLns, "run", watched)
    result = solve(
        dense, time_limit=1, iterations=50, on_progress=lambda value, _: values.append(value)
    )
    assert result.status == "feasible"
    assert values[0] == first <= result.value < result.bound
    assert left[-1] > 0.9
