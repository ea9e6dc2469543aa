"""Max-min fairness, the egalitarian objective."""

import numpy as np

from fair_mapf_env.problem.tolerance import difference
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.ties import (
    Duel,
    compiled_first_best,
    compiled_tie_points,
    sinks_to_at,
    sum_lead,
    sums_tie_at,
)
from solvers.objectives.welfare import Welfare


class MaxMin(Welfare):
    """The least welfare, then the sum."""

    name = "max_min"
    floor_first = True

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())

    @staticmethod
    @kernel
    def best(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        return compiled_first_best(_lead, scores, values)

    @staticmethod
    @kernel
    def tie_points(welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        return compiled_tie_points(_tie_point, welfare, values, pairs)


@leaf
def _least_lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The least of `one` [n] less the least of `other`, or 0 if they tie; and the latter."""
    ours = theirs = 0
    for agent in range(len(values)):
        ours = agent if one[agent] < one[ours] else ours
        theirs = agent if other[agent] < other[theirs] else theirs
    return difference(one[ours], other[theirs], values[ours] + values[theirs]), other[theirs]


@leaf
def _lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> float:
    lead, _ = _least_lead(one, other, values)
    return lead if lead != 0 else sum_lead(one, other, values)


@leaf
def _tie_point(duel: Duel) -> float:
    """The slow plan loses once the agent sinks below the fast plan's least welfare.

    Until then it wins if its own least welfare is higher, and if the two tie, the sums decide.
    """
    lead, floor = _least_lead(duel.slow, duel.fast, duel.values)
    if lead < 0:
        return 0.0
    return min(sinks_to_at(duel, floor), np.inf if lead > 0 else sums_tie_at(duel))
