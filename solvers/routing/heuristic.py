"""Distance tables of one byte a vertex, for fleets too large to keep whole distances.

Along an edge that goes both ways, the distance to a goal changes by -1, 0 or 1, so its last two
bits tell which. A search knows the distance at its start, and adds up those slopes as it goes.

A one-way edge can lead much further from the goal, or out of its reach. So on a graph that has any,
a table holds whole distances, in four bytes a vertex. Only this module knows the difference.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE, Adjacency, edge_between
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.support.jit import leaf

MOST_TABLE_BYTES = 2**30
"""A larger fleet shares tables, and finds some of them again and again."""

TRAP = UNREACHABLE // 2
"""A step with more slope than this leads to where the goal is out of reach."""

_UNSEEN, _WIDE = 4, 4


class Heuristic(NamedTuple):
    """The way to each of the `goals` [n], in as many `tables` [rows, bytes, V] as memory allows.

    Agent i uses row `i % rows`, and `leads_to` [rows] says which goal a row is for now. So an agent
    may be given another goal at any time. Searches step `forward`, and tables are found `backward`.
    """

    forward: Adjacency
    backward: Adjacency
    goals: np.ndarray
    tables: np.ndarray
    leads_to: np.ndarray
    frontier: np.ndarray


def heuristic_for(graph: Graph, goals: np.ndarray) -> Heuristic:
    """Empty tables, each of which is filled in when it is first read."""
    size, width = graph.n_vertices, 1 if graph.is_two_way else _WIDE
    rows = max(1, min(len(goals), MOST_TABLE_BYTES // (size * width)))
    tables, frontier = np.empty((rows, width, size), np.uint8), np.empty(size + 1, np.int32)
    goals, leads_to = goals.astype(np.int64), np.full(rows, -1)
    return Heuristic(graph.adjacency, graph.reverse, goals, tables, leads_to, frontier)


@leaf
def slope(to_goal: np.ndarray, vertex: int | np.uint32, neighbour: int | np.uint32) -> int:
    """How much further from the goal a step from `vertex` to `neighbour` leads.

    That is -1, 0 or 1, or along a one-way edge any more, up to an `UNREACHABLE` distance.
    """
    if len(to_goal) == _WIDE:
        return _whole(to_goal, neighbour) - _whole(to_goal, vertex)
    return ((int(to_goal[0, neighbour]) - int(to_goal[0, vertex]) + 1) & 3) - 1


@leaf
def has_one_way_edges(heuristic: Heuristic) -> bool:
    return bool(heuristic.tables.shape[1] == _WIDE)


@leaf
def can_return(heuristic: Heuristic, vertex: int, neighbour: int) -> bool:
    """Whether the step from `vertex` to `neighbour` can be taken back."""
    steps = heuristic.forward
    return not has_one_way_edges(heuristic) or edge_between(steps, neighbour, vertex) < len(
        steps.targets
    )


@leaf
def is_ready(heuristic: Heuristic, agent: int) -> bool:
    """Whether `table_of` would answer without a search of the graph."""
    return bool(heuristic.leads_to[agent % len(heuristic.tables)] == heuristic.goals[agent])


@leaf
def table_of(heuristic: Heuristic, agent: int) -> int:
    """The row of `tables` that leads to an agent's goal, filled in if need be."""
    row, goal = agent % len(heuristic.tables), heuristic.goals[agent]
    if heuristic.leads_to[row] != goal:
        heuristic.leads_to[row] = goal
        _flood(heuristic.backward, goal, heuristic.tables[row], heuristic.frontier)
    return row


@leaf
def _whole(to_goal: np.ndarray, vertex: int | np.uint32) -> int:
    distance = 0
    for byte in range(_WIDE):
        distance |= int(to_goal[byte, vertex]) << 8 * byte
    return distance


@leaf
def _store(to_goal: np.ndarray, vertex: int | np.uint32, distance: int) -> None:
    for byte in range(_WIDE):
        to_goal[byte, vertex] = distance >> 8 * byte & 255


@leaf
def _flood(backward: Adjacency, goal: int, to_goal: np.ndarray, frontier: np.ndarray) -> None:
    """Breadth-first search from `goal`. Unsigned indices spare Numba's test for negative ones."""
    marks = to_goal[0]
    for vertex in range(len(marks)):
        marks[vertex] = _UNSEEN
    marks[goal], frontier[0] = 0, goal
    head, tail = 0, 1
    while head < tail:
        here = np.uint32(frontier[np.uint32(head)])
        further, head = (marks[here] + 1) & 3, head + 1
        for edge in range(backward.offsets[here], backward.offsets[np.uint32(here + 1)]):
            neighbour = np.uint32(backward.targets[np.uint32(edge)])
            if marks[neighbour] == _UNSEEN:
                marks[neighbour], frontier[np.uint32(tail)] = further, neighbour
                tail += 1
    if len(to_goal) == _WIDE:
        _widen(to_goal, frontier[:tail])


@leaf
def _widen(to_goal: np.ndarray, reached: np.ndarray) -> None:
    """Turn last bits into whole distances. The vertices that were `reached` come nearest first."""
    for vertex in range(to_goal.shape[1]):
        if to_goal[0, vertex] == _UNSEEN:
            _store(to_goal, vertex, UNREACHABLE)
    distance = 0
    for vertex in reached:
        distance += int(to_goal[0, vertex] != distance & 3)
        _store(to_goal, vertex, distance)
