"""The common case, done without a layered graph: a shortest route that meets nobody."""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable, RouteRows
from solvers.routing.distances import DistanceTables

_OPEN, _CLOSED = -1, -2


def lay_direct(
    tables: DistanceTables, cat: ConflictAvoidanceTable, agents: list[int], earliest: np.ndarray
) -> int:
    """Give `agents`, in turn, free shortest routes that arrive at their `earliest` [n].

    It stops at the first for which none is found, and returns how many were laid.
    """
    if tables.standing.any() or len(tables.traffic.time):
        return 0
    laid = _lay(tables, cat.packed, np.array(agents, np.int64), earliest)
    rows, sizes, _ = cat.packed
    for agent in agents[:laid]:
        cat.routes[agent] = rows[agent, : sizes[agent]].copy()
        cat.steps[agent] = earliest[agent]
    return laid


@leaf
def _mark(table: RouteRows, to_goal: np.ndarray, arrives: int, marks: np.ndarray) -> None:
    """On a shortest route each vertex has one time. Mark those that are held then as closed, and
    those that somebody has just left with where it went: to come from there would be a swap."""
    for vertex in range(len(marks)):
        marks[vertex] = _OPEN
    for rival in range(len(table.sizes)):
        for place in range(1, table.sizes[rival]):
            vertex = table.rows[rival, place]
            early = arrives - to_goal[vertex] - (table.rows[rival, 0] + place - 1)
            if early == 0:
                marks[vertex] = _CLOSED
            elif early == 1 and place + 1 < table.sizes[rival] and marks[vertex] == _OPEN:
                marks[vertex] = table.rows[rival, place + 1]


@kernel
def _lay(tables: DistanceTables, table: RouteRows, agents: np.ndarray, earliest: np.ndarray) -> int:
    marks = np.empty(len(tables.offsets) - 1, np.int32)
    for laid in range(len(agents)):
        agent = agents[laid]
        row, to_goal, distance = table.rows[agent], tables.to_goal[agent], tables.distances[agent]
        if distance + 2 > len(row):
            return laid
        _mark(table, to_goal, earliest[agent], marks)
        row[0], row[1] = earliest[agent] - distance, tables.starts[agent]
        # Depth first. A vertex is closed once tried, as what lies beyond it does not change.
        place = int(marks[row[1]] != _CLOSED)
        while 0 < place <= distance:
            vertex, place = row[place], place - 1
            for edge in range(tables.offsets[vertex], tables.offsets[vertex + 1]):
                to = tables.targets[edge]
                if to_goal[to] < to_goal[vertex] and marks[to] != _CLOSED and marks[to] != vertex:
                    place += 2
                    row[place], marks[to] = to, _CLOSED
                    break
        if place == 0:
            return laid
        table.sizes[agent] = distance + 2
    return len(agents)
