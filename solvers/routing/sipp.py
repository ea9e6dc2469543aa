"""The earliest route through the gaps of a timetable.

Safe interval path planning (Phillips and Likhachev 2011). A state is a gap between two visits to a
vertex, named by the place of the later one. From the garage, every gap of the start can be entered.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE, Adjacency, flood
from fair_mapf_env.support.jit import leaf
from solvers.routing.reservations import (
    COUNT,
    DELAYS,
    FIRST,
    QUEUE,
    ROUTE,
    SHORT_OF,
    STAMP,
    WORK,
    Timetable,
    draw,
    end_of,
    first_from,
    reserve,
)

_FOREVER = 2**31 - 2

# Columns of `Scratch.queue`.
_VERTEX, _GAP, _TIME, _PARENT, _NEXT = range(5)
QUEUE_COLUMNS = 5


class Compass(NamedTuple):
    """The agents' ends [n], and distances to their goals in as many `tables` as memory allows.

    Agent i uses row `i % len(tables)`; `holders` says whose distances a row has now.
    """

    graph: Adjacency
    starts: np.ndarray
    goals: np.ndarray
    tables: np.ndarray
    holders: np.ndarray
    frontier: np.ndarray


class Scratch(NamedTuple):
    """A search's `queue`, the last entry at each delay, and each gap's (stamp, earliest time)."""

    queue: np.ndarray
    buckets: np.ndarray
    reached: np.ndarray


@leaf
def table_of(compass: Compass, agent: int) -> int:
    """The row of `tables` with the distances to an agent's goal, filled in if need be."""
    row = agent % len(compass.tables)
    if compass.holders[row] != agent:
        compass.holders[row] = agent
        for vertex in range(compass.tables.shape[1]):
            compass.tables[row, vertex] = UNREACHABLE
        flood(compass.graph, compass.goals[agent], compass.tables[row], compass.frontier)
    return row


@leaf
def _closes(table: Timetable, vertex: int, gap: int) -> int:
    """The last free time of a gap."""
    return table.times[gap] - 1 if gap < end_of(table, vertex) else _FOREVER


@leaf
def _push(
    scratch: Scratch, entry: int, delay: int, vertex: int, gap: int, time: int, parent: int
) -> int:
    """Queue a state as `entry`, if there is room. Returns the next entry."""
    if entry < len(scratch.queue):
        row = scratch.queue[entry]
        row[_VERTEX], row[_GAP], row[_TIME], row[_PARENT] = vertex, gap, time, parent
        row[_NEXT], scratch.buckets[delay] = scratch.buckets[delay], entry
    return entry + 1


@leaf
def _enter(
    table: Timetable, scratch: Scratch, entry: int, start: int, time: int, opens: int, most: int
) -> int:
    """Queue the first entry from the garage at or after `time`, if its delay is within `most`."""
    gap = first_from(table, start, time)
    while time > _closes(table, start, gap):
        time, gap = time + 1, gap + 1
    if time - opens > most:
        return entry
    scratch.reached[gap, 0], scratch.reached[gap, 1] = table.counts[STAMP], time
    return _push(scratch, entry, time - opens, start, gap, time, -1)


@leaf
def _quietest(graph: Adjacency, table: Timetable, to_goal: np.ndarray, vertex: int) -> int:
    """Which of a vertex's edges leads nearer the goal through the least traffic, roughly."""
    best, least, noise = 0, 2**62, draw(table, 2**30)
    for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
        to, noise = graph.targets[edge], noise >> 3
        traffic = (table.slabs[to, COUNT] + 1) * (16 + (noise & 7))
        if to_goal[to] < to_goal[vertex] and traffic < least:
            best, least = edge - graph.offsets[vertex], traffic
    return best


@leaf
def _expand(
    graph: Adjacency,
    table: Timetable,
    scratch: Scratch,
    to_goal: np.ndarray,
    parent: int,
    entry: int,
    soonest: int,
    most: int,
) -> int:
    """Queue each gap beside `parent` that is reached sooner than before. Returns the next entry."""
    vertex, own_gap = scratch.queue[parent, _VERTEX], scratch.queue[parent, _GAP]
    first, last = scratch.queue[parent, _TIME] + 1, _closes(table, vertex, own_gap) + 1
    begins, degree = graph.offsets[vertex], graph.offsets[vertex + 1] - graph.offsets[vertex]
    turn, stamp = _quietest(graph, table, to_goal, vertex) + 1, table.counts[STAMP]
    for edge in range(turn, turn + degree):
        to = graph.targets[begins + (edge if edge < degree else edge - degree)]
        latest, time = min(last, soonest + most - to_goal[to]), first
        if time > latest:
            continue
        gap = first_from(table, to, time)
        while time <= latest:
            closes = _closes(table, to, gap)
            known = scratch.reached[gap, 0] == stamp and scratch.reached[gap, 1] <= time
            # A swap is leaving just as somebody comes from where one is going.
            swaps = (
                time == last
                and gap > table.slabs[to, FIRST]
                and table.times[gap - 1] == time - 1
                and table.owners[gap - 1] == table.owners[own_gap]
            )
            if time <= closes and not known and not swaps:
                scratch.reached[gap, 0], scratch.reached[gap, 1] = stamp, time
                entry = _push(scratch, entry, time + to_goal[to] - soonest, to, gap, time, parent)
            time, gap = closes + 2, gap + 1
    return entry


@leaf
def _write(table: Timetable, queue: np.ndarray, entry: int, agent: int) -> bool:
    """Reserve the route that ends at `entry`, with its waits as near the garage as they go."""
    row = table.rows[agent]
    arrives, size = queue[entry, _TIME], 1
    # The route is written from its end, as the entry time is the last thing known.
    while entry >= 0:
        parent, enters = queue[entry, _PARENT], arrives - size + 1
        if parent >= 0:
            enters = min(enters, _closes(table, queue[parent, _VERTEX], queue[parent, _GAP]) + 1)
        if arrives - enters + 2 > len(row):
            table.counts[SHORT_OF] |= ROUTE
            return False
        while size < arrives - enters + 2:
            row[size] = queue[entry, _VERTEX]
            size += 1
        entry = parent
    for step in range(1, (size + 1) // 2):
        row[step], row[size - step] = row[size - step], row[step]
    row[0] = arrives - size + 2
    return reserve(table, agent, size)


@leaf
def route(
    compass: Compass, table: Timetable, scratch: Scratch, agent: int, earliest: int, latest: int
) -> bool:
    """Reserve the soonest route that enters late enough for `earliest` and arrives by `latest`."""
    to_goal, start = compass.tables[table_of(compass, agent)], compass.starts[agent]
    opens, most = earliest - to_goal[start], min(latest - earliest, len(scratch.buckets) - 1)
    queue, buckets = scratch.queue, scratch.buckets
    table.counts[STAMP] += 1
    entries = _enter(table, scratch, 0, start, opens, opens, most)
    delay, found = 0, -1
    # Within a delay the newest entry goes first, which dives straight for the goal.
    while delay <= most and found < 0 and entries <= len(queue):
        entry = buckets[delay]
        if entry < 0:
            delay += 1
            continue
        buckets[delay] = queue[entry, _NEXT]
        vertex, gap = queue[entry, _VERTEX], queue[entry, _GAP]
        if vertex == compass.goals[agent]:
            found = entry
        elif scratch.reached[gap, 1] == queue[entry, _TIME]:
            if queue[entry, _PARENT] < 0 and gap < end_of(table, start):
                entries = _enter(table, scratch, entries, start, table.times[gap] + 1, opens, most)
            entries = _expand(
                compass.graph, table, scratch, to_goal, entry, entries, earliest, most
            )
    for entry in range(min(entries, len(queue))):
        buckets[queue[entry, _TIME] + to_goal[queue[entry, _VERTEX]] - earliest] = -1
    table.counts[WORK] += entries + (
        len(to_goal) if len(compass.tables) < len(compass.goals) else 0
    )
    if found < 0 and entries > len(queue):
        table.counts[SHORT_OF] |= QUEUE
    elif found < 0 and most < latest - earliest:
        table.counts[SHORT_OF] |= DELAYS
    return found >= 0 and _write(table, queue, found, agent)
