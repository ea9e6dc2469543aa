"""An auction whose plans are too many to list: every question about a bid is put to a planner."""

import math
from dataclasses import replace

import numpy as np

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.tolerance import margin
from mechanism.allocation.listed import ListedAllocation
from mechanism.outcome import NotProvedError
from mechanism.payments.base import Allocation, BidRange
from mechanism.payments.curve import AllocationCurve, critical_bids
from solvers.errors import NoPlanError
from solvers.exact.solver import ExactSolver
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes, steps_of
from solvers.result import OUT_OF_ROOM

ENVY_SCAN = 32
ENVY_TOLERANCE = 1e-7
"""Under an envy limit, the critical bid is found to within this share of the bid."""

# A breakpoint is checked this many margins of rounding to each side, where plans no longer tie.
_NUDGE = 100
# At this many times the largest value or bid, an agent outweighs all its rivals.
_OVERWHELMING = 1e6


class SearchedAllocation(Allocation):
    """The best plan for one row of `bids` [n]. Its `routes` have None for those left out.

    All its solves share one planner, so each starts from the nogoods and routes of those before.
    That planner is new: which of two equal plans wins must not depend on earlier auctions.
    """

    def __init__(self, query: Query, bids: np.ndarray, clock: Clock) -> None:
        self.query, self.bids = replace(query, costs=bids), bids[None]
        self._solver, self._clock = ExactSolver(query.motion), clock
        routes = self._prove(Progress(self.query)).routes
        if routes is None:
            raise NoPlanError.of(query.motion, query.epsilon)
        self.routes, self.steps = routes, self._steps_of(routes)[None]
        self._welfare = self.query.welfare(steps_of(routes))
        self._entangled = self._solver.entangled
        self._gives_way = self._welfare < self.query.welfare(query.motion.soonest)

    def curves(self, agents: np.ndarray, span: BidRange) -> AllocationCurve:
        return AllocationCurve.stack([self._curve(agent, span) for agent in agents.tolist()])

    def harms(self, agents: np.ndarray) -> np.ndarray:
        return np.array([[self._harm(agent) for agent in agents.tolist()]])

    def _prove(self, progress: Progress) -> Progress:
        if not self._solver.run(progress, self._clock).proved:
            raise LimitError(OUT_OF_ROOM) if progress.out_of_room else NotProvedError
        return progress

    def _steps_of(self, routes: Routes) -> np.ndarray:
        arrivals = steps_of(routes)
        return np.where(arrivals == OUT, OUT, arrivals - self.query.origins)

    def _steps_for(self, agent: int, bid: float) -> np.ndarray | None:
        bids = self.query.costs.copy()
        bids[agent] = bid
        routes = self._prove(Progress(replace(self.query, costs=bids))).routes
        return None if routes is None else self._steps_of(routes)

    def _no_rival_gives_way(self, agent: int) -> bool:
        return bool(np.count_nonzero(self._gives_way) == self._gives_way[agent])

    def _is_flat_below(self, agent: int) -> bool:
        """Whether no lower bid changes the agent's steps, as its delay would help no rival."""
        query = self.query
        if query.epsilon is not None or query.objective.gives_up:
            return False
        is_apart = self.maximises_welfare and agent not in self._entangled
        return is_apart or self.bids.item(agent) == 0 or self._no_rival_gives_way(agent)

    def _harm(self, agent: int) -> float:
        if agent not in self._entangled or self._no_rival_gives_way(agent):
            return 0.0
        query, held, routes = self.query, self._welfare.copy(), list(self.routes)
        values, costs = query.values.copy(), query.costs.copy()
        values[agent] = costs[agent] = held[agent] = 0.0
        if query.opt_out:
            routes[agent] = None
        # With the plan in hand to beat, most agents are settled without routing.
        without = replace(query, values=values, costs=costs)
        best = self._prove(Progress(without, None, routes, held)).welfare
        if best is None or best is held:
            return 0.0
        harm = math.fsum((best - held).tolist())
        return min(harm, self._welfare.item(agent)) if query.opt_out else harm

    def _curve(self, agent: int, span: BidRange) -> AllocationCurve:
        """A curve that is right over `span`.

        The curve over the plans known so far needs no search. If the planner has no new plan on
        either side of any breakpoint, it is the true one: a piece that is right at both ends is
        right between them.
        """
        bid, steps = self.bids.item(agent), self.steps.item(agent)
        if (span is BidRange.AT_THE_BID and bid * steps == 0) or (
            span in (BidRange.AT_THE_BID, BidRange.BELOW_THE_BID) and self._is_flat_below(agent)
        ):
            return AllocationCurve(np.empty(0), np.array([steps]))
        if self.query.epsilon is not None:
            return AllocationCurve(np.array([self._scan_down(agent)]), np.array([OUT, steps]))
        plans, tried = {self.steps.tobytes(): self.steps[0]}, set()
        while True:
            known = np.array(list(plans.values()))
            curve = ListedAllocation(self.query, known, self.bids).curve(agent)
            for other in self._checkpoints(agent, span, curve, known):
                if other not in tried:
                    tried.add(other)
                    found = self._steps_for(agent, other)
                    if found is not None and plans.setdefault(found.tobytes(), found) is found:
                        break
            else:
                return curve

    def _checkpoints(
        self, agent: int, span: BidRange, curve: AllocationCurve, known: np.ndarray
    ) -> list[float]:
        """Bids just below and just above each breakpoint that matters for `span`."""
        query, bid = self.query, self.bids.item(agent)
        # Only agents whose steps are at stake have a say in what counts as rounding.
        at_stake = (known != known[0]).any(axis=0)
        at_stake[agent] = True
        size = (query.values + np.abs(self._welfare))[at_stake].sum().item()
        size = size or query.costs[query.costs > 0].min(initial=1.0).item()
        longest = max(steps % OUT for steps in curve.steps.tolist())
        least, most = 0.0, math.inf if span in (BidRange.ALL, BidRange.ABOVE_THE_BID) else bid
        if span is BidRange.ABOVE_THE_BID:
            least = bid
        elif span is BidRange.AT_THE_BID:
            given = self.bids.take([agent], 1), self.steps.take([agent], 1)
            least = critical_bids(AllocationCurve.stack([curve]), *given).item()
        bids = []
        for end in (0.0, *curve.breakpoints.tolist()):
            nudge = _NUDGE * margin(end * longest, size)
            if least <= end + nudge and end - nudge <= most:
                bids += [end + nudge, end - nudge]
        if query.opt_out:
            # A bid at which not even its fewest steps are worth taking needs no solve.
            fewest = query.motion.soonest.item(agent) - query.origins.item(agent)
            bids = [other for other in bids if other * fewest < query.values.item(agent)]
        elif most == math.inf:
            largest = max(query.values.max(), query.costs.max(), np.abs(self._welfare).max(), size)
            bids.append(_OVERWHELMING * len(query.values) * float(largest))
        return [other for other in bids if other > 0]

    def _scan_down(self, agent: int) -> float:
        """Where the piece of the agent's bid begins: scan down to a change of steps, then bisect.

        An envy limit lets the steps change and change back, so bisection alone could go astray.
        """

        def is_same(bid: float) -> bool:
            steps = self._steps_for(agent, bid)
            return steps is not None and steps[agent] == self.steps[0, agent]

        same = bid = self.bids.item(agent)
        for other in np.linspace(bid, bid * ENVY_TOLERANCE, ENVY_SCAN + 1)[1:].tolist():
            if not is_same(other):
                break
            same = other
        else:
            return 0.0
        while same - other > bid * ENVY_TOLERANCE and other < (middle := (same + other) / 2) < same:
            same, other = (middle, other) if is_same(middle) else (same, middle)
        return same
