"""Nash welfare, whose optimum is the proportionally fair plan if there is one."""

import math

import numpy as np

from fair_mapf_env.problem.metrics import nash_welfare
from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.batched import BatchedObjective
from solvers.objectives.ties import Duels, bid_that_uses_up, sinks_to_at, sums_tie_at

_COUNT, _PRODUCT, _SUM = range(3)


class Proportional(BatchedObjective):
    """How many welfares are positive, then their product, then the sum of all."""

    name = "proportional"
    gives_up = True

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        terms = np.zeros((*welfare.shape, 3))
        terms[..., _COUNT] = positive = welfare > 0
        terms[..., _PRODUCT] = np.log(np.where(positive, welfare, 1.0))
        terms[..., _SUM] = welfare
        return terms

    def value(self, welfare: np.ndarray) -> float:
        return nash_welfare(welfare)

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        terms = self.terms(scores)
        margins = np.zeros(terms.shape)
        margins[..., _SUM] = blur = margin(scores, values)
        # A logarithm moves by the share that its argument does.
        shares = blur / np.where(scores > 0, scores, np.inf)
        margins[..., _PRODUCT] = margin(terms[..., _PRODUCT]) + shares
        return terms, margins

    def slopes(self, welfare: np.ndarray) -> np.ndarray:
        # The true slope, 1 / W, is capped, or the few agents nearest zero would take every move.
        positive = welfare[welfare > 0]
        least = positive.mean() / 20 if len(positive) else 1.0
        slopes: np.ndarray = 1 / np.maximum(np.abs(welfare), least)
        return slopes

    def bound(self, ceilings: np.ndarray, found: np.ndarray | None) -> float:
        # The optimum has no fewer positive agents than `found`, and more only lower the mean.
        positive = 1 if found is None else max(1, int((found > 0).sum()))
        return nash_welfare(np.sort(ceilings)[-positive:])

    def tie_points(self, duels: Duels) -> np.ndarray:
        return _tie_points(duels)


@leaf
def _leads(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> tuple[int, float]:
    """How many more of `one` [n] are positive, and the logarithm of the ratio of the products."""
    more, lead, blur = 0, 0.0, 0.0
    for agent in range(len(values)):
        for sign, score in ((1, one[agent]), (-1, other[agent])):
            if score > 0 and one[agent] != other[agent]:
                logarithm = math.log(score)
                more, lead = more + sign, lead + sign * logarithm
                blur += margin(logarithm) + margin(score, values[agent]) / score
    return more, lead if abs(lead) > blur else 0.0


@leaf
def _tie_point(duels: Duels, duel: int) -> float:
    more, lead = _leads(duels.slow[duel], duels.fast[duel], duels.values)
    value, slow, fast = duels.value[duel], duels.slow_steps[duel], duels.fast_steps[duel]
    is_ahead = more > 0 or (more == 0 and lead > 0)
    if value == 0 or slow == 0:
        # The bid changes neither the count nor the product.
        return sums_tie_at(duels, duel) if more == 0 == lead else np.inf if is_ahead else 0.0
    if more > 0:
        return sinks_to_at(duels, duel, 0.0)
    # The products tie where value - z * slow == ratio * (value - z * fast).
    ratio = math.exp(-lead)
    return bid_that_uses_up(value * (1 - ratio), slow - ratio * fast) if is_ahead else 0.0


@kernel
def _tie_points(duels: Duels) -> np.ndarray:
    bids = np.empty(len(duels.value))
    for duel in range(len(bids)):
        bids[duel] = _tie_point(duels, duel)
    return bids
