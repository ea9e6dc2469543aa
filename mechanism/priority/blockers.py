"""Whom an agent must outbid to be spared each step of its delay, found in one sweep.

Every reservation is marked with its owner's place in the line. A route's *width* is the least
place among the owners that it meets: the agent could take that route if it stood just ahead of
that owner, since those further ahead are routed the same with it or without it. So the widest
route with a delay of at most d names the one agent to outbid for that delay.

The sweep is a widest-path search over (vertex, time). It takes the states in layers of equal delay,
and within a layer the furthest from the goal first, which puts every state after its parents. A
state no wider than a route already found cannot lead to a wider one, and is dropped.

A one-way edge can add any delay. A state that it leads to is *postponed* until its layer comes.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.support.jit import leaf
from solvers.routing.heuristic import TRAP, has_one_way_edges, slope, table_of
from solvers.routing.sipp.reservations import (
    BEGINS,
    ENDS,
    OWNER,
    ReservationTable,
    holder,
    stay_from,
)
from solvers.routing.sipp.search import WORK, Sipp

IMMOVABLE = -1
"""The place of traffic that no bid can pass."""

_NONE, _FIRST_ROOM = -1, 256
# Along a two-way edge a move adds 0, 1 or 2 to the delay, so three layers are open at a time.
_LAYERS = 3
# The columns of `WidestPaths.states`. The first two are followed by one for each further layer.
_WIDTH, _LINK, _FREE_UNTIL, _SWEEP, _COLUMNS = 0, _LAYERS, 6, 7, 8
# The columns of `WidestPaths.postponed`, and the entries of `counts`.
_VERTEX, _DISTANCE, _ITS_WIDTH, _NEXT = range(4)
_SWEEPS, _USED, _FREED, _LAST_DUE, IS_SHORT = range(5)


class WidestPaths(NamedTuple):
    """The memory of `find_blockers`, which leaves no state open.

    Attributes:
        states: [V, 8] For each layer, the width of the vertex's open state and its link to the
            next; and until when a sweep, with its number, found it free. Most visits need no more.
        heads: [3, V] Each layer's open states, as a linked list for each distance from the goal.
        delays, blockers: [n + 1] The answer. From `delays[j]` on, up to the next entry, the agent
            to outbid has the place `blockers[j]`. The last delay needs nobody outbid.
        postponed: [any, 4] States of later layers, in linked lists.
        due: [V + 1] The list of each delay, modulo the size. No step adds more than that.
        counts: The sweeps so far; the rows of `postponed` that were used, and a list of those freed
            again; the last delay with a list; and whether the sweep IS_SHORT of rows.
    """

    states: np.ndarray
    heads: np.ndarray
    delays: np.ndarray
    blockers: np.ndarray
    postponed: np.ndarray
    due: np.ndarray
    counts: np.ndarray


def empty_paths(graph: Graph, n_agents: int) -> WidestPaths:
    n_vertices = graph.n_vertices
    states = np.full((n_vertices, _COLUMNS), _NONE, np.int32)
    heads = np.full((_LAYERS, n_vertices), _NONE, np.int32)
    delays, blockers = np.zeros((2, n_agents + 1), np.int64)
    due = np.full(1 if graph.is_two_way else n_vertices + 1, _NONE, np.int32)
    postponed, counts = np.empty((_FIRST_ROOM, 4), np.int32), np.zeros(5, np.int64)
    return WidestPaths(states, heads, delays, blockers, postponed, due, counts)


def with_enough_room(paths: WidestPaths) -> WidestPaths:
    """`paths`, with twice the room if its last sweep was short of it and must be made again."""
    if not paths.counts[IS_SHORT]:
        return paths
    paths.counts[IS_SHORT] = 0
    return paths._replace(postponed=np.empty((2 * len(paths.postponed), 4), np.int32))


@leaf
def _place_of(places: np.ndarray, owner: int, agent: int) -> int:
    """The width that is left after meeting `owner`. The agent's own route is no obstacle."""
    return len(places) if owner == agent else IMMOVABLE if owner >= len(places) else places[owner]


@leaf
def _open(paths: WidestPaths, layer: int, vertex: int, distance: int, width: int) -> None:
    """Open a state, or widen it. Unsigned indices spare Numba's test for negative ones."""
    states, at, head = paths.states, np.uint32(vertex), (np.uint32(layer), np.uint32(distance))
    known = states[at, np.uint32(_WIDTH + layer)]
    if known == _NONE:
        states[at, np.uint32(_LINK + layer)], paths.heads[head] = paths.heads[head], vertex
    states[at, np.uint32(_WIDTH + layer)] = max(known, width)


@leaf
def _postpone(paths: WidestPaths, delay: int, vertex: int, distance: int, width: int) -> None:
    counts, row = paths.counts, paths.counts[_FREED]
    if row != _NONE:
        counts[_FREED] = paths.postponed[row, _NEXT]
    elif counts[_USED] < len(paths.postponed):
        row, counts[_USED] = counts[_USED], counts[_USED] + 1
    else:
        counts[IS_SHORT] = 1
        return
    state, slot = paths.postponed[row], delay % len(paths.due)
    state[_VERTEX], state[_DISTANCE], state[_ITS_WIDTH] = vertex, distance, width
    state[_NEXT], paths.due[slot] = paths.due[slot], row
    counts[_LAST_DUE] = max(counts[_LAST_DUE], delay)


@leaf
def _open_postponed(paths: WidestPaths, delay: int) -> None:
    slot = delay % len(paths.due)
    while paths.due[slot] != _NONE:
        row = paths.due[slot]
        state = paths.postponed[row]
        _open(paths, delay % _LAYERS, state[_VERTEX], state[_DISTANCE], state[_ITS_WIDTH])
        paths.due[slot], state[_NEXT] = state[_NEXT], paths.counts[_FREED]
        paths.counts[_FREED] = row


@leaf
def _holders(
    table: ReservationTable, paths: WidestPaths, vertex: int, time: int
) -> tuple[int, int]:
    """Who is on `vertex` at `time`, and who is just after; `_NONE` for nobody."""
    state = paths.states[np.uint32(vertex)]
    # A sweep comes to a vertex at later and later times.
    if state[_SWEEP] == paths.counts[_SWEEPS] and time < state[_FREE_UNTIL]:
        return _NONE, _NONE
    stays, stay = table.stays, np.uint32(stay_from(table, vertex, time))
    state[_SWEEP], state[_FREE_UNTIL] = paths.counts[_SWEEPS], stays[stay, BEGINS] - 1
    now = stays[stay, OWNER] if stays[stay, BEGINS] <= time else _NONE
    stay = np.uint32(stay + (stays[stay, ENDS] == time))
    return now, stays[stay, OWNER] if stays[stay, BEGINS] <= time + 1 else _NONE


@leaf
def _sweep_layer(
    sipp: Sipp,
    paths: WidestPaths,
    places: np.ndarray,
    agent: int,
    soonest: int,
    delay: int,
    widest: int,
) -> int:
    """Close the states of one delay. Returns the width of the widest route so far."""
    table, graph, layer = sipp.table, sipp.heuristic.forward, delay % _LAYERS
    to_goal = sipp.heuristic.tables[table_of(sipp.heuristic, agent)]
    astray = delay if has_one_way_edges(sipp.heuristic) else delay // 2
    furthest = min(sipp.distances[agent] + astray, len(paths.states) - 1)
    for distance in range(furthest, -1, -1):
        time, vertex = soonest + delay - distance, paths.heads[layer, distance]
        paths.heads[layer, distance] = _NONE
        while vertex != _NONE:
            here, vertex = vertex, paths.states[vertex, _LINK + layer]
            width = int(paths.states[here, _WIDTH + layer])
            paths.states[here, _WIDTH + layer] = _NONE
            if width <= widest:
                continue
            now, after = _holders(table, paths, here, time)
            if now != _NONE:
                width = min(width, _place_of(places, now, agent))
            if width <= widest or distance == 0:
                widest = max(widest, width)
                continue
            _open(paths, (layer + 1) % _LAYERS, here, distance, width)
            for edge in range(graph.offsets[here], graph.offsets[here + 1]):
                there, onward = graph.targets[np.uint32(edge)], width
                if after != _NONE and holder(table, there, time) == after:
                    onward = min(width, _place_of(places, after, agent))
                if onward > widest:
                    rise = slope(to_goal, here, there)
                    if rise <= 1:
                        _open(paths, (layer + 1 + rise) % _LAYERS, there, distance + rise, onward)
                    elif rise < TRAP:
                        _postpone(paths, delay + 1 + rise, there, distance + rise, onward)
            sipp.counts[WORK] += 1
    return widest


@leaf
def find_blockers(
    sipp: Sipp, paths: WidestPaths, places: np.ndarray, agent: int, soonest: int, known: int
) -> int:
    """Fill in `paths.delays` and `paths.blockers` for `agent`. Returns how many blockers there are.

    Args:
        places: [n] Each agent's place in the line, or IMMOVABLE.
        soonest: When the agent would arrive alone.
        known: Its delay past all the traffic, or any more if that is not known.
    """
    widest, count, delay = IMMOVABLE, 0, 0
    paths.counts[_SWEEPS] += 1
    paths.counts[_USED], paths.counts[_FREED], paths.counts[_LAST_DUE] = 0, _NONE, 0
    while delay < known:
        _open_postponed(paths, delay)
        _open(paths, delay % _LAYERS, sipp.starts[agent], sipp.distances[agent], len(places))
        wider = _sweep_layer(sipp, paths, places, agent, soonest, delay, widest)
        if wider == len(places):
            known = delay
        elif wider > widest:
            paths.delays[count], paths.blockers[count] = delay, wider
            widest, count = wider, count + 1
        delay += 1
    for rest in range(delay, delay + _LAYERS - 1):
        _sweep_layer(sipp, paths, places, agent, soonest, rest, len(places))
    for rest in range(delay, paths.counts[_LAST_DUE] + 1):
        paths.due[rest % len(paths.due)] = _NONE
    paths.delays[count] = known
    return count
