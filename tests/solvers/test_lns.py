"""Fair-LNS: valid plans, true bounds, and no claim without a proof."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from mechanism import SampledMechanism
from solvers import precompile, solve
from solvers.lns import mover
from solvers.lns.search import FairLns
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import to_plan
from solvers.routing import heuristic
from tests import oracle
from tests.oracle import seeded

OPTIONS = ({}, {"opt_out": True}, {"epsilon": 0.3})
ALL_OBJECTIVES = (*oracle.OBJECTIVES, *oracle.TIME_OBJECTIVES)


@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(70)
@given(st.data(), st.booleans(), st.sampled_from(ALL_OBJECTIVES), st.sampled_from(OPTIONS))
def test_plans_are_admitted_and_bounds_and_statuses_are_true(
    rules, data, timed, objective, options
):
    instance = data.draw(oracle.instances(3, rules, timed))
    options = options if rules == "garage" and objective in oracle.OBJECTIVES else {}
    rivals = oracle.admitted_steps(instance, oracle.all_steps(instance), **options)
    result = solve(instance, "fair-lns", objective, iterations=100, **options)
    if result.plan is not None:
        assert result.plan.steps in rivals
    if rivals:
        best = max(rivals, key=lambda steps: oracle.rank(instance, objective, steps))
        assert result.status != "infeasible"
        query = Query.of(instance, objective, **options)
        optimum = query.objective.value(
            query.scores(np.array([2**40 if k is None else k for k in best]))
        )
        assert query.objective.reported(result.bound) >= optimum - 1e-12
    if result.status == "optimal":
        ours = oracle.rank(instance, objective, result.plan.steps)
        assert ours == oracle.rank(instance, objective, best)


@pytest.mark.parametrize("objective", ALL_OBJECTIVES)
@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_a_standing_crowd_gets_a_plan_that_the_moves_improve(rules, objective):
    instance = fm.random_instance("gen-random-16-16-20", 70, seed=1, rules=rules)
    first, later = (
        oracle.rank(
            instance, objective, solve(instance, "fair-lns", objective, iterations=n).plan.steps
        )
        for n in (0, 500)
    )
    assert later > first


def test_a_standing_crowd_is_fitted_to_a_delay_limit_that_its_cheap_plan_breaks():
    instance = fm.random_instance("gen-random-16-16-20", 60, seed=3, rules="classic")
    cheap, fair = (
        max(instance.delays(solve(instance, "fair-lns", objective, iterations=500).plan))
        for objective in ("sum_of_costs", "max_delay")
    )
    assert fair + 1 < cheap
    limited = instance.with_delay_limit(fair + 1)
    assert solve(limited, "fair-lns", "sum_of_costs", iterations=0).status == "feasible"


@pytest.mark.parametrize("opt_out", [False, True])
def test_standing_and_waiting_agents_are_planned_together_past_reserved_traffic(opt_out):
    drawn = fm.random_instance("gen-random-16-16-20", 100, seed=5)
    early = solve(fm.Instance(drawn.graph, drawn.agents[80:]), "fair-lns", iterations=0).plan
    reserved = [fm.Path(path.entry + 9, path.vertices) for path in early.paths]
    agents = [replace(a, release=7 if i < 40 else 8) for i, a in enumerate(drawn.agents[:80])]
    instance, stands = fm.Instance(drawn.graph, agents, reserved=reserved), np.arange(80) < 40
    query = Query.of(instance, opt_out=opt_out)
    motion = replace(query.motion, last_entry=np.where(stands, 7, query.motion.last_entry))
    progress = Progress(replace(query, motion=motion, optional=query.optional & ~stands))
    FairLns(progress, seed=0).run(Clock(), 500)
    fm.validate(instance, plan := to_plan(instance.graph, progress.routes))
    assert {path.entry for path in plan.paths[:40]} == {7}


def test_a_search_goes_on_from_a_plan_that_it_is_offered():
    query = Query.of(fm.random_instance("gen-random-16-16-20", 100, seed=3))
    good, other = Progress(query), Progress(query)
    FairLns(good, seed=0).run(Clock(), 256)
    search = FairLns(other, seed=1)
    search.run(Clock(), 0)
    other.offer(good.routes)
    search.run(Clock(), 256)
    assert other.welfare.sum() > good.welfare.sum()
    assert sum(map(np.array_equal, other.routes, good.routes)) > 50


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_units_change_no_plan(objective, options):
    drawn, rng = fm.random_instance("gen-random-16-16-20", 50, seed=6), random.Random(0)
    costs = [0.01, 0.02, 0.03] if "epsilon" in options else [0, 0.01, 0.02, 0.03]
    amounts = [(rng.choice([0.6, 0.9, 1.2]), rng.choice(costs)) for _ in range(50)]
    plans = set()
    for unit in (1, 7e-13, 3e11):
        pairs = zip(drawn.agents, amounts, strict=True)
        agents = [replace(a, value=u * unit, step_cost=c * unit) for a, (u, c) in pairs]
        scaled = {"epsilon": 0.3 * unit} if "epsilon" in options else options
        plans.add(
            solve(
                fm.Instance(drawn.graph, agents), "fair-lns", objective, iterations=600, **scaled
            ).plan
        )
    assert len(plans) == 1
    assert None not in plans


@pytest.mark.parametrize("objective", ["welfare", "leximin"])
def test_a_rich_bystander_does_not_blunt_the_moves(objective):
    drawn = fm.random_instance("empty-8-8", 50, seed=0)
    grid = fm.Grid.from_rows([*drawn.graph.rows, "@" * 8, "." * 8])
    plans = {
        solve(
            fm.Instance(grid, [*drawn.agents, fm.Agent((0, 9), (7, 9), 10 * size, size)]),
            "fair-lns",
            objective,
            iterations=1500,
        ).plan
        for size in (1e2, 1e14)
    }
    assert len(plans) == 1


def test_free_steps_do_not_carry_a_plan_past_the_horizon():
    rng, grid = random.Random(268), fm.load_map("empty-6-1")
    ends, costs = grid.vertices, [0, 0, 100.1, 300.3, 700.7]
    agents = [
        fm.Agent(rng.choice(ends), rng.choice(ends), 1e5, rng.choice(costs)) for _ in range(14)
    ]
    for seed in range(6):
        plan = solve(fm.Instance(grid, agents, 23), "fair-lns", seed=seed, iterations=768).plan
        assert plan.makespan <= 23


def test_an_agent_whose_steps_are_free_is_not_left_out_for_a_trifle():
    agents = [fm.Agent((0, 0), (2, 0), 1, 0), fm.Agent((0, 0), (2, 0), 0.1, 0.01)]
    instance = fm.Instance(fm.Grid.from_rows(["..."]), agents, horizon=2)
    assert solve(instance, "fair-lns", opt_out=True, iterations=256).plan.steps == (2, None)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_a_crowd_gets_a_valid_plan_that_the_moves_improve(objective, options):
    instance = fm.random_instance("gen-random-16-16-20", 120, seed=1)
    first, later = (
        solve(instance, "fair-lns", objective, iterations=n, **options) for n in (0, 1000)
    )
    fm.validate(instance, later.plan)
    ranks = [oracle.rank(instance, objective, result.plan.steps) for result in (first, later)]
    assert ranks[1] > ranks[0]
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
        SampledMechanism(each, samples=5).plans
        for each in (instance, instance.with_costs(instance.step_costs[::-1]))
    )
    assert plans == blind
    assert len(set(plans)) == 5
    for plan in plans:
        fm.validate(instance, plan)


def test_priming_leaves_no_kernel_to_compile_in_mid_search(monkeypatch):
    called = set()
    for name in ("oust", "make_moves", "take_back"):
        kernel = getattr(mover, name)
        monkeypatch.setattr(mover, name, lambda *a, n=name, k=kernel: called.add(n) or k(*a))
    precompile._lns()
    assert called == {"oust", "make_moves", "take_back"}
