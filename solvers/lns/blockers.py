"""Who stands in an agent's way: the cheapest set to move so that it can take a shortest route."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.routing.reservations import WORK, Timetable, draw, holder
from solvers.routing.sipp import Compass, table_of


class Sweep(NamedTuple):
    """Per vertex: the least `price` of getting there (inf between sweeps), and from where."""

    price: np.ndarray
    parent: np.ndarray


@leaf
def _price(rates: np.ndarray, agent: int, rival: int, salt: int) -> float:
    """What meeting `rival` is reckoned at. The salt varies that, so that repeated tries differ."""
    if rival < 0 or rival == agent:
        return 0.0
    return (rates[rival] + rates[agent] / 4 + 1e-100) * (64 + (((rival + 1) * salt >> 12) & 255))


@leaf
def _swapper(table: Timetable, behind: int, to: int, time: int) -> int:
    """`behind`, who is at `time + 1` where the agent was, if it comes from `to`; otherwise -1."""
    return behind if behind >= 0 and holder(table, to, time) == behind else -1


@leaf
def find_blockers(
    compass: Compass,
    table: Timetable,
    sweep: Sweep,
    rates: np.ndarray,
    agent: int,
    arrives: int,
    met: np.ndarray,
) -> int:
    """List in `met` those on the cheapest shortest route that `arrives` then. Returns how many."""
    to_goal, graph, queue = (
        compass.tables[table_of(compass, agent)],
        compass.graph,
        compass.frontier,
    )
    salt, head, tail = draw(table, 2**30), 0, 1
    queue[0] = compass.starts[agent]
    sweep.price[queue[0]], sweep.parent[queue[0]] = 0.0, -1
    while head < tail:
        vertex = queue[head]
        head, time = head + 1, arrives - to_goal[vertex]
        price = sweep.price[vertex] + _price(rates, agent, holder(table, vertex, time), salt)
        behind = holder(table, vertex, time + 1)
        for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            to = graph.targets[edge]
            if to_goal[to] < to_goal[vertex]:
                if sweep.price[to] == np.inf:
                    queue[tail] = to
                    tail += 1
                onward = price + _price(rates, agent, _swapper(table, behind, to, time), salt)
                if onward < sweep.price[to]:
                    sweep.price[to], sweep.parent[to] = onward, vertex
    table.counts[WORK] += tail
    for place in range(tail):
        sweep.price[queue[place]] = np.inf
    vertex, count = compass.goals[agent], 0
    while vertex >= 0:
        time, source = arrives - to_goal[vertex], sweep.parent[vertex]
        behind = holder(table, source, time) if source >= 0 else -1
        for rival in (holder(table, vertex, time), _swapper(table, behind, vertex, time - 1)):
            new = rival >= 0 and rival != agent and count < len(met)
            for known in range(count):
                new &= met[known] != rival
            if new:
                met[count] = rival
                count += 1
        vertex = source
    return count
