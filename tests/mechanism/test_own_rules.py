"""A user's rule works wherever ours do, in each of its three forms."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from PIL import Image

import fair_mapf_env as fm
from mechanism import (
    LEFT_OUT,
    AllocationCurve,
    ArrayRule,
    BiddingWrapper,
    Mechanism,
    OnlineBiddingWrapper,
    OnlineMechanism,
    Outcome,
    PaymentRule,
    PriorityMechanism,
    RuleError,
    SampledMechanism,
    audit,
    busy_crossing,
    crossing_in_waves,
    evaluate,
)
from tests.mechanism.cases import FirstPrice, HalfPrice, Searching, contested, crossing


def paying(payment, base=None):
    parts = {"payment": lambda self, agent: payment(agent)}
    return type("Own", (PaymentRule,), parts | ({"base": staticmethod(base)} if base else {}))


CRITICAL = paying(lambda agent: agent.critical_bid * agent.steps)


class Boxed:
    """`myerson` as a black box."""

    def __init__(self, instance):
        self.instance = instance

    def run(self, bids):
        found = Mechanism(self.instance).run(bids)
        return Outcome.from_plan(self.instance, found.plan, found.payments, bids)


class PostedPrice(ArrayRule):
    """One plan. Whoever bids under 0.12 travels, and pays 0.2."""

    def __init__(self, instance):
        super().__init__(instance)
        self.plan = Mechanism(instance, "none").run([1] * instance.n_agents).plan
        self.steps = np.array(self.plan.steps) - instance.releases

    def run(self, bids):
        paths = [p if bid < 0.12 else None for p, bid in zip(self.plan.paths, bids, strict=True)]
        return Outcome.from_plan(
            self.instance, fm.Plan(paths), [0.2 * bool(p) for p in paths], bids
        )

    def settle(self, bids, payers):
        return np.where(bids < 0.12, self.steps, LEFT_OUT), 0.2 * (bids < 0.12)

    def allocation_curve(self, bids, agent):
        return AllocationCurve([0.12], [self.steps[agent], LEFT_OUT])


def evaluated(mechanism, episodes=30):
    core = fm.parallel_env(instance=busy_crossing(), resample="costs")
    return evaluate(BiddingWrapper(core, mechanism=mechanism), lambda o: o[:, 0] / 2, episodes)


def test_an_outcome_built_from_a_plan_equals_ours():
    ours = Mechanism(crossing((0.6, 0.1))).run([0.7, 0.1])
    built = Outcome.from_plan(ours.instance, ours.plan, {"agent_0": 0, "agent_1": 0}, [0.7, 0.1])
    assert built == ours and built.plan == ours.plan and built.steps == (None, 2)
    assert built.utilities == pytest.approx((0, 0.8))


@pytest.mark.parametrize(
    ("payments", "message"),
    [
        ([0, math.nan], "agent 1: the payment must be a finite number, not nan"),
        ([0], "the payment of agent 1 is missing"),
        (np.zeros((2, 1)), "agent 0: the payment must be"),
        (0.5, "a number for each agent"),
    ],
)
def test_bad_payments_are_named(payments, message):
    with pytest.raises(fm.InputError, match=message):
        Outcome.from_plan(crossing(), Mechanism(crossing()).run().plan, payments)


def test_an_outcome_refuses_an_invalid_plan():
    crash = fm.Plan([fm.Path(0, [(0, 1), (1, 1), (2, 1)]), fm.Path(0, [(1, 0), (1, 1), (1, 2)])])
    with pytest.raises(fm.PlanError):
        Outcome.from_plan(crossing(), crash, [0, 0])


def test_pictures_and_notebooks_name_the_rule(tmp_path):
    instance, page = crossing(), tmp_path / "a.html"
    ours = Mechanism(instance, "clarke", "leximin").run()
    for name, outcome in {
        "clarke, leximin": ours,
        "HalfPrice": HalfPrice(instance).run(),
        "HalfPrice, online with period 2": OnlineMechanism(instance, 2, mechanism=HalfPrice).run(),
        "mine": Outcome.from_plan(instance, ours.plan, [0, 0], rule_name="mine"),
    }.items():
        fm.save_animation(instance, outcome, page)
        assert f"Auction: {name}" in page.read_text() and name in outcome._repr_html_()
    assert "clarke" not in replace(ours, payments=(1, 1))._repr_html_()
    fm.save_picture(instance, ours, tmp_path / "a.png")
    fm.save_picture(instance, ours, tmp_path / "b.png", title="Auction: clarke, leximin")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_a_long_name_of_several_lines_fits_the_picture(tmp_path):
    plan, name = Mechanism(crossing()).run().plan, "my rule,\n" * 7
    outcome = Outcome.from_plan(crossing(), plan, [0, 0], rule_name=name)
    fm.save_picture(crossing(), outcome, tmp_path / "a.png")
    right_margin = np.array(Image.open(tmp_path / "a.png").convert("L"))[:50, -18:]
    assert right_margin.min() == right_margin.max()


@pytest.mark.parametrize("base", [Mechanism, Searching])
def test_a_payment_from_the_critical_bid_is_the_papers(base):
    own = paying(lambda agent: agent.critical_bid * agent.steps, partial(base, payment="none"))
    for instance in contested(8):
        assert own(instance).run().payments == pytest.approx(
            Mechanism(instance, "critical").run().payments
        )
        found, known = audit(own(instance)), audit(Mechanism(instance, "critical"))
        assert found.exact and found.regret == pytest.approx(known.regret)


@pytest.mark.parametrize("base", [Mechanism, SampledMechanism, PriorityMechanism])
def test_a_payment_may_stand_on_any_of_our_allocations(base):
    instance = busy_crossing()
    same = paying(lambda agent: agent.base_payment, base)(instance)
    report = audit(same)
    assert same.run() == base(instance).run() and report.exact and report.truthful


def test_a_payment_is_told_the_facts_of_a_served_agent():
    seen = []
    paying(lambda agent: seen.append(agent) or 0, Mechanism)(crossing()).run([0.15, 0.1])
    first, second = seen
    assert (second.number, second.value, second.distance, second.bid) == (1, 1, 2, 0.1)
    assert (second.steps, second.delay, second.all_steps) == (3, 1, (2, 3))
    assert second.bids == (0.15, 0.1)
    assert [piece.steps for piece in first.curve] == [3, 2, None]
    assert [piece.high for piece in first.curve] == pytest.approx([0.1, 0.45, math.inf])
    assert paying(lambda agent: 1, Mechanism)(crossing()).run([0.7, 0.1]).payments == (0, 1)


def test_the_audit_finds_the_best_lie_at_the_very_end_of_a_piece():
    # For the cost 0.4 it pays 0.4. Just above its rival's 0.1 it still goes first, and pays 0.1.
    report = audit(HalfPrice(crossing((0.4, 0.1))), agents=[0])
    assert report.exact and report.regret[0] == pytest.approx(0.3, abs=1e-8)


@pytest.mark.parametrize("payment", [lambda a: (a.bid - 0.3) ** 2, lambda a: -a.bid])
def test_the_audit_is_not_exact_if_the_best_lie_is_at_no_end_of_a_piece(payment):
    report = audit(paying(payment)(crossing()), agents=[0])
    assert not report.exact and not report.truthful


def test_a_payment_gets_the_references_of_its_built_in_twin():
    own, ours = evaluated(CRITICAL), evaluated(partial(Mechanism, payment="critical"))
    figures = [(found.gain, found.best_policy, found.best_response) for found in (own, ours)]
    assert figures[0] == pytest.approx(figures[1]) and own.best_policy > 0
    sloping = evaluated(HalfPrice)
    assert sloping.best_response > sloping.best_policy > 0
    assert sloping.gain == pytest.approx(evaluated(FirstPrice).gain)


@pytest.mark.parametrize(
    ("payment", "message"),
    [
        (lambda agent: math.nan, "charged agent 0 nan"),
        (lambda agent: None, "charged agent 0 None"),
        (lambda agent: np.zeros(2), "must return one finite number"),
        (lambda agent: 1 / agent.delay, "raised ZeroDivisionError"),
        (lambda agent: agent.step_cost, "no attribute 'step_cost'"),
    ],
)
def test_a_broken_payment_is_named_with_its_bids(payment, message):
    with pytest.raises(RuleError, match=message) as caught:
        paying(payment)(crossing()).run()
    assert caught.value.bids == (0.15, 0.1)


def test_a_mistaken_class_is_told_the_way_out():
    class Forgetful(HalfPrice):
        def __init__(self, instance):
            pass

    with pytest.raises(fm.InputError, match=r"super\(\).__init__"):
        audit(Forgetful(crossing()))
    with pytest.raises(fm.InputError, match="base must return one of our rules"):
        paying(lambda agent: 0, FirstPrice)(crossing())


@pytest.mark.parametrize("period", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_rule_held_in_rounds_meets_the_problem_that_ours_does(period, seed):
    stream = fm.random_stream("crossing", 0.7, 10, seed=seed)
    auctions = OnlineMechanism(stream, period).open()
    while len(auctions.newcomers):
        own = Boxed(auctions.instance).run(auctions.instance.step_costs)
        assert all(path.entry >= auctions.time for path in own.plan.paths if path)
        ours = auctions.hold()
        assert own.steps == ours.steps and own.payments == pytest.approx(ours.payments)


@pytest.mark.parametrize(("own", "is_exact"), [(Boxed, False), (Mechanism, True)])
def test_a_truthful_rule_stays_so_in_rounds(own, is_exact):
    rule = OnlineMechanism(fm.random_stream("crossing", 1, 6, seed=1), 3, mechanism=own)
    report = audit(rule, agents=[2], grid=4)
    assert report.truthful and report.exact == is_exact and rule.run().revenue > 0


@pytest.mark.parametrize("own", [HalfPrice, Boxed, PostedPrice])
def test_the_online_wrapper_rewards_what_the_rule_in_rounds_gives(own):
    env = OnlineBiddingWrapper(fm.parallel_env(instance=crossing_in_waves()), 3, mechanism=own)
    env.reset(seed=0)
    rewards = {}
    while env.agents:
        rewards |= env.step({name: env.action_for(name, 0.0625) for name in env.agents})[1]
    outcome = OnlineMechanism(env.instance, 3, mechanism=own).run([0.0625] * 12)
    assert [rewards[name] for name in env.possible_agents] == pytest.approx(outcome.utilities)
    assert evaluate(env, lambda seen: seen[:, 0], 2).gain == pytest.approx(0, abs=1e-6)


def test_options_that_a_rule_in_rounds_would_not_get_are_refused():
    with pytest.raises(fm.InputError, match="mechanism replaces"):
        OnlineMechanism(crossing(), payment="clarke", mechanism=HalfPrice)
    with pytest.raises(fm.InputError, match="rounds of its own"):
        OnlineBiddingWrapper(fm.parallel_env(), 2, mechanism=OnlineMechanism)


def test_an_array_rule_gets_the_exact_audit_and_the_best_policy():
    report = audit(PostedPrice(crossing()), agents=[0])
    steps = PostedPrice(crossing()).steps[0]
    assert report.exact and report.regret[0] == pytest.approx(1 - 0.15 * steps - 0.2)
    found = evaluated(PostedPrice)
    assert found.best_policy == pytest.approx(found.best_response) and found.best_policy > 0

    class Curveless(PostedPrice):
        allocation_curve = ArrayRule.allocation_curve

    without = evaluated(Curveless)
    assert (without.best_policy, without.best_response) == (found.best_policy, None)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda steps, paid: (steps, paid[0]), r"each of the shape \(1, 2\)"),
        (lambda steps, paid: paid, "each of the shape"),
        (lambda steps, paid: (steps, paid * math.nan), "the payment nan"),
        (lambda steps, paid: (np.where(steps == LEFT_OUT, -1, steps), paid), "-1 steps"),
        (lambda steps, paid: (steps, paid + 0.01), r"in run\(\), but"),
    ],
)
def test_broken_arrays_are_named(spoil, message):
    class Broken(PostedPrice):
        def settle(self, bids, payers):
            return spoil(*super().settle(bids, payers))

    with pytest.raises(RuleError, match=message):
        audit(Broken(crossing()))


def test_a_wrong_curve_gives_no_exact_audit():
    class Wrong(PostedPrice):
        def allocation_curve(self, bids, agent):
            return AllocationCurve(self.breakpoints, [self.steps[agent], LEFT_OUT])

    Wrong.breakpoints = [0.3]
    assert not audit(Wrong(crossing())).exact
    Wrong.breakpoints = [0.3, 0.1]
    with pytest.raises(RuleError, match="breakpoints that rise"):
        audit(Wrong(crossing()))
