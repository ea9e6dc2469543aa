"""Distance tables of one byte a vertex, for fleets too large to keep whole distances.

Along an edge that goes both ways, the distance to a goal changes by -1, 0 or 1, so its last two
bits tell which. A search knows the distance at its start, and adds up those slopes as it goes.
Only `slope` and `_flood` know how a table is stored.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.support.jit import leaf

MOST_TABLE_BYTES = 2**30
"""A larger fleet shares tables, and finds some of them again and again."""

_UNSEEN = 4


class Heuristic(NamedTuple):
    """The way to each of the `goals` [n], in as many `tables` [rows, V] as memory allows.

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
    size = graph.n_vertices
    rows = max(1, min(len(goals), MOST_TABLE_BYTES // size))
    tables, frontier = np.empty((rows, size), np.int8), np.empty(size + 1, np.int32)
    goals, leads_to = goals.astype(np.int64), np.full(rows, -1)
    return Heuristic(graph.adjacency, graph.reverse, goals, tables, leads_to, frontier)


@leaf
def slope(to_goal: np.ndarray, vertex: int | np.uint32, neighbour: int | np.uint32) -> int:
    """How much further from the goal a step from `vertex` to `neighbour` leads: -1, 0 or 1."""
    return ((int(to_goal[neighbour]) - int(to_goal[vertex]) + 1) & 3) - 1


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
def _flood(backward: Adjacency, goal: int, to_goal: np.ndarray, frontier: np.ndarray) -> None:
    """Breadth-first search from `goal`. Unsigned indices spare Numba's test for negative ones."""
    for vertex in range(len(to_goal)):
        to_goal[vertex] = _UNSEEN
    to_goal[goal], frontier[0] = 0, goal
    head, tail = 0, 1
    while head < tail:
        here = np.uint32(frontier[np.uint32(head)])
        further, head = (to_goal[here] + 1) & 3, head + 1
        for edge in range(backward.offsets[here], backward.offsets[np.uint32(here + 1)]):
            neighbour = np.uint32(backward.targets[np.uint32(edge)])
            if to_goal[neighbour] == _UNSEEN:
                to_goal[neighbour], frontier[np.uint32(tail)] = further, neighbour
                tail += 1
