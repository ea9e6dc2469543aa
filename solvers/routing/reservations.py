"""Who holds each vertex when. Its size follows the routes' lengths, never the times themselves."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf

# Columns of `Timetable.slabs`, and entries of `Timetable.counts`.
FIRST, COUNT, ROOM = 0, 1, 2
USED, SHORT_OF, STAMP, RANDOM, WORK = range(5)

# Bits of `counts[SHORT_OF]`: what a kernel found too small. It then acts as if there were no route.
VISITS, ROUTE, QUEUE, DELAYS = 1, 2, 4, 8


class Timetable(NamedTuple):
    """Vertex v has `slabs[v, COUNT]` visits, from `slabs[v, FIRST]` on in `times` and `owners`.

    They are in order of time, and a slab always has room for one more. Agent i's route is
    `rows[i, :sizes[i]]`.
    """

    slabs: np.ndarray
    times: np.ndarray
    owners: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray
    counts: np.ndarray


@leaf
def draw(table: Timetable, below: int) -> int:
    """A pseudo-random number from 0 up to `below`, from the table's own state."""
    table.counts[RANDOM] = table.counts[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((table.counts[RANDOM] >> 33) & 0x7FFFFFFF) * below) >> 31


@leaf
def first_from(table: Timetable, vertex: int, time: int) -> int:
    """The place of the first visit to `vertex` at or after `time`, or the end of its slab."""
    place, count = table.slabs[vertex, FIRST], table.slabs[vertex, COUNT]
    while count > 0:
        half = count >> 1
        early = table.times[place + half] < time
        place += (half + 1) * early
        count = count - half - 1 if early else half
    return place


@leaf
def end_of(table: Timetable, vertex: int) -> int:
    return table.slabs[vertex, FIRST] + table.slabs[vertex, COUNT]


@leaf
def holder(table: Timetable, vertex: int, time: int) -> int:
    """The agent on `vertex` at `time`, or -1."""
    place = first_from(table, vertex, time)
    return (
        table.owners[place] if place < end_of(table, vertex) and table.times[place] == time else -1
    )


@leaf
def release(table: Timetable, agent: int) -> None:
    """Take an agent's route out. Its row is left as it is."""
    for step in range(1, table.sizes[agent]):
        vertex = table.rows[agent, step]
        first = first_from(table, vertex, table.rows[agent, 0] + step - 1)
        table.slabs[vertex, COUNT] -= 1
        for place in range(first, end_of(table, vertex)):
            table.times[place], table.owners[place] = (
                table.times[place + 1],
                table.owners[place + 1],
            )
    table.sizes[agent] = 0


@leaf
def reserve(table: Timetable, agent: int, size: int) -> bool:
    """Put in the route `rows[agent, :size]`. Slabs never shrink, so one that fitted fits again."""
    slabs, times, owners = table.slabs, table.times, table.owners
    for step in range(1, size):
        vertex, time = table.rows[agent, step], table.rows[agent, 0] + step - 1
        if slabs[vertex, COUNT] + 1 == slabs[vertex, ROOM]:
            old, new = slabs[vertex, FIRST], table.counts[USED]
            if new + 2 * slabs[vertex, ROOM] > len(times):
                table.counts[SHORT_OF] |= VISITS
                release(table, agent)
                return False
            for visit in range(slabs[vertex, COUNT]):
                times[new + visit], owners[new + visit] = times[old + visit], owners[old + visit]
            slabs[vertex, FIRST], slabs[vertex, ROOM] = new, 2 * slabs[vertex, ROOM]
            table.counts[USED] += slabs[vertex, ROOM]
        place = end_of(table, vertex)
        while place > slabs[vertex, FIRST] and times[place - 1] > time:
            times[place], owners[place] = times[place - 1], owners[place - 1]
            place -= 1
        times[place], owners[place] = time, agent
        slabs[vertex, COUNT] += 1
        table.sizes[agent] = step + 1
    return True
