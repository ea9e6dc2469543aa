"""Leximin, which goes on where max-min fairness stops."""

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.base import Objective
from solvers.objectives.ties import Duel, compiled_first_best, compiled_tie_points, sinks_to_at


class Leximin(Objective):
    """The least welfare, then the second least, and so on."""

    name = "leximin"
    floor_first = True

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        # A column for each distinct welfare, lowest first: the fewer agents on it, the better.
        return -1.0 * (welfare[:, None] == sorted(set(welfare.tolist())))

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())

    def compare_sums(self, one: np.ndarray, other: np.ndarray, values: np.ndarray) -> int:
        return _lead(*np.array((one, other, values), float))

    @staticmethod
    @kernel
    def best(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        return compiled_first_best(_lead, scores, values)

    @staticmethod
    @kernel
    def tie_points(welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        return compiled_tie_points(_tie_point, welfare, values, pairs)


@leaf
def _is_on(score: float, value: float, level: float, size: float) -> bool:
    return bool(abs(score - level) <= margin(score, value) + margin(level, size))


@leaf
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
def _lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> int:
    return _first_level_apart(one, other, values)[0]


@leaf
def _tie_point(duel: Duel) -> float:
    """If the slow plan spares somebody a level, it wins until the agent sinks to that level."""
    lead, level = _first_level_apart(duel.slow, duel.fast, duel.values)
    return sinks_to_at(duel, level) if lead > 0 else 0.0
