from itertools import product

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, audit_coalition, busy_crossing
from tests.mechanism.cases import FirstPrice, contested, crossing


def gains(rule, bids, members):
    return (np.array(rule.run(bids).utilities) - rule.run().utilities)[list(members)]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_under_vcg_the_loser_at_a_crossing_can_spare_the_winner_its_payment(unit):
    found = audit_coalition(Mechanism(crossing((0.15 * unit, 0.1 * unit), (unit, unit))), (0, 1))
    assert found.gain == pytest.approx(0.1 * unit, rel=1e-9, abs=0)
    assert found.bids == (0.15 * unit, 0) and found.gains[1] == 0
    assert found.without_side_payments.bids == found.bids and not found.each_gains


def test_under_vcg_two_that_outbid_a_third_together_each_gain():
    # Agent 2 waits for both of the others or for neither. Each pays what the other's bid leaves.
    grid = fm.Grid.from_rows(["@@@.@", "@@@.@", "@.@.@", ".....", "@.@.@"])
    ends = [((1, 2), (1, 4), 0.1), ((3, 0), (3, 4), 0.1), ((0, 3), (4, 3), 0.15)]
    rule = Mechanism(fm.Instance(grid, [fm.Agent(start, goal, 1, c) for start, goal, c in ends]))
    pair = audit_coalition(rule, (0, 1), tries=600)
    assert pair.each_gains and pair.without_side_payments.gains == pytest.approx((0.05, 0.05))
    assert audit_coalition(rule, (0, 1, 2), tries=600).gain == pytest.approx(rule.run().revenue)


def test_no_bids_on_a_grid_beat_the_joint_lie_and_that_lie_is_real():
    gained = 0
    for instance, objective in zip(contested(8), ["welfare", "leximin"] * 4, strict=True):
        rule, others = Mechanism(instance, objective=objective), instance.step_costs[2:]
        found = audit_coalition(rule, (0, 1), tries=1200)
        for lie in filter(None, (found, found.without_side_payments)):
            assert gains(rule, lie.bids, (0, 1)) == pytest.approx(lie.gains, abs=1e-8)
        grid = product(np.linspace(0, 0.6, 13), repeat=2)
        assert max(gains(rule, [*bids, *others], (0, 1)).sum() for bids in grid) < found.gain + 1e-3
        gained += found.gain > 0
    assert gained >= 3


def test_a_users_rule_is_followed_along_a_ridge():
    # Each pays half its bid for each step, so both want to bid nothing, with agent 1 just ahead.
    found = audit_coalition(FirstPrice(crossing((0.1, 0.3))), (1, 0), tries=1000)
    assert found.gains == pytest.approx((0.3, 0.15), abs=1e-4) and found.each_gains


def test_agents_that_never_meet_gain_nothing():
    lanes = [fm.Agent((0, y), (2, y), 1, 0.1) for y in range(3)]
    rule = Mechanism(fm.Instance(fm.Grid.from_rows(["..."] * 3), lanes))
    found = audit_coalition(rule, (0, 2), bids=[9, 0.3, 9], tries=200)
    assert (found.gain, found.bids, found.without_side_payments) == (0, (0.1, 0.3, 0.1), None)


@pytest.mark.parametrize("agents", [(0,), (0, 0), (0, 1, 2, 3), (0, 4), 1])
def test_a_coalition_is_two_or_three_of_the_agents(agents):
    with pytest.raises(ValueError, match="agent"):
        audit_coalition(Mechanism(busy_crossing()), agents)
