"""One clause-learning search for a motion, asked again and again with other windows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solvers.exact.icts.lazy import CRAMPED, UNDECIDED, Agenda, search
from solvers.exact.icts.memory import enlarged, first_state
from solvers.exact.icts.visits import HeldRoutes
from solvers.exact.sat.formula import CONFLICTS, VARIABLES, WORK
from solvers.model.clock import WORK_IN_PYTHON, Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT, Route, make_route

_WORK_AT_ONCE = 2**20
_FIRST_MEMORY = 3000
"""The conflicts for which a clause is kept without serving. They grow, so that a search ends."""


class IncrementalSearch:
    """Keeps its routes and its clauses from one question to the next.

    Work is counted in steps of the kernels, not in seconds, so that equal inputs give equal plans.
    """

    def __init__(self, motion: Motion, from_start: np.ndarray) -> None:
        self._motion, self._state = motion, first_state(motion, from_start)
        self._agenda = Agenda(
            counts=np.zeros(3, np.int64),
            barriers=np.zeros(4, np.int64),
            dirty=np.zeros(motion.n_agents, np.int64),
            core=np.zeros(motion.n_agents, np.int64),
            is_dirty=np.zeros(motion.n_agents, bool),
            may_conflict=np.zeros(motion.n_agents, bool),
        )
        self._memory, self._forgot_at, self._has_begun = _FIRST_MEMORY, 0, False

    @property
    def work(self) -> int:
        return int(self._state.formula.counts[WORK])

    def ask(self, earliest: np.ndarray, latest: np.ndarray) -> None:
        """Set the windows [n] for `run`. An agent whose latest is OUT takes no part."""
        self._state.trips.earliest[:], self._state.trips.latest[:] = earliest, latest
        self._has_begun = False

    def run(self, budget: int, clock: Clock) -> int:
        """Search on for `budget` work. Returns ROUTED, REFUTED or UNDECIDED."""
        stop = self.work + budget
        while (work := self.work) < stop:
            answer = self._go_on(min(stop, work + _WORK_AT_ONCE))
            if answer == CRAMPED:
                self._state = enlarged(self._state, self._motion)
            clock.check(WORK_IN_PYTHON + self.work - work)
            if answer not in (CRAMPED, UNDECIDED):
                return answer
        return UNDECIDED

    def _go_on(self, until: int) -> int:
        counts = self._state.formula.counts
        forgets = counts.item(CONFLICTS) > self._forgot_at + self._memory
        if forgets:
            self._forgot_at = counts.item(CONFLICTS)
            self._memory += self._memory // 10
        afresh, self._has_begun = forgets or not self._has_begun, True
        while counts.item(VARIABLES) + 2 * self._motion.n_agents > len(self._state.formula.trail):
            self._state = enlarged(self._state, self._motion)
        return search(self._state, self._agenda, until, afresh, self._memory * forgets)

    @property
    def core(self) -> np.ndarray:
        """Once REFUTED, deadlines [n] that cannot all be kept: as asked, later, or OUT."""
        return self._agenda.core.copy()

    @property
    def routes(self) -> list[Route | None]:
        """Once ROUTED, the plan."""
        visits, firsts = self._state.visits, self._state.visits.first[:-1]
        ends = firsts + visits.size * (self._state.trips.latest < OUT)
        spans = zip(visits.time[firsts].tolist(), firsts.tolist(), ends.tolist(), strict=True)
        vertex, parks, routes = visits.vertex, self._motion.parks, list[Route | None]()
        for entry, first, end in spans:
            # One that parks is held on its goal up to its deadline, but its route ends on arrival.
            while parks and end - first > 1 and vertex[end - 1] == vertex[end - 2]:
                end -= 1
            routes.append(make_route(entry, vertex[first:end]) if end > first else None)
        return routes

    def most_active(self, count: int) -> list[int]:
        """Up to `count` of the agents that take part, by their share in recent conflicts."""
        trips, _, facts, formula, _ = self._state
        made = slice(1, formula.counts[VARIABLES])
        on_vertices = formula.activity[made] * (facts.what[made] >= 0)
        shares = np.bincount(facts.agent[made], on_vertices, len(trips.latest))
        shares[trips.latest == OUT] = 0
        return [a for a in np.argsort(-shares, kind="stable")[:count].tolist() if shares[a] > 0]

    @contextmanager
    def keeping_routes(self) -> Iterator[None]:
        """Put the routes back afterwards, as those of a part would conflict with the rest."""
        kept = HeldRoutes(*(array.copy() for array in self._state.visits))
        try:
            yield
        finally:
            self._state = self._state._replace(visits=kept)
