"""Who goes first: a score that rises with the bid, and the bid that earns a given score."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import merge_ties, net
from fair_mapf_env.support.jit import leaf

# The score of a bid that leaves nothing. Amounts stay far enough below it for products to fit.
_HIGHEST = 1e200


class Order(NamedTuple):
    """Agent i's score is `bid / (bases[i] - bid * rates[i])`, and the highest goes first."""

    bases: np.ndarray
    rates: np.ndarray

    def scores(self, bids: np.ndarray) -> np.ndarray:
        """The scores [n] of `bids`. Those that differ only by rounding are made equal."""
        rest = net(self.bases, bids, self.rates)
        has_rest = rest > bids / _HIGHEST
        scores = np.divide(bids, rest, out=np.full(len(bids), _HIGHEST), where=has_rest)
        # The rest is as uncertain as its base, and a score is off by the same share as its rest.
        growth = np.divide(self.bases, rest, out=np.zeros(len(bids)), where=has_rest)
        return merge_ties(scores, scores * growth)


@leaf
def bid_for(order: Order, agent: int, score: float) -> float:
    """The bid at which `agent` has `score`."""
    return float(order.bases[agent] * score / (1 + order.rates[agent] * score))


def by_welfare(values: np.ndarray, distances: np.ndarray) -> Order:
    """The bid over the root of the distance: a long trip is in more agents' way."""
    return Order(np.sqrt(np.maximum(distances, 1.0)), np.zeros(len(values)))


def by_share(values: np.ndarray, distances: np.ndarray) -> Order:
    """The share of its best welfare that a step of delay costs an agent, as Nash welfare asks."""
    return Order(values.astype(float), distances.astype(float))


ORDERS: dict[str, Callable[[np.ndarray, np.ndarray], Order]] = {
    "welfare": by_welfare,
    "fair": by_share,
}
