"""The reservation table: who holds each vertex when.

A *stay* is a run of times for which one agent holds one vertex. A vertex's stays lie side by side
in order of time, and end with a sentinel that never begins. The free times just before a stay are
a *safe interval*, which goes by that stay's number. Memory follows the lengths of the routes, and
never the times themselves.

It keeps stays, not single visits, because SIPP steps from one safe interval to the next.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf

FOREVER = 2**31 - 2
"""When the last stay of an agent that parks on its goal ends."""

NOBODY = -1

# The columns of `ReservationTable.slabs` and of `stays`, and the entries of `counts`.
FIRST, COUNT, ROOM = range(3)
BEGINS, ENDS, OWNER = range(3)
USED, SHORT_OF = range(2)

# Bits of `counts[SHORT_OF]`: what a kernel found too small. It then acts as if there were no route.
STAYS, ROUTE, QUEUE, BUCKETS = 1, 2, 4, 8

_FIRST_ROOM = 2


class ReservationTable(NamedTuple):
    """The routes of n agents, and the same traffic by vertex.

    Attributes:
        slabs: [V, 3]. A vertex has COUNT stays from number FIRST on, and ROOM for some more.
        stays: [any, 3]. An OWNER from n on is reserved traffic, which has no row.
        rows, sizes: The agents' routes, as in `RouteRows`.
        counts: How many stays the slabs have USED, and what a kernel was SHORT_OF.
        parks: Whether agents stay on the last vertex of their routes.
    """

    slabs: np.ndarray
    stays: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray
    counts: np.ndarray
    parks: bool


def empty_table(n_vertices: int, n_agents: int, longest: int, parks: bool) -> ReservationTable:
    """A table with room for routes of `longest` vertices."""
    used = _FIRST_ROOM * n_vertices
    slabs = np.zeros((n_vertices, 3), np.int32)
    slabs[:, FIRST], slabs[:, ROOM] = np.arange(0, used, _FIRST_ROOM), _FIRST_ROOM
    stays = np.empty((2 * used, 3), np.int32)
    stays[:used:_FIRST_ROOM] = FOREVER + 1, FOREVER, NOBODY
    rows, sizes = np.zeros((n_agents, longest + 1), np.int32), np.zeros(n_agents, np.int64)
    return ReservationTable(slabs, stays, rows, sizes, np.array([used, 0]), parks)


@leaf
def sentinel(table: ReservationTable, vertex: int) -> int:
    """The stay that closes a vertex's list, and so its last safe interval."""
    return int(table.slabs[vertex, FIRST] + table.slabs[vertex, COUNT])


@leaf
def stay_from(table: ReservationTable, vertex: int, time: int) -> int:
    """The first stay on `vertex` that is not over before `time`."""
    stay, count = int(table.slabs[vertex, FIRST]), int(table.slabs[vertex, COUNT])
    while count > 0:
        half = count >> 1
        over = table.stays[np.uint32(stay + half), ENDS] < time
        stay += half + 1 if over else 0
        count = count - half - 1 if over else half
    return stay


@leaf
def holder(table: ReservationTable, vertex: int, time: int) -> int:
    """Who is on `vertex` at `time`, or `NOBODY`."""
    stay = stay_from(table, vertex, time)
    return int(table.stays[stay, OWNER]) if table.stays[stay, BEGINS] <= time else NOBODY


@leaf
def _copy_stay(stays: np.ndarray, source: int, target: int) -> None:
    for column in range(3):
        stays[np.uint32(target), column] = stays[np.uint32(source), column]


@leaf
def _drop(table: ReservationTable, route: np.ndarray, size: int) -> None:
    """Take out the stays of `route[:size]`."""
    for place in range(1, size):
        vertex = route[place]
        if place == 1 or vertex != route[place - 1]:
            first = stay_from(table, vertex, route[0] + place - 1)
            for stay in range(first, sentinel(table, vertex)):
                _copy_stay(table.stays, stay + 1, stay)
            table.slabs[vertex, COUNT] -= 1


@leaf
def _make_room(table: ReservationTable, vertex: int) -> bool:
    """Move a full slab to the end of `stays`, at twice the size."""
    old, new, room = table.slabs[vertex, FIRST], table.counts[USED], table.slabs[vertex, ROOM]
    if new + 2 * room > len(table.stays):
        table.counts[SHORT_OF] |= STAYS
        return False
    for stay in range(room):
        _copy_stay(table.stays, old + stay, new + stay)
    table.slabs[vertex, FIRST], table.slabs[vertex, ROOM] = new, 2 * room
    table.counts[USED] += 2 * room
    return True


@leaf
def hold(table: ReservationTable, owner: int, route: np.ndarray, size: int) -> bool:
    """Put in the stays of `route[:size]`, all or none.

    Slabs never shrink, so routes that the table has held together always fit again.
    """
    slabs, stays, place = table.slabs, table.stays, 1
    while place < size:
        vertex, begins, first = route[place], route[0] + place - 1, place
        if slabs[vertex, COUNT] + 1 == slabs[vertex, ROOM] and not _make_room(table, vertex):
            _drop(table, route, first)
            return False
        while place < size and route[place] == vertex:
            place += 1
        slabs[vertex, COUNT] += 1
        stay = sentinel(table, vertex)
        while stay > slabs[vertex, FIRST] and stays[np.uint32(stay - 1), BEGINS] > begins:
            _copy_stay(stays, stay - 1, stay)
            stay -= 1
        parked = table.parks and place == size and owner < len(table.sizes)
        stays[stay, BEGINS], stays[stay, OWNER] = begins, owner
        stays[stay, ENDS] = FOREVER if parked else begins + place - first - 1
    return True


@leaf
def reserve(table: ReservationTable, agent: int, size: int) -> bool:
    """Give an agent that has no route the one in `rows[agent, :size]`."""
    fits = hold(table, agent, table.rows[agent], size)
    table.sizes[agent] = size if fits else 0
    return fits


@leaf
def release(table: ReservationTable, agent: int) -> None:
    """Take an agent's route out. Its row is left as it is."""
    _drop(table, table.rows[agent], table.sizes[agent])
    table.sizes[agent] = 0
