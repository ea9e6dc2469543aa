"""Auctions whose plans are too many to list: every question about a bid is put to a planner."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fair_mapf_env.problem.instance import Instance
from mechanism.allocation.listed import Terms
from mechanism.outcome import NoPlanError, NotProvedError
from mechanism.payments.curve import CRITICAL, NONE, Stairs, critical_bid, price, staircase
from solvers.clock import Clock
from solvers.exact import ExactSolver
from solvers.task import OUT, Progress, Task, steps_of

ENVY_SCAN = 32
ENVY_TOLERANCE = 1e-7
"""Under an envy limit, the critical bid is found to within this share of the bid."""

# An edge is checked this far to each side, in welfare: well above what the planner calls a tie.
_NUDGE = 1e-11
# At this many times the largest value or bid, an agent outweighs all its rivals.
_OVERWHELMING = 1e6


class Auction:
    """The best plan for `task`, whose costs are the bids, and what other bids would have got.

    All its solves share one planner, so each starts from the nogoods and routes of those before.
    That planner is new: which of two equal plans wins must not depend on earlier auctions.
    """

    def __init__(self, instance: Instance, task: Task, terms: Terms, clock: Clock) -> None:
        self._task, self._terms, self._clock = task, terms, clock
        self._planner = ExactSolver(task.motion)
        best = self._prove(Progress(task))
        if best.routes is None:
            raise NoPlanError.of(instance, task.epsilon)
        self.routes, self.steps = best.routes, steps_of(best.routes)
        self._welfare = task.welfare(self.steps)
        self._gives_way = self._welfare < task.welfare(task.motion.soonest)

    def payment(self, agent: int) -> float:
        terms, bid, steps = self._terms, self._task.costs.item(agent), self.steps.item(agent)
        if steps == OUT or terms.payment == NONE or (terms.payment == CRITICAL and not bid * steps):
            return 0.0
        if terms.clarke[agent]:
            return self._harm(agent)
        if self._task.epsilon is not None:
            return self._search_critical_bid(agent) * steps
        if terms.payment == CRITICAL:
            stairs = self._stairs(agent, lambda known: (critical_bid(known, bid, steps), bid))
        else:
            stairs = self._stairs(agent, lambda _: (bid, math.inf))
        return price(terms.payment, stairs, terms.values.item(agent), bid, steps)

    def stairs(self, agent: int) -> Stairs:
        """The whole staircase of `agent`. There must be no envy limit."""
        return self._stairs(agent, lambda _: (0.0, math.inf))

    def _prove(self, progress: Progress) -> Progress:
        if not self._planner.run(progress, self._clock).proved:
            raise NotProvedError
        return progress

    def _steps_for(self, agent: int, bid: float) -> np.ndarray | None:
        bids = self._task.costs.copy()
        bids[agent] = bid
        routes = self._prove(Progress(replace(self._task, costs=bids))).routes
        return None if routes is None else steps_of(routes)

    def _harm(self, agent: int) -> float:
        """The welfare that the others would gain if `agent` stayed at home."""
        if np.count_nonzero(self._gives_way) == self._gives_way[agent]:
            return 0.0
        values, held, routes = self._task.values.copy(), self._welfare.copy(), list(self.routes)
        values[agent], held[agent], routes[agent] = 0.0, 0.0, None
        # With the plan in hand to beat, an agent that is in no nogood is settled without routing.
        best = self._prove(Progress(replace(self._task, values=values), None, routes, held)).welfare
        if best is None or best is held:
            return 0.0
        return min(math.fsum((best - held).tolist()), self._welfare.item(agent))

    def _stairs(self, agent: int, span: Callable[[Stairs], tuple[float, float]]) -> Stairs:
        """Stairs that are right over the bids in `span(stairs)`.

        The stairs of the plans known so far need no search. If the planner has no new plan on
        either side of any edge, they are the true ones: a stair that is right at both ends is right
        between them.
        """
        task, ranking = self._task, self._terms.ranking
        plans, tried = {self.steps.tobytes(): self.steps}, set()
        while True:
            known = np.array(list(plans.values()))
            stairs = staircase(ranking, known, task.values, task.costs, agent)
            for bid in self._checkpoints(stairs, *span(stairs)):
                if bid not in tried:
                    tried.add(bid)
                    steps = self._steps_for(agent, bid)
                    if steps is not None and plans.setdefault(steps.tobytes(), steps) is steps:
                        break
            else:
                return stairs

    def _checkpoints(self, stairs: Stairs, least: float, most: float) -> list[float]:
        size = max(self._terms.ranking.scale, np.abs(self._welfare).max())
        bids = []
        for stair, edge in enumerate(stairs.edges[:-1].tolist()):
            steps = stairs.steps.item(max(stair - 1, 0))
            nudge = _NUDGE * (edge + size / (steps if 0 < steps < OUT else 1))
            if least - nudge <= edge <= most + nudge:
                bids += [bid for bid in (edge + nudge, edge - nudge) if bid > 0]
        if most == math.inf and not self._task.opt_out:
            bids.append(_OVERWHELMING * len(self.steps) * max(size, self._task.costs.max()))
        return bids

    def _search_critical_bid(self, agent: int) -> float:
        """Scan down from the bid until the steps change, then bisect.

        An envy limit lets the steps change and change back, so bisection alone could go astray.
        """

        def is_same(bid: float) -> bool:
            steps = self._steps_for(agent, bid)
            return steps is not None and steps[agent] == self.steps[agent]

        same = bid = self._task.costs.item(agent)
        for other in np.linspace(bid, bid * ENVY_TOLERANCE, ENVY_SCAN + 1)[1:].tolist():
            if not is_same(other):
                break
            same = other
        else:
            return 0.0
        while same - other > bid * ENVY_TOLERANCE and other < (middle := (same + other) / 2) < same:
            same, other = (middle, other) if is_same(middle) else (same, middle)
        return same
