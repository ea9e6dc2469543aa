"""Social welfare, the utilitarian objective."""

import math

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import kernel
from solvers.objectives.base import Objective
from solvers.objectives.ties import compiled_first_best, compiled_tie_points, sum_lead, sums_tie_at


class Welfare(Objective):
    """The sum of the welfares."""

    name = "welfare"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        return welfare[:, None]

    def value(self, welfare: np.ndarray) -> float:
        return math.fsum(welfare.tolist())

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.terms(scores), margin(scores, values)[:, None]

    @staticmethod
    @kernel
    def best(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        return compiled_first_best(sum_lead, scores, values)

    @staticmethod
    @kernel
    def tie_points(welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        return compiled_tie_points(sums_tie_at, welfare, values, pairs)
