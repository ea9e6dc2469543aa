"""Nash welfare, whose optimum is the proportionally fair plan if there is one."""

import math

import numpy as np

from fair_mapf_env.problem.metrics import nash_welfare
from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.base import Objective
from solvers.objectives.ties import (
    Duel,
    compiled_first_best,
    compiled_tie_points,
    sinks_to_at,
    sum_lead,
    sums_tie_at,
)

_COUNT, _PRODUCT, _SUM = range(3)


class Proportional(Objective):
    """How many welfares are positive, then their product, then the sum of all."""

    name = "proportional"
    gives_up = True

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        terms = np.zeros((len(welfare), 3))
        terms[:, _COUNT] = positive = welfare > 0
        terms[:, _PRODUCT] = np.log(np.where(positive, welfare, 1.0))
        terms[:, _SUM] = welfare
        return terms

    def value(self, welfare: np.ndarray) -> float:
        return nash_welfare(welfare)

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        terms = self.terms(scores)
        margins = np.zeros(terms.shape)
        margins[:, _SUM] = blur = margin(scores, values)
        # A logarithm moves by the share that its argument does.
        shares = blur / np.where(scores > 0, scores, np.inf)
        margins[:, _PRODUCT] = margin(terms[:, _PRODUCT], 0.0) + shares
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

    @staticmethod
    @kernel
    def best(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        return compiled_first_best(_lead, scores, values)

    @staticmethod
    @kernel
    def tie_points(welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        return compiled_tie_points(_tie_point, welfare, values, pairs)


@leaf
def _leads(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> tuple[int, float]:
    """How many more of `one` [n] are positive, and the logarithm of the ratio of the products."""
    more, lead, blur = 0, 0.0, 0.0
    for agent in range(len(values)):
        if one[agent] != other[agent]:
            ours, theirs = one[agent] > 0, other[agent] > 0
            above, below = one[agent] if ours else 1.0, other[agent] if theirs else 1.0
            logarithm = math.log(above / below)
            more, lead = more + ours - theirs, lead + logarithm
            blur += margin(logarithm, 1 + values[agent] * (ours / above + theirs / below))
    return more, lead if abs(lead) > blur else 0.0


@leaf
def _lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> float:
    more, lead = _leads(one, other, values)
    return more if more != 0 else lead if lead != 0 else sum_lead(one, other, values)


@leaf
def _tie_point(duel: Duel) -> float:
    more, lead = _leads(duel.slow, duel.fast, duel.values)
    is_ahead = more > 0 or (more == 0 and lead > 0)
    if duel.value == 0 or duel.slow_steps == 0:
        # The bid changes neither the count nor the product.
        return sums_tie_at(duel) if more == 0 == lead else np.inf if is_ahead else 0.0
    if not is_ahead:
        return 0.0
    if more > 0:
        return sinks_to_at(duel, 0.0)
    # The products tie where value - z * slow_steps == ratio * (value - z * fast_steps).
    ratio = math.exp(-lead)
    return duel.value * (1 - ratio) / (duel.slow_steps - ratio * duel.fast_steps)
