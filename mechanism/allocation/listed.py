"""Auctions over a list of plans that is known before the bids: an argmax over an array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel
from mechanism.allocation.envelope import Ranking, fill_key, fill_welfare, first_gap, gap, key_width
from mechanism.payments.curve import NONE, price, staircase
from solvers.task import OUT, Routes


class Terms(NamedTuple):
    """All of a rule that the kernels need.

    `payment` is a number from `stairs`. Agents marked in `clarke` [n] pay what their presence
    costs the others, which needs no staircase.
    """

    ranking: Ranking
    payment: int
    values: np.ndarray
    clarke: np.ndarray


class Table(NamedTuple):
    """Plans, as their steps [m, n] with OUT for an agent left out, and as their routes."""

    steps: np.ndarray
    routes: Sequence[Routes]


@kernel
def settle(
    terms: Terms, plans: np.ndarray, bids: np.ndarray, payers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run an auction over `plans` [m, n] for each row of `bids` [e, n]; the first best plan wins.

    Returns its number [e], the steps [e, n], and the payments [e, n] of the agents in `payers`.
    """
    ranking, values = terms.ranking, terms.values
    count, n_agents = plans.shape
    chosen, steps = np.empty(len(bids), np.int64), np.empty(bids.shape, np.int64)
    welfare, keys = np.empty((count, n_agents)), np.empty((count, key_width(ranking, n_agents)))
    payments = np.empty(bids.shape)
    for auction in range(len(bids)):
        offers, best = bids[auction], 0
        for plan in range(count):
            fill_welfare(ranking, plans[plan], values, offers, welfare[plan])
            fill_key(ranking, welfare[plan], n_agents, keys[plan])
            if first_gap(ranking, keys[plan], keys[best])[1] > 0:
                best = plan
        chosen[auction] = best
        for agent in range(n_agents):
            is_out = ranking.opt_out and welfare[best, agent] == 0
            steps[auction, agent] = OUT if is_out else plans[best, agent]
            payments[auction, agent] = 0.0
        for agent in payers:
            taken, owed = steps[auction, agent], 0.0
            if taken == OUT or terms.payment == NONE:
                continue
            if terms.clarke[agent]:
                others = keys[best, 0] - welfare[best, agent]
                for plan in range(count):
                    owed = max(
                        owed, gap(keys[plan, 0] - welfare[plan, agent], others, ranking.scale)
                    )
                owed = min(owed, welfare[best, agent])
            else:
                stairs = staircase(ranking, plans, values, offers, agent)
                owed = price(terms.payment, stairs, values[agent], offers[agent], taken)
            payments[auction, agent] = owed
    return chosen, steps, payments
