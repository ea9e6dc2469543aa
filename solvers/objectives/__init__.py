"""What a planner maximises. Every objective falls, or stays, as any agent's welfare falls."""

import math
from abc import ABC, abstractmethod

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.metrics import nash_welfare

TIE = 1e-13
"""Two figures tie if they differ by no more than this share of their size: rounding, not choice."""


class Objective(ABC):
    """Ranks welfare vectors.

    An objective is a sum over the agents of `terms`, compared column by column. If `floor_first`
    is set, the least welfare is compared before that.
    """

    name: str
    floor_first = False

    @abstractmethod
    def terms(self, welfare: np.ndarray) -> np.ndarray:
        """What each of m welfares adds to the objective, as [m, columns].

        Rows need only be comparable with other rows of the same call.
        """

    @abstractmethod
    def value(self, welfare: np.ndarray) -> float:
        """The headline figure of a welfare vector, as in `Result.value`."""

    def bound(self, ceilings: np.ndarray, found: np.ndarray | None) -> float:
        """A bound on the optimum's `value`, if no agent can get more than its ceiling.

        `found` is the welfare of any admitted plan, if one is known.
        """
        return self.value(ceilings)

    def slopes(self, welfare: np.ndarray) -> np.ndarray:
        """Roughly what a unit of each agent's welfare is worth. It guides Fair-LNS, no more."""
        return np.ones(len(welfare))

    def is_better(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether welfare vector `one` ranks above `other` by more than rounding."""
        if self.floor_first:
            gap = one.min() - other.min()
            if abs(gap) > TIE * max(np.abs(one).max(), np.abs(other).max()):
                return bool(gap > 0)
        return self.sums_higher(one, other)

    def sums_higher(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Like `is_better`, by the sum of `terms` alone, so that it also ranks parts of a fleet."""
        terms = self.terms(np.concatenate((one, other)))
        gains = (terms[: len(one)] - terms[len(one) :]).sum(axis=0)
        decisive = gains[np.abs(gains) > TIE * np.abs(terms).max(axis=0)]
        return bool(len(decisive) and decisive[0] > 0)


class Welfare(Objective):
    """The sum of the welfares."""

    name = "welfare"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        return welfare[:, None]

    def value(self, welfare: np.ndarray) -> float:
        return math.fsum(welfare.tolist())


class MaxMin(Welfare):
    """The least welfare, then the sum."""

    name = "max_min"
    floor_first = True

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())


class Leximin(MaxMin):
    """The least welfare, then the second least, and so on."""

    name = "leximin"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        # A column for each distinct welfare, lowest first: the fewer agents on it, the better.
        order = np.argsort(welfare)
        ranks = np.zeros(len(welfare), np.int64)
        ranks[order[1:]] = np.cumsum(np.diff(welfare[order]) > TIE * np.abs(welfare).max())
        terms = np.zeros((len(welfare), ranks.max() + 1))
        terms[np.arange(len(welfare)), ranks] = -1.0
        return terms

    def sums_higher(self, one: np.ndarray, other: np.ndarray) -> bool:
        gains = np.sort(one) - np.sort(other)
        decisive = gains[np.abs(gains) > TIE * max(np.abs(one).max(), np.abs(other).max())]
        return bool(len(decisive) and decisive[0] > 0)


class Proportional(Objective):
    """How many welfares are positive, then their product, then the sum of all."""

    name = "proportional"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        positive = welfare > 0
        return np.stack((positive, np.log(np.where(positive, welfare, 1.0)), welfare), axis=1)

    def value(self, welfare: np.ndarray) -> float:
        return nash_welfare(welfare)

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


OBJECTIVES: dict[str, Objective] = {
    objective.name: objective for objective in (Welfare(), MaxMin(), Leximin(), Proportional())
}
STRICT = "strict"
"""Not a ranking but a filter, which `solve` applies to the `proportional` optimum."""


def get_objective(objective: str | Objective) -> Objective:
    """The objective of that name. An `Objective` stands for itself."""
    if isinstance(objective, Objective):
        return objective
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        names = ", ".join(OBJECTIVES)
        raise InputError(f"unknown objective {objective!r}; use {names} or, in solve, {STRICT}")
    return OBJECTIVES[objective]
