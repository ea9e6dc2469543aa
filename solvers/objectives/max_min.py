"""Max-min fairness, the egalitarian objective."""

import numpy as np

from solvers.objectives.welfare import Welfare


class MaxMin(Welfare):
    """The least welfare, then the sum."""

    name = "max_min"
    floor_first = True

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())
