"""Allocations, curves and payments against exact fractions, listed and searched alike."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, NoPlanError, audit
from mechanism.allocation.frontier import pareto_frontier
from solvers import solve
from solvers.model.motion import Motion
from solvers.model.routes import OUT
from solvers.objectives import WELFARE_OBJECTIVES
from tests.mechanism.cases import ONE_WAY_GRAPHS, Searching, contested, typed_instance
from tests.mechanism.exhaustive import Exhaustive, payment_by_definition, pieces_of

RULES = [
    (payment, objective)
    for payment in ("myerson", "clarke", "critical")
    for objective in WELFARE_OBJECTIVES
    if (payment, objective) != ("clarke", "proportional")
]
HAIR = Fraction(1, 10**9)


@pytest.fixture(scope="module")
def tiny():
    return [Exhaustive(typed_instance(seed)) for seed in range(36)]


@pytest.fixture(scope="module")
def other_rules():
    settings = [{"timed": True}] * 2 + [{"rules": "vanish"}, {"rules": "classic"}]
    drawn = [typed_instance(seed, **settings[seed % 4]) for seed in range(140)]
    disputed = [each for each in drawn if len(pareto_frontier(Motion.of(each), 60).arrivals) > 1]
    return [Exhaustive(instance) for instance in (*drawn[:6], *disputed[:24])]


@pytest.fixture(scope="module")
def one_way():
    settings = [{}, {}, {"timed": True}, {"rules": "vanish"}, {"rules": "classic"}]
    drawn = (
        typed_instance(seed, graphs=ONE_WAY_GRAPHS, **settings[seed % 5]) for seed in range(40)
    )
    return [Exhaustive(instance) for instance in drawn]


def assert_exact(kind, known, payment, objective):
    """Hold one auction to the definitions. Returns how many agents paid or were paid."""
    instance, opt_out = known.instance, payment == "myerson"
    rule = kind(instance, payment, objective)
    if not (best := known.optima(objective, opt_out)):
        with pytest.raises(NoPlanError, match="horizon"):
            rule.run()
        return 0
    outcome = rule.run()
    steps = known.from_release(outcome.steps)
    assert outcome.plan.steps == outcome.steps
    # An agent to which time is free may be later than it need be.
    kept = [i for i, cost in enumerate(known.costs) if cost]
    assert [steps[i] for i in kept] in [[plan[i] for i in kept] for plan in best]
    for agent, (value, cost) in enumerate(zip(known.values, known.costs, strict=True)):
        pieces = pieces_of(rule.allocation_curve(instance.step_costs.copy(), agent), OUT)
        for begin, end, height in pieces:
            for bid in (begin + HAIR, end - HAIR if end < math.inf else 1000):
                optima = known.optima(objective, opt_out, agent, bid)
                assert height in {plan[agent] for plan in optima}
        owed = payment_by_definition(payment, pieces, value, cost, steps[agent])
        assert outcome.payments[agent] == pytest.approx(float(owed), rel=1e-11, abs=0)
    return np.count_nonzero(outcome.payments)


@pytest.mark.parametrize(("payment", "objective"), RULES)
def test_plans_curves_and_payments_are_those_of_exact_fractions(tiny, payment, objective):
    assert sum(assert_exact(Mechanism, known, payment, objective) for known in tiny) > 5


@pytest.mark.parametrize(("payment", "objective"), RULES)
def test_searching_is_as_exact_as_the_list_of_plans(tiny, payment, objective):
    assert sum(assert_exact(Searching, known, payment, objective) for known in tiny[::2]) > 1


@pytest.mark.parametrize(("payment", "objective"), RULES)
@pytest.mark.parametrize("cases", ["other_rules", "one_way"])
def test_payments_are_exact_under_other_rules_timing_and_edges(request, cases, payment, objective):
    drawn = request.getfixturevalue(cases)
    fitting = [k for k in drawn if k.instance.has_garage or payment != "myerson"]
    assert sum(assert_exact(Mechanism, known, payment, objective) for known in fitting) > 1
    for known in fitting[::3]:
        assert_exact(Searching, known, payment, objective)


def scaled(instance, factor):
    agents = [
        replace(a, value=a.value * factor, step_cost=a.step_cost * factor) for a in instance.agents
    ]
    return instance.replace(agents=agents)


@pytest.mark.parametrize(("payment", "objective"), RULES)
def test_units_change_no_plan_and_scale_every_payment(payment, objective):
    for number, instance in enumerate(contested(40)):
        factor = (1e-9, 1 / 3, 10000000.1, 7e40)[number // 2 % 4]
        kind = Searching if number % 5 == 0 else Mechanism
        one, other = (
            kind(i, payment, objective).run() for i in (instance, scaled(instance, factor))
        )
        assert one.steps == other.steps
        assert np.divide(other.payments, factor) == pytest.approx(one.payments, rel=1e-10, abs=0)


@pytest.mark.parametrize("payment", ["myerson", "clarke"])
@pytest.mark.parametrize("objective", ["welfare", "max_min", "leximin"])
@pytest.mark.parametrize("kind", [Mechanism, Searching])
def test_a_rich_bystander_changes_nobodys_utility(kind, payment, objective):
    grids = [i for i in contested(40) if isinstance(i.graph, fm.Grid)]
    for instance in (scaled(each, 1e-3) for each in grids[:10]):
        rows = instance.graph.rows
        grid = fm.Grid.from_rows([*rows, "@" * len(rows[0]), "." * len(rows[0])])
        rich = fm.Agent((0, len(rows) + 1), (1, len(rows) + 1), 1e13, 1e3)
        beside = kind(fm.Instance(grid, [*instance.agents, rich]), payment, objective).run()
        alone = Mechanism(instance, payment, objective).run()
        assert beside.utilities[:-1] == pytest.approx(alone.utilities, rel=1e-9, abs=0)
        assert beside.payments[-1] == 0


def test_a_welfare_of_zero_as_typed_does_not_count_as_positive():
    grid = fm.Grid.from_rows(["@.@", "...", "@.@"])
    agents = [fm.Agent((0, 1), (2, 1), 0.9, 0.3), fm.Agent((1, 0), (1, 2), 1, 0.4)]
    outcome = Mechanism(fm.Instance(grid, agents), objective="proportional").run()
    assert outcome.steps == (2, None)


@pytest.mark.parametrize(("payment", "objective"), [r for r in RULES if r[0] != "critical"])
def test_the_truthful_payments_leave_no_regret_on_contested_instances(payment, objective):
    for number, instance in enumerate(contested(500)[:: 3 if payment == "myerson" else 9]):
        rng = random.Random(number)
        lies = [rng.choice([0, 0.1, rng.random() / 2]) for _ in instance.agents]
        rule = Mechanism(instance, payment, objective)
        report = audit(rule, lies if number % 3 == 0 else None, tolerance=1e-10)
        assert report.exact and report.truthful, number
        if payment == "myerson":
            assert report.individually_rational, number
        else:
            assert min(rule.run(lies).payments) >= 0, number


def harm(instance, outcome, agent, solver):
    rest = instance.replace(agents=instance.agents[:agent] + instance.agents[agent + 1 :])
    others = outcome.social_welfare - outcome.welfare[agent]
    return solve(rest, solver, opt_out=True).social_welfare - others


def test_myerson_with_welfare_is_vcg():
    charged = 0
    for instance in contested(500)[::3]:
        outcome = Mechanism(instance).run()
        for agent in np.flatnonzero(instance.distances).tolist():
            expected = harm(instance, outcome, agent, "fair-icts")
            assert outcome.payments[agent] == pytest.approx(expected, abs=1e-9)
            charged += outcome.payments[agent] > 0
    assert charged > 60


def test_many_agents_pay_the_harm_that_they_do():
    instance = fm.random_instance("gen-random-8-8-20", 12, seed=3)
    outcome = Mechanism(instance).run()
    expected = [harm(instance, outcome, agent, "fair-cbs") for agent in range(12)]
    assert outcome.payments == pytest.approx(expected, abs=1e-9)
    assert outcome.revenue > 0


@pytest.mark.parametrize(("payment", "objective"), RULES)
def test_a_batch_is_settled_as_its_auctions_are_one_by_one(payment, objective):
    rule, rng = Mechanism(contested(40)[1], payment, objective), np.random.default_rng(0)
    bids = rng.integers(0, 9, (20, rule.instance.n_agents)) / 20
    steps, payments = rule.settle(bids, np.arange(rule.instance.n_agents))
    outcomes = [rule.run(row) for row in bids]
    assert steps.tolist() == [[OUT if k is None else k for k in each.steps] for each in outcomes]
    assert payments == pytest.approx(np.array([each.payments for each in outcomes]))
