"""Meeting a step vector, or learning a nogood from the failure."""

from itertools import combinations

import numpy as np

from solvers.exact.icts.incremental import IncrementalSearch
from solvers.exact.icts.lazy import ROUTED, UNDECIDED
from solvers.exact.icts.loosening import Loosening
from solvers.exact.nogoods.store import Nogood
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import Route
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.groups import Pairs
from solvers.routing.mdd.timeless import MOST_AGENTS, fails_at_any_time

_FIRST_BUDGET = 2**17
_LEAST_TO_LOOSEN = 20_000
_LONG_WAIT = 16


class Router:
    """Routes the agents of one motion, changing as few routes as it can between requests."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self._motion, self._tables = motion, tables
        self._search = IncrementalSearch(motion, tables.from_start)
        self._pairs = Pairs(tables)
        self._last_steps = motion.soonest

    @property
    def routes(self) -> list[Route | None]:
        """The plan that met the last request."""
        return self._search.routes

    @property
    def work(self) -> int:
        return self._search.work

    def meet(
        self, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Route every agent to arrive from `earliest` to `steps` [n], or return why not.

        `costs` only says which deadlines of a nogood are most worth putting off.
        """
        search, began, budget = self._search, self.work, _FIRST_BUDGET
        put_off, self._last_steps = steps > self._last_steps, steps
        search.ask(earliest, steps)
        while (answer := search.run(budget, clock)) == UNDECIDED:
            if nogood := self._refute_a_few(earliest, steps, costs, clock):
                return nogood
            budget *= 2
        if answer == ROUTED:
            return None
        budget = _LEAST_TO_LOOSEN + self.work - began
        loosening = Loosening(search, self._motion, earliest, budget, clock)
        return loosening.nogood(steps, costs, put_off)

    def _refute_a_few(
        self, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Look among the agents with most conflicts for two proofs that clause learning is slow at.

        One is mutex propagation, for a pair. The other is for agents that wait long in the garage:
        clause learning would have them enter a step sooner, again and again, back to the release.
        """
        active = self._search.most_active(MOST_AGENTS)
        for pair in combinations(active[:3], 2):
            if nogood := self._pairs.refute(pair, earliest, steps, costs, clock):
                return nogood
        waits = earliest - self._motion.soonest
        windows = [(a, earliest.item(a), steps.item(a)) for a in active if waits[a] > _LONG_WAIT]
        for size in range(3, len(windows) + 1):
            if fails_at_any_time(self._tables, windows[:size], clock):
                return tuple((agent, first, last + 1) for agent, first, last in windows[:size])
        return None
