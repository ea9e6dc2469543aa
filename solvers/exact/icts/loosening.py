"""From a refutation to a nogood: put off each deadline, or drop its agent, while it still fails.

A refutation of "A by 5, B by 7 and C by 9" may hold as well for "A by 12 and B by 7". That one
nogood rules out every step vector that would otherwise be tried with A from 6 to 12.
"""

import heapq

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from solvers.exact.icts.incremental import IncrementalSearch
from solvers.exact.icts.lazy import REFUTED
from solvers.exact.nogoods.store import Nogood
from solvers.model.clock import Clock, OutOfRoom
from solvers.model.motion import Motion
from solvers.model.routes import OUT, arrival
from solvers.routing.distances import distances_round

_FAR_DEARER = 4
_SINGLE_STEPS = 3


class Loosening:
    """The deadlines [n] of a refutation, each test of which may take `budget` work.

    Later deadlines are harder to refute. For a pair, as in a corridor, that is only polynomial, so
    its budget grows with each test that succeeds.
    """

    def __init__(
        self,
        search: IncrementalSearch,
        motion: Motion,
        earliest: np.ndarray,
        budget: int,
        clock: Clock,
    ) -> None:
        self._search, self._motion, self._earliest = search, motion, earliest
        self._budget, self._clock = budget, clock
        self._deadlines = search.core
        self._never: int | None = None

    def nogood(self, steps: np.ndarray, costs: np.ndarray, put_off: np.ndarray) -> Nogood:
        """Put off the deadlines for as long as the group still fails, the cheapest agent first.

        The high level would delay that agent next, so its deadline matters most. Once one delay is
        known to help, agents whose delays cost far more are not tested. The exception is an agent
        that the high level has just `put_off` [n], which gets one test.
        """
        # Rounded, so that the order is the same in any currency.
        rates, asked = (costs / (costs.max() or 1)).astype(np.float32).tolist(), steps.tolist()
        ways = [(0.0, agent, 0) for agent in self._members()]
        cheapest = np.inf
        with self._search.keeping_routes():
            while ways:
                queued_cost, agent, steps_won = heapq.heappop(ways)
                deadline = self._deadlines.item(agent)
                cost = (deadline + 1 - asked[agent]) * rates[agent]
                is_dear = cost > _FAR_DEARER * cheapest
                if deadline == OUT or (is_dear and (steps_won or not put_off[agent])):
                    continue
                if cost > queued_cost:
                    heapq.heappush(ways, (cost, agent, steps_won))
                elif not self._still_fails(agent, deadline + 1):
                    cheapest = min(cheapest, cost)
                elif steps_won < _SINGLE_STEPS:
                    heapq.heappush(ways, (cost, agent, steps_won + 1))
                elif self._deadlines[agent] < OUT:
                    self._leap(agent)
        later = (self._deadlines + 1).tolist()
        return tuple(
            (agent, self._earliest.item(agent), OUT if agent == self._never else later[agent])
            for agent in self._members()
        )

    def _members(self) -> list[int]:
        members: list[int] = (self._deadlines < OUT).nonzero()[0].tolist()
        return members

    def _leap(self, agent: int) -> None:
        """Drop an agent if the rest fail without it, or bisect for its last failing deadline."""
        first = self._deadlines.item(agent) - 1
        if len(self._members()) > 1 and self._still_fails(agent, OUT):
            return
        enough = self._time_enough(agent, self._deadlines)
        passes = enough + 1
        while passes - (fails := self._deadlines.item(agent)) > 1:
            trial = min(2 * fails - first, (fails + passes) // 2)
            if not self._still_fails(agent, trial):
                passes = trial
        if self._never is None and enough <= fails and self._is_never(agent, self._deadlines):
            self._never = agent

    def _is_never(self, agent: int, failing: np.ndarray) -> bool:
        """Whether deadlines that fail would do so however late `agent` were."""
        return self._time_enough(agent, failing) <= failing.item(agent) < OUT

    def _time_enough(self, agent: int, deadlines: np.ndarray) -> int:
        """A deadline that `agent` can keep if it can arrive at all while the others keep theirs.

        Once they and the reserved traffic are done, it can walk straight round the parked ones.
        """
        motion, others = self._motion, deadlines < OUT
        others[agent] = False
        ends = [*deadlines[others].tolist(), *map(arrival, motion.reserved)]
        done = int(max([self._earliest.item(agent), *ends]))
        walls = motion.goals[others & motion.parks].astype(np.int64)
        lengths = distances_round(motion.graph.reverse, motion.goals.item(agent), walls)
        return done + 1 + int(lengths[lengths < UNREACHABLE].max())

    def _still_fails(self, agent: int, deadline: int) -> bool:
        """Try another deadline for `agent`, and keep the refutation if there is one."""
        trial = self._deadlines.copy()
        trial[agent] = deadline
        if self._never is not None:
            trial[self._never] = max(trial[self._never], self._time_enough(self._never, trial))
        self._search.ask(self._earliest, trial)
        began = self._search.work
        try:
            if self._search.run(self._budget, self._clock) != REFUTED:
                return False
        except OutOfRoom:
            return False
        if len(self._members()) <= 2:
            self._budget += (self._search.work - began) // 2
        core = self._search.core
        if self._never is not None and core[self._never] == OUT:
            self._never = None
        # Later deadlines for the others may leave the one that is never in time short of enough.
        keeps_never = self._never is None or self._is_never(self._never, core)
        self._deadlines = core if keeps_never else trial
        return True
