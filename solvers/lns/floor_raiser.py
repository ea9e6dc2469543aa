"""Lifting the worst off, which no small move may do: everybody is forced above a higher floor."""

import math

import numpy as np

from fair_mapf_env.problem.tolerance import merge_ties
from solvers.lns.delay_costs import delay_costs_for
from solvers.lns.first_plan import windows_under
from solvers.lns.mover import Mover
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.windows import Floor
from solvers.routing.sipp.traffic import Traffic

_FORCES = 256


class FloorRaiser:
    """Raises the least score of `traffic` towards `top_floor`, between rounds of moves.

    It takes at most about half of the work, since the moves make the room that it needs.
    """

    def __init__(
        self, progress: Progress, traffic: Traffic, mover: Mover, top_floor: Floor
    ) -> None:
        self._progress, self._traffic, self._mover = progress, traffic, mover
        self._top_floor = top_floor
        self._lifted, self._next_round, self._work = 1, 1, 0

    def take_turn(self, round_number: int, clock: Clock) -> None:
        """Lift more agents at once after a success, and fewer after a failure."""
        traffic, patience = self._traffic, math.isqrt(round_number)
        while round_number >= self._next_round and 2 * self._work <= traffic.work:
            before = traffic.work
            has_risen = self._raise(_FORCES * patience + 4 * self._lifted, clock)
            self._work += traffic.work - before
            self._lifted = 2 * self._lifted if has_risen else self._lifted // 4
            if self._lifted == 0:
                # A floor that has stuck seldom rises again, so it is tried ever less often.
                self._lifted, self._next_round = 1, (patience + 1) ** 2

    def _raise(self, budget: int, clock: Clock) -> bool:
        query, traffic = self._progress.query, self._traffic
        scores = query.welfare(traffic.steps)
        last = np.argsort(merge_ties(scores, query.values), kind="stable")[: self._lifted][-1]
        floor = Floor(scores.item(last) + query.costs.item(last) / 2, query.values.item(last))
        windows = windows_under(query, min(floor, self._top_floor), clock)
        if windows is None or windows.optional.any() or (traffic.steps <= windows.latest).all():
            return False
        routes = traffic.routes
        if self._mover.fit(delay_costs_for(query, windows, scores), budget, clock):
            self._progress.offer(traffic.routes)
            return True
        traffic.load(routes)
        return False
