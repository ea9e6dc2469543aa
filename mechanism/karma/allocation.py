"""Who goes first in one round.

The plan serves everybody, and has the least sum of bid times steps. Of such plans it has the least
sum of steps, so that agents who bid nothing do not dawdle. A lot settles what is left.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.tolerance import exceeds
from mechanism.allocation.frontier import pareto_frontier
from mechanism.allocation.listed import PlanList
from mechanism.karma.terms import MOVES_AN_AGENT
from solvers.auto import solvers_needed
from solvers.exact.solver import ExactSolver
from solvers.lns.search import FairLns
from solvers.model.clock import Clock, WorkBudget
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes, steps_of
from solvers.precompile import precompile
from solvers.routing.distances import fits
from solvers.routing.sipp.detours import without_detours

_SECONDS_TO_LIST, _SECONDS_TO_PLAN = 15.0, 60.0
_MOST_LISTED_FOR_ONE_ROUND, _MOST_PROVED = 4, 150
_PROOF_BUDGET = 2**25
"""The work of about a second. Unlike a time limit, it gives the same plans on any machine."""

# A search is given one cost for all three ranks. With the top bid as 1, a step of anybody costs a
# billionth more, and that differs among agents by up to a hundredth of itself, by lot.
_STEP, _LOT = 1e-9, 1e-2


class Allotted(NamedTuple):
    """The outcomes of e rounds on one geometry.

    Attributes:
        steps: [e, n], from each release. All are OUT in a round for which there is no plan.
        routes: Those of the first round, if it has a plan.
        is_exact: Whether every round was proved.
    """

    steps: np.ndarray
    routes: Routes | None
    is_exact: bool


class Allocator:
    """Plans rounds on the geometry of `instance`, whose values and costs it never reads.

    Args:
        is_kept: Whether it serves many rounds, so that listing the plans that can win is worth it.
        iterations: The moves of Fair-LNS, in a round that is not proved.
    """

    def __init__(self, instance: Instance, is_kept: bool, iterations: int | None) -> None:
        query, count = Query.of(instance), instance.n_agents
        self._motion, self._releases = query.motion, instance.releases
        # Scores that are delays, times a cost, keep the rounding far below the lot.
        self._query = replace(query, values=np.zeros(count), origins=query.motion.soonest)
        self._iterations = MOVES_AN_AGENT * count if iterations is None else iterations
        self._plans: PlanList | None = None
        if is_kept or count <= _MOST_LISTED_FOR_ONE_ROUND:
            frontier = pareto_frontier(query.motion, _SECONDS_TO_LIST)
            self._plans = None if frontier is None else PlanList.of(query, *frontier)

    @property
    def listed(self) -> np.ndarray | None:
        """The steps [m, n] of all plans that can win; None if each round needs a search."""
        return None if self._plans is None else self._plans.steps

    def allot(self, bids: np.ndarray, lots: np.ndarray) -> Allotted:
        """The outcomes for `bids` [e, n], given a lot [e] from 0 up to 1 for each round."""
        if self._plans is not None and len(self._plans.steps) == 0:
            return Allotted(np.full(bids.shape, OUT), None, True)
        if self._plans is not None:
            chosen = _choose(self._plans.steps, bids, lots)
            return Allotted(self._plans.steps[chosen], self._plans.routes[chosen[0]], True)
        found = [self._search(*each) for each in zip(bids, lots.tolist(), strict=True)]
        steps = np.full(bids.shape, OUT)
        for row, (routes, _) in enumerate(found):
            if routes is not None:
                steps[row] = steps_of(routes) - self._releases
        return Allotted(steps, found[0][0], all(is_proved for _, is_proved in found))

    def _search(self, bids: np.ndarray, lot: float) -> tuple[Routes | None, bool]:
        """The routes for `bids` [n], and whether they are proved to be the best."""
        seed = int(lot * 2**31)
        rng, count = np.random.default_rng(seed), len(bids)
        costs = bids / (bids.max() or 1.0) + _STEP * (1 + _LOT * rng.random(count))
        # Searches take agents in the order of their numbers, which must decide nothing.
        order = rng.permutation(count)
        motion = self._motion.of_agents(order)
        query = replace(
            self._query, motion=motion, costs=costs[order] / costs.max(), origins=motion.soonest
        )
        proof, anytime = Progress(query), Progress(query)
        precompile(*solvers_needed(motion))
        if count <= _MOST_PROVED and fits(motion):
            ExactSolver(motion).run(proof, WorkBudget(_PROOF_BUDGET))
        if not proof.proved:
            anytime.absorb(proof)
            FairLns(anytime, seed).run(Clock(_SECONDS_TO_PLAN), self._iterations)
        best = proof if proof.proved else anytime
        if best.routes is None:
            return None, best.proved
        routes = without_detours(motion, best.routes, Clock())
        return [routes[place] for place in order.argsort().tolist()], best.proved


def _choose(plans: np.ndarray, bids: np.ndarray, lots: np.ndarray) -> np.ndarray:
    """For each row of `bids` [e, n], the number of the winner among `plans` [m, n] of steps.

    >>> one_waits = np.array([[2, 3], [3, 2], [2, 5]])
    >>> _choose(one_waits, np.array([[1.0, 2.0], [0, 0], [0, 0]]), np.array([0.1, 0.1, 0.9]))
    array([1, 0, 1])
    """
    delays = plans - plans.min(axis=0)
    harms = bids @ delays.T
    is_worse = exceeds(harms, harms.min(axis=1, keepdims=True), 0.0)
    totals = np.where(is_worse, OUT, delays.sum(axis=1))
    counted = (totals == totals.min(axis=1, keepdims=True)).cumsum(axis=1)
    return np.asarray((counted > lots[:, None] * counted[:, -1:]).argmax(axis=1))
