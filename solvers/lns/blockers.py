"""Who stands in an agent's way: the cheapest set to move so that it can arrive at a given time."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.route_rows import arrival_time
from solvers.routing.heuristic import slope, table_of
from solvers.routing.sipp.reservations import (
    ENDS,
    FIRST,
    NOBODY,
    OWNER,
    ReservationTable,
    holder,
    release,
    sentinel,
)
from solvers.routing.sipp.search import SALT, WORK, Sipp

_IMMOVABLE = 2.0**20
"""How many agents it is better to meet than any reserved traffic."""


class Sweep(NamedTuple):
    """For each vertex [V]: the least `price` of getting there (inf between sweeps), from which
    `parent`, and at what `time`."""

    price: np.ndarray
    parent: np.ndarray
    time: np.ndarray


@leaf
def _enlist(table: ReservationTable, group: np.ndarray, count: int, agent: int) -> int:
    """Add `agent` to `group[:count]` if it is new, can be moved and fits. Returns the new count."""
    if agent == NOBODY or agent >= len(table.sizes) or count == len(group):
        return count
    for place in range(count):
        if group[place] == agent:
            return count
    group[count] = agent
    return count + 1


@leaf
def _enlist_visitors(
    table: ReservationTable, goal: int, arrives: int, group: np.ndarray, count: int
) -> int:
    """Add those, the last first, who keep an agent from parking on `goal` at time `arrives`."""
    stay = sentinel(table, goal) - 1
    while table.parks and stay >= table.slabs[goal, FIRST] and table.stays[stay, ENDS] >= arrives:
        count, stay = _enlist(table, group, count, table.stays[stay, OWNER]), stay - 1
    return count


@leaf
def _price(
    table: ReservationTable, rates: np.ndarray, agent: int, rival: int, time: int, salt: int
) -> float:
    """What meeting `rival` is reckoned at. The salt varies that, so that repeated tries differ."""
    if rival in (NOBODY, agent):
        return 0.0
    own = rates[agent] if rates[agent] > 0 else 1.0
    if rival >= len(table.sizes):
        return _IMMOVABLE * own
    # One that has parked would lose all the time since.
    steps = 1 + max(0, time - arrival_time(table, rival))
    return (rates[rival] * steps + own / 4) * (1 + (((rival + 1) * salt >> 12) & 255) / 64)


@leaf
def _swapper(table: ReservationTable, behind: int, to: int, time: int) -> int:
    """`behind`, who is at `time + 1` where the agent was, if it comes from `to`."""
    return behind if behind != NOBODY and holder(table, to, time) == behind else NOBODY


@leaf
def _sweep(
    sipp: Sipp, sweep: Sweep, rates: np.ndarray, agent: int, source: int, leaves: int
) -> None:
    """Find the parents on the cheapest shortest route from `source` at time `leaves`."""
    table, graph, queue = sipp.table, sipp.heuristic.forward, sipp.heuristic.frontier
    to_goal, head, tail = sipp.heuristic.tables[table_of(sipp.heuristic, agent)], 0, 1
    salt = int(sipp.counts[SALT])
    queue[0], sweep.price[source], sweep.parent[source], sweep.time[source] = source, 0, -1, leaves
    while head < tail:
        vertex, head = queue[head], head + 1
        time = sweep.time[vertex]
        rival, behind = holder(table, vertex, time), holder(table, vertex, time + 1)
        price = sweep.price[vertex] + _price(table, rates, agent, rival, time, salt)
        for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            to = graph.targets[edge]
            if slope(to_goal, vertex, to) < 0:
                if sweep.price[to] == np.inf:
                    queue[tail], sweep.time[to], tail = to, time + 1, tail + 1
                rival = _swapper(table, behind, to, time)
                onward = price + _price(table, rates, agent, rival, time, salt)
                if onward < sweep.price[to]:
                    sweep.price[to], sweep.parent[to] = onward, vertex
    sipp.counts[WORK] += tail
    for place in range(tail):
        sweep.price[queue[place]] = np.inf


@leaf
def enlist_blockers(
    sipp: Sipp,
    sweep: Sweep,
    rates: np.ndarray,
    source: int,
    leaves: int,
    group: np.ndarray,
) -> int:
    """Fill `group` with those on the cheapest shortest route of `group[0]` from `source` at time
    `leaves`, the last first. Returns the size of the group."""
    table, vertex = sipp.table, sipp.heuristic.goals[group[0]]
    _sweep(sipp, sweep, rates, group[0], source, leaves)
    count = _enlist_visitors(table, vertex, sweep.time[vertex], group, 1)
    while vertex >= 0:
        time, parent = sweep.time[vertex], sweep.parent[vertex]
        behind = holder(table, parent, time) if parent >= 0 else NOBODY
        count = _enlist(table, group, count, holder(table, vertex, time))
        count = _enlist(table, group, count, _swapper(table, behind, vertex, time - 1))
        vertex = parent
    return count


@kernel
def oust(
    sipp: Sipp, sweep: Sweep, rates: np.ndarray, source: int, leaves: int, group: np.ndarray
) -> int:
    """Like `enlist_blockers`, and take the blockers' routes out."""
    count = enlist_blockers(sipp, sweep, rates, source, leaves, group)
    for agent in group[1:count]:
        release(sipp.table, agent)
    return count
