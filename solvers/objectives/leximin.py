"""Leximin, which goes on where max-min fairness stops."""

import numpy as np

from fair_mapf_env.problem.tolerance import exceeds
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.base import Objective
from solvers.objectives.ties import Duels, sinks_to_at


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
        return _first_level_apart(*np.array((one, other, values), float))[0]

    def best(self, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        return _first_best(scores, values)

    def tie_points(self, duels: Duels) -> np.ndarray:
        return _tie_points(duels)


@leaf
def _is_on(score: float, value: float, level: float, size: float) -> bool:
    return not (exceeds(score, level, value + size) or exceeds(level, score, value + size))


@kernel
def _first_level_apart(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> tuple[int, float]:
    """Climb the levels of welfare to the first on which `one` and `other` [n] differ in number.

    Returns 1 if `one` has fewer agents there, -1 if more and 0 if there is no such level; and the
    level. This reads the columns of `terms` without making them, as they may be n in number.
    """
    passed = -np.inf
    while True:
        level, size, fewer = np.inf, 0.0, 0
        for agent in range(len(values)):
            for score in (one[agent], other[agent]):
                if one[agent] != other[agent] and passed < score < level:
                    level, size = score, values[agent]
        if level == np.inf:
            return 0, level
        for agent in range(len(values)):
            fewer += _is_on(other[agent], values[agent], level, size)
            fewer -= _is_on(one[agent], values[agent], level, size)
        if fewer != 0:
            return (1 if fewer > 0 else -1), level
        passed = level


@kernel
def _first_best(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
    chosen = np.empty(len(scores), np.int64)
    for auction in range(len(scores)):
        plans, best = scores[auction], 0
        for plan in range(1, len(plans)):
            if _first_level_apart(plans[plan], plans[best], values)[0] > 0:
                best = plan
        chosen[auction] = best
    return chosen


@kernel
def _tie_points(duels: Duels) -> np.ndarray:
    """If the slow plan spares somebody a level, it wins until the agent sinks to that level."""
    bids = np.empty(len(duels.value))
    for duel in range(len(bids)):
        order, level = _first_level_apart(duels.slow[duel], duels.fast[duel], duels.values)
        bids[duel] = sinks_to_at(duels, duel, level) if order > 0 else 0.0
    return bids
