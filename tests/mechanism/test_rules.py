import math
import pickle
import random

import numpy as np
import pytest

import fair_mapf_env as fm
import solvers
from mechanism import Mechanism, NoPlanError, NotProvedError, SampledMechanism, audit, busy_crossing
from solvers import solve
from solvers.objectives import Welfare
from solvers.objectives.ties import sums_tie_at
from tests.mechanism.cases import Searching, contested, crossing


@pytest.mark.parametrize(
    ("bids", "message"),
    [
        ([0.1, -0.1], "agent 1: the bid is negative"),
        ([math.nan, 0.1], "agent 0: the bid is NaN"),
        ([0.1, math.inf], "agent 1: the bid is infinite"),
        ([0.1, None], "agent 1: the bid is missing"),
        ([0.1], "the bid of agent 1 is missing"),
        ([0.1] * 3, "3 bids for 2 agents"),
        ([0.1, "0.1"], "agent 1: the bid must be a number"),
        ({"agent_0": 0.1}, "agent 1: the bid is missing"),
        ({"agent_0": 0.1, "b": 0.1}, "'b'"),
        (0.1, "sequence"),
    ],
)
def test_a_bad_bid_is_named(bids, message):
    with pytest.raises(ValueError, match=message):
        Mechanism(crossing()).run(bids)


@pytest.mark.parametrize(
    "options",
    [
        {"payment": "vickrey"},
        {"objective": "strict"},
        {"payment": "none", "epsilon": -1},
        {"time_limit": -1},
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        Mechanism(crossing(), **options)


def test_bids_may_be_a_list_an_array_or_a_dict():
    rule = Mechanism(crossing())
    forms = ([0.25, 0.5], np.float32([0.25, 0.5]), {"agent_1": 0.5, "agent_0": 0.25})
    assert len({rule.run(bids) for bids in forms}) == 1


@pytest.mark.parametrize("kind", [Mechanism, Searching])
@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_tied_bids_give_one_outcome_whatever_ran_before(kind, payment):
    rule, rng = kind(busy_crossing(), payment), random.Random(0)
    for tied in ([0.1] * 4, [0.0] * 4):
        expected = rule.run(tied)
        for _ in range(3):
            rule.run([rng.random() / 4 for _ in range(4)])
            again = rule.run(tied)
            assert (again, again.plan) == (expected, expected.plan)


@pytest.mark.parametrize("kind", [Mechanism, Searching])
def test_at_a_tie_the_winner_pays_its_bid_and_the_loser_nothing(kind):
    outcome = kind(crossing(), "critical").run([0.1, 0.1])
    assert dict(zip(outcome.steps, outcome.payments, strict=True)) == pytest.approx({2: 0.2, 3: 0})


@pytest.mark.parametrize("kind", [Mechanism, Searching])
def test_an_agent_that_starts_on_its_goal_pays_its_value(kind):
    instance = fm.Instance(fm.Grid.from_rows([".."]), [fm.Agent((0, 0), (0, 0), 0.7, 0.1)])
    outcome = kind(instance).run()
    assert (outcome.steps, outcome.payments) == ((0,), (0.7,))


def test_whoever_gives_way_to_a_poorer_agent_is_compensated():
    outcome = Mechanism(crossing((0.15, 0.1), (1, 0.4)), objective="leximin").run()
    # The first agent gives way up to the bid (1 - 0.1) / 3, and is served up to 1 / 2.
    assert outcome.steps == (3, 2)
    assert outcome.payments[0] == pytest.approx(1 - 3 * 0.3 - 2 * 0.2)
    assert outcome.subsidy == pytest.approx(0.3)


def test_utility_is_not_clipped_at_zero():
    report = audit(Mechanism(crossing((0.45, 0.4)), "critical"))
    assert report.utilities == pytest.approx((1 - 0.9 - 0.8, 1 - 1.2))
    assert not report.individually_rational


@pytest.mark.parametrize(("agents", "limit"), [(2, 0), (150, 0.02)])
def test_nobody_is_charged_from_an_unproved_plan(agents, limit):
    with pytest.raises(NotProvedError, match="nobody is charged"):
        Mechanism(fm.random_instance("empty-16-16", agents), time_limit=limit).run()


def test_bids_that_no_envy_free_plan_fits_are_an_error():
    with pytest.raises(NoPlanError, match=r"epsilon 0\.05"):
        Mechanism(crossing(values=(1, 0.5)), "critical", epsilon=0.05).run([0, 0])


def test_the_critical_bid_under_an_envy_limit_is_where_envy_begins():
    outcome = Mechanism(crossing(values=(1, 0.9)), "critical", epsilon=0.05).run([0.16, 0.17])
    # Below 0.13, three steps leave the first agent more than 0.05 above the other's 0.56.
    assert outcome.steps == (3, 2)
    assert outcome.payments[0] == pytest.approx(3 * 0.13, abs=1e-7)


def test_rules_and_outcomes_can_be_pickled():
    rule = Mechanism(busy_crossing())
    outcome = rule.run()
    rule_copy, outcome_copy = pickle.loads(pickle.dumps((rule, outcome)))
    assert rule_copy.run() == outcome and outcome_copy.plan == outcome.plan


def test_sampled_plans_depend_on_neither_bids_nor_true_costs():
    instance = fm.random_instance("gen-random-8-8-20", 20)
    rng, plans = np.random.default_rng(0), SampledMechanism(instance, 6, seed=1).plans
    assert len(set(plans)) > 1
    for _ in range(4):
        rule = SampledMechanism(instance.with_costs(rng.random(20) / 10), 6, seed=1)
        chosen = rule.run(rng.random(20) / 10).plan
        assert rule.plans == plans
        assert any(
            all(p in (None, q) for p, q in zip(chosen.paths, plan.paths, strict=True))
            for plan in plans
        )


def test_the_sampled_mechanism_is_truthful_rational_and_never_pays_out():
    fleet = fm.random_instance("gen-random-8-8-20", 30, horizon=12)
    revenue = 0
    for instance in (fleet, *contested(60)):
        rule = SampledMechanism(instance, samples=8)
        outcome, report = rule.run(), audit(rule)
        fm.validate(instance, outcome.plan)
        assert report.truthful and report.individually_rational and report.exact
        assert min(outcome.payments) >= 0
        revenue += outcome.revenue
    assert revenue > 0


def test_the_sampled_mechanism_is_vcg_once_it_has_every_order():
    outcome = SampledMechanism(crossing(), samples=64).run()
    assert outcome.payments == pytest.approx((0.1, 0))
    assert outcome.social_welfare == pytest.approx(solve(crossing(), opt_out=True).social_welfare)


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ("classic", {}, "'myerson' may leave agents in the garage.*clarke"),
        ("garage", {"payment": "clarke", "objective": "proportional"}, "higher bid can mean more"),
        ("garage", {"payment": "clarke", "epsilon": 0.1}, "no payment is truthful"),
        ("garage", {"payment": "clarke", "objective": "makespan"}, "no mechanism takes"),
    ],
)
def test_a_payment_says_what_it_does_not_fit(rules, options, message):
    with pytest.raises(ValueError, match=message):
        Mechanism(crossing().replace(rules=rules), **options)


def test_clarke_keeps_a_delay_limit_and_never_pays_out():
    queue = fm.Instance(
        fm.load_map("empty-3-1"), [fm.Agent((0, 0), (2, 0), 0.5, c) for c in (0.2, 0.01, 0.1)]
    )
    outcome = Mechanism(queue.with_delay_limit(2), "clarke").run()
    assert outcome.steps == (2, 4, 3)
    assert outcome.payments == pytest.approx((0.11, 0, 0.01))
    assert outcome.utilities[0] == pytest.approx(-0.01)
    with pytest.raises(NoPlanError, match="deadline"):
        Mechanism(queue.with_delay_limit(1), "clarke").run()


def test_an_invalid_plan_is_never_returned():
    rule = Mechanism(crossing())
    decision = rule.seller.decide(rule.instance.step_costs.copy(), np.arange(2))
    rule.seller.decide = lambda bids, payers: decision._replace(routes=decision.routes[::-1])
    with pytest.raises(RuntimeError, match="invalid plan"):
        rule.run()


class SumAgain(Welfare):
    """New terms, so the compiled ranking of its parent no longer holds."""

    def terms(self, welfare):
        return 2 * welfare[:, None]


class SumWithTies(SumAgain):
    def tie_point(self, duel):
        return sums_tie_at(duel)


@pytest.mark.parametrize("kind", [Mechanism, Searching])
def test_a_users_objective_works_once_it_gives_its_tie_points(kind):
    with pytest.raises(ValueError, match="tie_point"):
        kind(crossing(), objective=SumAgain())
    for instance in contested(40)[:8]:
        for payment in ("myerson", "clarke"):
            own, built_in = kind(instance, payment, SumWithTies()), Mechanism(instance, payment)
            assert own.run().utilities == pytest.approx(built_in.run().utilities)


def test_one_error_says_that_there_is_no_plan():
    assert NoPlanError is solvers.NoPlanError
