"""A conflict-free timetable for a whole fleet, with the memory that its kernels need."""

import numpy as np

from solvers.clock import Clock
from solvers.lns.blockers import Sweep
from solvers.lns.moves import MOST_MOVED, Terms, Undo, fill, force, load, measure, move, take_back
from solvers.motion import Motion
from solvers.routing import reservations
from solvers.routing.reservations import COUNT, FIRST, RANDOM, ROOM, SHORT_OF, USED, Timetable
from solvers.routing.sipp import QUEUE_COLUMNS, Compass, Scratch
from solvers.task import OUT, Route, Routes

MOST_TABLE_ENTRIES = 2**28
"""1 GB of distances. A larger fleet shares tables, and finds some distances again and again."""

_ENTRIES_AT_ONCE = 2**22
_FIRST_ROOM = 2


def _doubled(array: np.ndarray, axis: int = 0, fill_with: int = 0) -> np.ndarray:
    return np.concatenate((array, np.full_like(array, fill_with)), axis)


class Fleet:
    """Routes for the agents of `motion`."""

    def __init__(self, motion: Motion, seed: int, clock: Clock) -> None:
        count, size = motion.n_agents, motion.graph.n_vertices
        rows = max(1, min(count, MOST_TABLE_ENTRIES // size))
        self._compass = Compass(
            motion.graph.adjacency,
            motion.starts.astype(np.int64),
            motion.goals.astype(np.int64),
            np.empty((rows, size), np.int32),
            np.full(rows, -1),
            np.empty(size, np.int32),
        )
        self.distances = np.empty(count, np.int64)
        batch = max(1, _ENTRIES_AT_ONCE // size)
        for first in range(0, count, batch):
            clock.check()
            measure(self._compass, first, min(count, first + batch), self.distances)
        visits, longest = 2 * _FIRST_ROOM * size, int(self.distances.max()) + 2
        self._table = Timetable(
            np.zeros((size, 3), np.int32),
            np.zeros(visits, np.int32),
            np.zeros(visits, np.int32),
            np.zeros((count, longest), np.int32),
            np.zeros(count, np.int32),
            np.zeros(5, np.int64),
        )
        self._table.counts[RANDOM] = np.random.default_rng(seed).integers(2**62)
        self._scratch = Scratch(
            np.zeros((1024, QUEUE_COLUMNS), np.int32),
            np.full(64, -1, np.int32),
            np.zeros((visits, 2), np.int32),
        )
        self._sweep = Sweep(np.full(size, np.inf), np.zeros(size, np.int64))
        self._undo = Undo(
            np.zeros(MOST_MOVED, np.int64),
            np.zeros((MOST_MOVED, longest), np.int32),
            np.zeros(MOST_MOVED, np.int64),
        )
        self.clear()

    def clear(self) -> None:
        """Send everybody back to the garage."""
        slabs = self._table.slabs
        slabs[:] = 0
        slabs[:, FIRST], slabs[:, ROOM] = _FIRST_ROOM * np.arange(len(slabs)), _FIRST_ROOM
        self._table.counts[USED] = _FIRST_ROOM * len(slabs)
        self._table.sizes[:] = 0

    @property
    def footprints(self) -> np.ndarray:
        """How much scarce room [n] each route takes: busy vertices count for far more.

        An agent without a route is given the mean.
        """
        scarcity = self._table.slabs[:, COUNT].astype(float) ** 3
        taken = np.array([0.0 if r is None else scarcity[r[1:]].sum() for r in self.routes])
        return np.where(taken > 0, taken, max(1.0, taken.mean()))

    @property
    def steps(self) -> np.ndarray:
        sizes = self._table.sizes.astype(np.int64)
        return np.where(sizes > 0, self._table.rows[:, 0] + sizes - 2, OUT)

    @property
    def routes(self) -> list[Route | None]:
        rows = zip(self._table.rows, self._table.sizes.tolist(), strict=True)
        return [row[:size].copy() if size else None for row, size in rows]

    def fill(self, order: np.ndarray, terms: Terms, clock: Clock) -> None:
        """Prioritised planning: route each agent of `order` around those before it."""
        while len(order):
            clock.check()
            order = order[fill(self._compass, self._table, self._scratch, terms, order) :]
            self._grow()

    def move(self, seed: int, terms: Terms, lifting: bool, leeway: float, steps: np.ndarray) -> int:
        """See `moves.move`."""
        table, scratch = self._table, self._scratch
        count = move(
            self._compass,
            table,
            scratch,
            self._sweep,
            terms,
            self._undo,
            seed,
            lifting,
            leeway,
            steps,
        )
        self._grow()
        return count

    def force(self, agent: int, terms: Terms) -> list[int]:
        """Route `agent` in its window, and return who now has no route because of it."""
        table, undo = self._table, self._undo
        count = force(self._compass, table, self._scratch, self._sweep, terms, agent, undo.agents)
        ousted: list[int] = undo.agents[:count].tolist()
        self._grow()
        return ousted

    def restore(self, routes: Routes) -> None:
        """Go back to `routes`, which this fleet has held since it was last cleared."""
        sizes = np.array([0 if route is None else len(route) for route in routes])
        self._table.slabs[:, COUNT] = self._table.sizes[:] = 0
        for row, route in zip(self._table.rows, routes, strict=True):
            if route is not None:
                row[: len(route)] = route
        load(self._table, sizes)

    def take_back(self, count: int) -> None:
        take_back(self._table, self._undo, count)

    def _grow(self) -> None:
        """Double whatever the last kernel found too small."""
        table, scratch = self._table, self._scratch
        short_of = table.counts.item(SHORT_OF)
        if short_of & reservations.VISITS:
            self._table = table._replace(times=_doubled(table.times), owners=_doubled(table.owners))
            self._scratch = scratch._replace(reached=_doubled(scratch.reached))
        elif short_of & reservations.ROUTE:
            self._table = table._replace(rows=_doubled(table.rows, axis=1))
            self._undo = self._undo._replace(rows=_doubled(self._undo.rows, axis=1))
        elif short_of & reservations.QUEUE:
            self._scratch = scratch._replace(queue=_doubled(scratch.queue))
        elif short_of & reservations.DELAYS:
            self._scratch = scratch._replace(buckets=_doubled(scratch.buckets, fill_with=-1))
        table.counts[SHORT_OF] = 0
