"""Social welfare, the utilitarian objective."""

import math

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from solvers.objectives.base import Objective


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
