"""Fair-LNS: valid plans, true bounds, and no claim without a proof."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import solve
from solvers.clock import Clock
from solvers.motion import Motion
from solvers.objectives import OBJECTIVES
from solvers.routing import heuristic
from solvers.routing.traffic import Traffic
from solvers.sampled import sample_plans
from solvers.task import to_plan
from tests import oracle
from tests.oracle import seeded

OPTIONS = ({}, {"opt_out": True}, {"epsilon": 0.3})


@seeded(120)
@given(oracle.instances(), st.sampled_from(oracle.OBJECTIVES), st.sampled_from(OPTIONS))
def test_plans_are_admitted_and_bounds_and_statuses_are_true(instance, objective, options):
    rivals = oracle.admitted(instance, oracle.all_steps(instance), **options)
    result = solve(instance, "fair-lns", objective, iterations=100, **options)
    if result.plan is not None:
        fm.validate(instance, result.plan)
        assert list(result.welfare) in rivals
    if rivals:
        best = max(rivals, key=lambda welfare: oracle.score(objective, welfare))
        assert result.status != "infeasible"
        assert result.bound >= OBJECTIVES[objective].value(np.array(best)) - 1e-12
    if result.status == "optimal":
        assert oracle.score(objective, result.welfare) == oracle.score(objective, best)


@seeded(100)
@given(oracle.instances())
def test_each_agent_gets_the_soonest_arrival_that_those_before_it_leave(instance):
    motion, count = Motion.of(instance), instance.n_agents
    fleet = Traffic(motion, 0)
    fleet.fill(np.arange(count), motion.soonest, np.full(count, 100), Clock())
    paths = to_plan(instance.graph, fleet.routes).paths
    for number, agent in enumerate(instance.agents):
        assert paths[number].steps == soonest(instance.graph, agent, paths[:number])


def soonest(graph, agent, others):
    places = set()
    for time in range(100):
        held = {path.at(time) for path in others}
        swaps = {(path.at(time), path.at(time - 1)) for path in others}
        moves = {(v, w) for v in places for w in (v, *graph.neighbors(v))}
        places = ({w for v, w in moves - swaps} | {agent.start}) - held
        if agent.goal in places:
            return time
    return None


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_a_crowd_gets_a_valid_plan_that_the_moves_improve(objective, options):
    instance = fm.random_instance("gen-random-16-16-20", 120, seed=1)
    first, later = (
        solve(instance, "fair-lns", objective, iterations=n, **options) for n in (0, 1000)
    )
    fm.validate(instance, later.plan)
    assert oracle.score(objective, later.welfare) > oracle.score(objective, first.welfare)
    assert max(later.welfare) - min(later.welfare) <= options.get("epsilon", np.inf) + 1e-9
    assert (later.status, later.bound >= later.value) == ("feasible", True)


@pytest.mark.parametrize("options", OPTIONS)
def test_welfare_comes_within_two_percent_of_the_optimum(options):
    instance = fm.random_instance("gen-random-16-16-20", 30, seed=2)
    exact = solve(instance, "fair-icts", **options)
    found = solve(instance, "fair-lns", iterations=1000, **options)
    assert 0.98 * exact.value <= found.value <= exact.value + 1e-12 <= found.bound + 2e-12


def test_leximin_lifts_the_worst_off_above_where_welfare_leaves_them():
    instance = fm.random_instance("gen-random-16-16-20", 120, seed=1)
    fair, plain = (solve(instance, "fair-lns", o, iterations=1000) for o in ("leximin", "welfare"))
    assert min(fair.welfare) > min(plain.welfare)


def test_an_iteration_budget_and_a_seed_fix_the_plan():
    instance = fm.random_instance("gen-random-16-16-20", 100, seed=3)
    one, same, other = (solve(instance, "fair-lns", seed=s, iterations=600).plan for s in (1, 1, 2))
    assert one == same != other


def test_sharing_distance_tables_changes_nothing(monkeypatch):
    instance = fm.random_instance("gen-random-16-16-20", 60, seed=3)
    roomy = solve(instance, "fair-lns", iterations=300).plan
    monkeypatch.setattr(heuristic, "MOST_TABLE_BYTES", 7 * instance.graph.n_vertices)
    assert solve(instance, "fair-lns", iterations=300).plan == roomy


def test_a_long_queue_for_one_door_is_served_without_a_gap():
    agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.001)] * 300
    result = solve(fm.Instance(fm.Grid.from_rows(["..."]), agents), "fair-lns", iterations=0)
    assert sorted(result.plan.steps) == list(range(2, 302))


def test_sampled_plans_are_valid_and_blind_to_the_step_costs():
    instance = fm.random_instance("gen-random-16-16-20", 80, seed=4)
    plans, blind = (
        [to_plan(instance.graph, routes) for routes in sample_plans(each, 5, seed=0)]
        for each in (instance, instance.with_costs(instance.step_costs[::-1]))
    )
    assert plans == blind
    assert len(set(plans)) == 5
    for plan in plans:
        fm.validate(instance, plan)
