import pytest

from mechanism import Mechanism, audit
from tests.mechanism.cases import crossing


def first(outcome):
    return outcome.steps[0], outcome.payments[0], outcome.utilities[0]


def test_underbidding_pays_under_the_critical_payment():
    rule = Mechanism(crossing(), "critical")
    assert first(rule.run([0.15, 0.1])) == pytest.approx((2, 0.2, 0.5))
    assert first(rule.run([0.05, 0.1])) == pytest.approx((3, 0.0, 0.55))


def test_myerson_charges_the_delay_that_is_caused():
    assert first(Mechanism(crossing()).run([0.15, 0.1])) == pytest.approx((2, 0.1, 0.6))


def test_the_audit_finds_the_gain_of_underbidding():
    rule = Mechanism(crossing(), "critical")
    report = audit(rule)
    assert report.regret == pytest.approx((0.05, 0))
    assert report.exact and not report.truthful
    assert rule.run([report.best_bid[0], 0.1]).utilities[0] == pytest.approx(0.55)


def test_an_envy_limit_gives_a_higher_bid_more_steps():
    rule = Mechanism(crossing(values=(1, 0.9)), "none", epsilon=0.05)
    assert [rule.run([bid, 0.17]).steps[0] for bid in (0.16, 0.18)] == [3, 22]


def test_myerson_refuses_an_envy_limit():
    with pytest.raises(ValueError, match="no payment is truthful"):
        Mechanism(crossing(), epsilon=0.05)
