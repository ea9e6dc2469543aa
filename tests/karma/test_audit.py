from itertools import product

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from mechanism import KarmaWrapper, audit_karma, pacing
from tests.karma.cases import everything, on_crossing, on_floor
from tests.mechanism.cases import crossing

COSTS, SHARES = (0.1, 0.9), np.linspace(0, 1, 33)
RIVALS_SHARES = {0.1: 0.21, 0.9: 0.63}


def two_kinds_of_day(values, distances, rng):
    return rng.choice(COSTS, values.shape)


def by_kind_of_day(observations):
    return 2 * np.where(observations[:, 0] > 0, RIVALS_SHARES[0.9], RIVALS_SHARES[0.1]) - 1


def expected_cost(balance, left, shares_for):
    """Over every run of costs and bids, for one of two agents that have 20 karma between them.

    Whoever bids less waits one step. `balance` is an array, and gains an axis in each round.
    """
    total = np.zeros(balance.shape)
    for cost in COSTS if left else ():
        bids, outcomes = balance[..., None] * shares_for(cost), 0
        for share in RIVALS_SHARES.values():
            rivals = (20 - balance[..., None]) * share
            waits = np.where(np.isclose(bids, rivals), 0.5, bids < rivals)
            after = balance[..., None] + (rivals - bids) / 2
            outcomes += (cost * waits + expected_cost(after, left - 1, shares_for)) / 2
        total += outcomes.min(axis=-1) / 2
    return total


@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.parametrize("grid", [65, 200])
def test_the_best_response_gains_nearly_what_exhaustive_search_finds(rounds, grid):
    start = np.array(10.0)
    kept = expected_cost(start, rounds, lambda cost: np.array([RIVALS_SHARES[cost]]))
    best = expected_cost(start, rounds, lambda cost: SHARES)
    env = KarmaWrapper(fm.parallel_env(instance=crossing()), rounds, costs=two_kinds_of_day)
    report = audit_karma(env, by_kind_of_day, episodes=20_000, grid=grid)
    assert report.cost_of_delay == pytest.approx(kept / rounds, abs=0.01)
    assert report.error < 0.003 < report.gain / 10
    # Over three rounds the best run of bids only just suffices, and a table may miss it.
    most, share = (kept - best) / rounds, 0.85 if rounds == 3 else 1
    assert share * most - 4 * report.error < report.gain < most + 4 * report.error


def test_much_is_gained_against_spending_all_and_less_against_pacing():
    env = on_crossing(rounds=20)
    much, less = (audit_karma(env, p, episodes=300, samples=64) for p in (everything, pacing))
    assert much.relative_gain > 0.5 and much.gain > 2 * less.gain > 0


def test_the_error_is_the_spread_of_the_gain_over_seeds():
    env = on_crossing(rounds=4)
    reports = [
        audit_karma(env, everything, a, 200, 4 * s + a) for s, a in product(range(6), range(4))
    ]
    spread = np.std([report.gain for report in reports], ddof=1)
    assert 0.6 < spread / np.mean([report.error for report in reports]) < 1.6


@pytest.mark.parametrize(
    ("make", "cause"),
    [(lambda: KarmaWrapper(fm.parallel_env()), "fixed trips"), (on_floor, "rounds are trips")],
)
def test_a_market_that_cannot_be_audited_says_why(make, cause):
    with pytest.raises(InputError, match=cause):
        audit_karma(make(), pacing)
