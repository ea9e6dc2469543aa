"""Ranking the plans of many auctions in one kernel call."""

import numpy as np

from fair_mapf_env.problem.tolerance import difference
from fair_mapf_env.support.jit import kernel, leaf
from solvers.objectives.base import Objective


class BatchedObjective(Objective):
    """An objective whose `terms_and_margins` take scores of any shape, each score by itself."""

    def best(self, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        terms, margins = self.terms_and_margins(scores, values)
        return _first_best(scores, values, self.floor_first, terms, margins)


@leaf
def least_lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The least of `one` [n] less the least of `other`, or 0 if they tie; and the latter."""
    ours = theirs = 0
    for agent in range(len(values)):
        ours = agent if one[agent] < one[ours] else ours
        theirs = agent if other[agent] < other[theirs] else theirs
    return difference(one[ours], other[theirs], values[ours] + values[theirs]), other[theirs]


@leaf
def _terms_lead(terms: np.ndarray, margins: np.ndarray, one: int, other: int) -> float:
    """The lead of plan `one` in the first column of `terms` [m, n, columns] that does not tie."""
    for column in range(terms.shape[2]):
        lead = blur = 0.0
        for agent in range(terms.shape[1]):
            gain = terms[one, agent, column] - terms[other, agent, column]
            if gain != 0:
                lead += gain
                blur += margins[one, agent, column] + margins[other, agent, column]
        if abs(lead) > blur:
            return lead
    return 0.0


@kernel
def _first_best(
    scores: np.ndarray,
    values: np.ndarray,
    floor_first: bool,
    terms: np.ndarray,
    margins: np.ndarray,
) -> np.ndarray:
    """`Objective.best`, given the terms and margins [e, m, n, columns] of the scores."""
    chosen = np.empty(len(scores), np.int64)
    for auction in range(len(scores)):
        plans, best = scores[auction], 0
        for plan in range(1, len(plans)):
            lead = least_lead(plans[plan], plans[best], values)[0] if floor_first else 0.0
            if lead == 0:
                lead = _terms_lead(terms[auction], margins[auction], plan, best)
            if lead > 0:
                best = plan
        chosen[auction] = best
    return chosen
