import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, OnlineMechanism, RuleError, audit, crossing_in_waves, plot_audits
from tests import oracle
from tests.mechanism.cases import SETTINGS, FirstPrice, contested, crossing


def hidden(rule):
    return SimpleNamespace(instance=rule.instance, run=rule.run)


class Overcharging(Mechanism):
    def run(self, bids=None):
        outcome = super().run(bids)
        return replace(outcome, payments=tuple(2 * payment for payment in outcome.payments))


def test_a_broken_payment_is_caught_whatever_its_label():
    rule = Overcharging(crossing(), "myerson")
    report = audit(rule)
    assert report.regret == pytest.approx((0.05, 0))
    assert not report.truthful and not report.exact


def test_a_users_own_rule_is_probed_as_a_black_box():
    report = audit(FirstPrice(crossing((0.3, 0.1))))
    # Truthful it keeps 1 - 0.6 - 0.3; just above its rival's bid, 1 - 0.6 - 0.1.
    assert report.regret[0] == pytest.approx(0.2, abs=1e-6)
    assert report.best_bid[0] == pytest.approx(0.1, abs=1e-6)
    assert not report.exact


def test_the_utilities_that_a_rule_claims_are_not_trusted():
    rule = Mechanism(crossing(), "critical")

    def run(bids):
        outcome = rule.run(bids)
        return SimpleNamespace(plan=outcome.plan, payments=outcome.payments, utilities=(1, 1))

    assert audit(SimpleNamespace(instance=rule.instance, run=run)).regret[0] == pytest.approx(0.05)


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
@pytest.mark.parametrize("payment", ["critical", "none"])
def test_no_bid_beats_the_best_lie_and_that_lie_is_real(payment, objective):
    liars = 0
    for instance in contested(60):
        rule, costs = Mechanism(instance, payment, objective), instance.step_costs
        report = audit(rule)
        assert report.exact
        bids = (report.best_bid[0], *np.linspace(0, 1.2, 49))
        gains = [rule.run([bid, *costs[1:]]).utilities[0] - report.utilities[0] for bid in bids]
        assert gains[0] == pytest.approx(report.regret[0], abs=1e-12)
        assert max(gains) <= report.regret[0] + 1e-9
        liars += not report.truthful
    assert liars > 10


def test_probing_finds_what_the_exact_audit_does():
    for instance in contested(10):
        rule = Mechanism(instance, "critical", "leximin")
        probed, exact = audit(hidden(rule), agents=[0]), audit(rule, agents=[0])
        assert probed.regret == pytest.approx(exact.regret, abs=1e-9)
    assert audit(hidden(Mechanism(crossing()))).truthful


@pytest.mark.parametrize("disguise", [lambda rule: rule, hidden], ids=["exact", "black box"])
@pytest.mark.parametrize(("unit", "rich"), [(1e-12, 1), (1e-3, 1e12), (1e15, 1e15), (1e-40, 1e40)])
def test_neither_units_nor_a_rich_bystander_change_a_verdict(unit, rich, disguise):
    grid = fm.Grid.from_rows(["@.@", "...", "@.@", "@@@", "..."])
    pair = crossing((0.15 * unit, 0.1 * unit), (0.35 * unit, unit)).agents
    instance = fm.Instance(grid, [*pair, fm.Agent((0, 4), (2, 4), rich, rich / 7)])
    sound, flawed = (audit(disguise(Mechanism(instance, p))) for p in ("myerson", "critical"))
    assert sound.truthful and sound.individually_rational and sound.exact == (disguise != hidden)
    assert np.divide(flawed.regret, unit) == pytest.approx([0.05, 0, 0])
    assert np.divide(flawed.losses, unit) == pytest.approx([0.15, 0, 0])


@pytest.mark.parametrize("disguise", [lambda rule: rule, hidden], ids=["exact", "black box"])
def test_a_rich_agents_own_small_gain_is_seen(disguise):
    instance = crossing((1.5e-3, 1e-3), (1e9, 1))
    assert audit(disguise(Mechanism(instance, "critical"))).regret[0] == pytest.approx(5e-4, 1e-3)
    assert audit(disguise(Mechanism(instance))).truthful


@pytest.mark.parametrize("instance", SETTINGS.values(), ids=SETTINGS)
def test_the_audit_is_exact_in_every_setting(instance):
    for payment in ("clarke", "critical", *["myerson"] * instance.has_garage):
        rule = Mechanism(instance, payment)
        report = audit(rule)
        assert report.exact and report.truthful == (payment != "critical")
        assert report.utilities == pytest.approx(rule.run().utilities)
        assert audit(hidden(rule), grid=8).regret == pytest.approx(report.regret)


@pytest.mark.parametrize("payment", ["myerson", "clarke", "none"])
def test_the_audit_of_online_auctions_is_exact(payment):
    rule = OnlineMechanism(crossing_in_waves(), 3, payment)
    report = audit(rule)
    assert report.exact and report.truthful == (payment != "none")
    liar = int(np.argmax(report.regret))
    lying = np.where(np.arange(len(report.costs)) == liar, report.best_bid, report.costs)
    gain = rule.run(lying).utilities[liar] - rule.run().utilities[liar]
    assert gain == pytest.approx(report.regret[liar])


def test_rivals_may_bid_what_the_user_says():
    rule = Mechanism(crossing(), "critical")
    report = audit(rule, [0.15, 0.01])
    assert report.truthful and report.best_bid == (0.15, 0.1)
    assert report.utilities[0] == pytest.approx(1 - 0.3 - 0.02)


def test_an_audit_under_an_envy_limit_does_not_claim_to_be_exact():
    rule = Mechanism(crossing((0.18, 0.17), (1, 0.9), horizon=40), "none", epsilon=0.05)
    report = audit(rule, agents=[0], grid=8)
    assert not report.exact and report.regret[0] >= 0.18 * (22 - 3) - 1e-9


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (None, r"\.plan and \.payments"),
        (SimpleNamespace(plan=SimpleNamespace(steps=(2, 3)), payments=[0]), "1 payments"),
        (SimpleNamespace(plan=SimpleNamespace(steps=(2, 3)), payments=[0, math.nan]), "agent 1"),
        (SimpleNamespace(plan=SimpleNamespace(steps=(1, 3)), payments=[0, 0]), "invalid plan"),
        (SimpleNamespace(plan=fm.Plan([fm.Path(5, [(0, 1)]), None]), payments=[0, 0]), "its goal"),
    ],
)
def test_a_malformed_outcome_is_named(outcome, message):
    with pytest.raises(RuleError, match=rf"{message}.*bids \(0.15, 0.1\).*Grid.from_rows"):
        audit(SimpleNamespace(instance=crossing(), run=lambda bids: outcome))


def test_an_instance_is_not_a_mechanism():
    with pytest.raises(ValueError, match="expected a mechanism"):
        audit(crossing())


def test_the_picture_has_a_panel_for_each_rule(tmp_path):
    reports = {name: audit(Mechanism(crossing(), name)) for name in ("myerson", "critical")}
    figure = plot_audits(reports, tmp_path / "audit.png")
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["myerson: no lie gains", "critical: a lie gains 0.05"]
    assert (tmp_path / "audit.png").read_bytes().startswith(b"\x89PNG")
