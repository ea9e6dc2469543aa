"""What every objective is: a ranking of the agents' scores, none of which it wants lower."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.tolerance import difference, margin, merge_ties
from solvers.objectives.ties import Duel, each_first_best, each_tie_point

ScoreKind = Literal["welfare", "travel", "delay", "steps"]
"""What an agent that arrives at time k scores.

    welfare   value - cost * (k - release)
    travel    -(k - release)
    delay     -(k - release - distance)
    steps     -k
"""


class Objective(ABC):
    """Ranks vectors of scores, which are the agents' welfares unless `score` says otherwise.

    An objective is a sum over the agents of `terms`, compared column by column. If `floor_first`
    is set, the least score is compared before that. A subclass needs only `terms` and `value`,
    and `tie_point` for mechanisms. The built-in ones compile `best` and `tie_points` instead.

    Wherever a method takes `values`, they are those that the scores were computed from. They tell
    how much of a difference may be rounding.
    """

    name: str
    floor_first = False
    score: ScoreKind = "welfare"
    gives_up = False
    """Whether it all but stops counting an agent whose welfare is not positive."""
    counts_steps = False
    """Whether its `value` is always a whole number, so that a bound may be rounded."""

    def __init_subclass__(cls) -> None:
        cls.counts_steps = vars(cls).get("counts_steps", False)
        # What a parent derived from its own terms does not hold for new ones.
        for name in ("terms_and_margins", "compare_sums", "best", "tie_points"):
            if "terms" in vars(cls) and name not in vars(cls):
                setattr(cls, name, getattr(Objective, name))

    @abstractmethod
    def terms(self, welfare: np.ndarray) -> np.ndarray:
        """What each of m scores adds to the objective, as finite numbers [m, columns].

        Rows need only be comparable with other rows of the same call.
        """

    @abstractmethod
    def value(self, welfare: np.ndarray) -> float:
        """The headline figure of a vector of scores. More is better."""

    def reported(self, value: float) -> float:
        """A `value` or a `bound` as `Result` gives it: times are positive, and less is better."""
        return value if self.score == "welfare" else 0.0 - value

    def bound(self, ceilings: np.ndarray, found: np.ndarray | None) -> float:
        """A bound on the optimum's `value`, if no agent can get more than its ceiling.

        `found` is the scores of any admitted plan, if one is known.
        """
        return self.value(ceilings)

    def slopes(self, welfare: np.ndarray) -> np.ndarray:
        """Roughly what a unit of each agent's score is worth. It guides Fair-LNS, no more."""
        return np.ones(len(welfare))

    def tie_point(self, duel: Duel) -> float:
        """The bid up to which the slow plan of `duel` ranks above the fast one.

        That is 0 or less if it never does, and infinite if it always does.
        """
        raise NotImplementedError

    @property
    def fits_mechanisms(self) -> bool:
        """Whether it ranks welfare, and gives its tie points."""
        kind = type(self)
        own = kind.tie_point, kind.tie_points
        return self.score == "welfare" and own != (Objective.tie_point, Objective.tie_points)

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `terms` [m, columns] of `scores` [m], and how far rounding may have moved each.

        Two sums of terms tie if they differ by no more than the sum of those terms' margins.
        """
        terms = np.asarray(self.terms(merge_ties(scores, values)), float)
        if terms.ndim != 2 or len(terms) != len(scores):
            raise InputError(
                f"{type(self).__name__}.terms must return a row for each score, of shape "
                f"({len(scores)}, columns), not {terms.shape}"
            )
        if not np.isfinite(terms).all():
            score = scores[np.isfinite(terms).all(axis=1).argmin()]
            raise InputError(f"{type(self).__name__}.terms is not finite at the score {score:g}")
        return terms, margin(terms, 0.0)

    def compare(self, one: np.ndarray, other: np.ndarray, values: np.ndarray) -> int:
        """1 if the scores `one` [n] rank above `other`, -1 if below, and 0 if they tie."""
        if self.floor_first:
            least, rival = one.argmin(), other.argmin()
            size = values.item(least) + values.item(rival)
            if lead := difference(one.item(least), other.item(rival), size):
                return 1 if lead > 0 else -1
        return self.compare_sums(one, other, values)

    def compare_sums(self, one: np.ndarray, other: np.ndarray, values: np.ndarray) -> int:
        """Like `compare`, by the sum of `terms` alone, so that it also ranks parts of a fleet.

        Agents that score the same in both drop out, and take their rounding with them.
        """
        changed = np.flatnonzero(one != other)
        if (count := len(changed)) == 0:
            return 0
        scores, sizes = np.concatenate((one[changed], other[changed])), values[changed]
        terms, margins = self.terms_and_margins(scores, np.concatenate((sizes, sizes)))
        leads = (terms[:count] - terms[count:]).sum(axis=0)
        decisive = leads[np.abs(leads) > margins.sum(axis=0)]
        return 0 if len(decisive) == 0 else 1 if decisive[0] > 0 else -1

    def best(self, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each of e lists of m plans, as `scores` [e, m, n], the number of the first best."""
        return each_first_best(self.compare, scores, values)

    def tie_points(self, welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """`tie_point` for many duels; see `each_tie_point`."""
        return each_tie_point(self.tie_point, welfare, values, pairs)

    def is_better(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether `one` ranks above `other`, for a caller that does not know the values."""
        return self.compare(one, other, np.abs(one)) > 0

    def sums_higher(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Like `is_better`, by the sum of `terms` alone."""
        return self.compare_sums(one, other, np.abs(one)) > 0
