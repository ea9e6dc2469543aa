"""Leximin, which goes on where max-min fairness stops."""

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from solvers.objectives.base import Objective, first_sign


class Leximin(Objective):
    """The least welfare, then the second least, and so on."""

    name = "leximin"
    floor_first = True

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        # A column for each distinct welfare, lowest first: the fewer agents on it, the better.
        return -1.0 * (welfare[:, None] == np.unique(welfare))

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())

    def compare_sums(self, one: np.ndarray, other: np.ndarray, values: np.ndarray) -> int:
        # Sorting gives the same answer as the columns, which may be as many as the agents.
        changed = np.flatnonzero(one != other)
        ours, theirs = changed[one[changed].argsort()], changed[other[changed].argsort()]
        margins = margin(one[ours], values[ours]) + margin(other[theirs], values[theirs])
        return first_sign(one[ours] - other[theirs], margins)
