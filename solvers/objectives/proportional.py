"""Nash welfare, whose optimum is the proportionally fair plan if there is one."""

import numpy as np

from fair_mapf_env.problem.metrics import nash_welfare
from fair_mapf_env.problem.tolerance import margin
from solvers.objectives.base import Objective


class Proportional(Objective):
    """How many welfares are positive, then their product, then the sum of all."""

    name = "proportional"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        positive = welfare > 0
        return np.stack((positive, np.log(np.where(positive, welfare, 1.0)), welfare), axis=1)

    def value(self, welfare: np.ndarray) -> float:
        return nash_welfare(welfare)

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        terms, margins = self.terms(scores), np.zeros((len(scores), 3))
        margins[:, 2] = margin(scores, values)
        # A logarithm moves by the share that its argument does.
        margins[:, 1] = margin(terms[:, 1]) + margins[:, 2] / np.where(scores > 0, scores, np.inf)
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
