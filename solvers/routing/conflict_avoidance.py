"""The routes laid so far: their conflicts, and the route that crosses the fewest of them."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.routes import OUT, Route, Routes, arrival
from solvers.routing.mdd import GONE, NOT_AT, NOT_ENTERED, Mdds, nodes_at, nodes_of

# What a route pays, most important first: a conflict, a step, and a step on the map.
_CONFLICT = 2**36
_STEP = 2**18


class RouteRows(NamedTuple):
    """Agent i's route is `rows[i, :sizes[i]]`; a size of 0 means that it has none."""

    rows: np.ndarray
    sizes: np.ndarray


class ConflictAvoidanceTable:
    """A route, or None, for each agent. The routes may conflict.

    There is room from the start for routes of `longest` steps, and more is made as needed.
    """

    def __init__(self, n_agents: int, longest: int = 0) -> None:
        self.routes: list[Route | None] = [None] * n_agents
        self.steps = np.full(n_agents, OUT, np.int64)
        self.packed = RouteRows(
            np.empty((n_agents, longest + 32), np.int32), np.zeros(n_agents, np.int32)
        )

    def place(self, agent: int, route: Route | None) -> None:
        self.routes[agent] = route
        self.steps[agent] = arrival(route)
        size = 0 if route is None else len(route)
        if size > self.packed.rows.shape[1]:
            wider = np.empty((len(self.routes), 2 * size), np.int32)
            wider[:, : self.packed.rows.shape[1]] = self.packed.rows
            self.packed = RouteRows(wider, self.packed.sizes)
        self.packed.sizes[agent] = size
        if route is not None:
            self.packed.rows[agent, :size] = route

    def restore(self, routes: Routes) -> None:
        for agent, (route, held) in enumerate(zip(routes, self.routes, strict=True)):
            if route is not held:
                self.place(agent, route)

    def conflicts(self, group: np.ndarray) -> list[list[int]]:
        """The first conflict of each pair that has an agent in `group` [m].

        Each is (agent, rival, time, vertex, source): the agent, which is in `group`, meets the
        rival at `vertex`. In a swap it comes from `source`; otherwise that is NOT_AT.
        """
        found: list[list[int]] = _conflicts(self.packed, group).tolist()
        return found


@kernel
def _conflicts(table: RouteRows, group: np.ndarray) -> np.ndarray:
    rows, sizes = table
    found = np.empty((len(group) * len(sizes), 5), np.int32)
    done = np.empty(len(sizes), np.int32)
    for agent in range(len(sizes)):
        done[agent] = sizes[agent] == 0
    count = 0
    for agent in group:
        done[agent] = 1
        for rival in range(len(sizes) if sizes[agent] else 0):
            if done[rival]:
                continue
            lead = rows[agent, 0] - rows[rival, 0]
            first = max(1, 1 - lead)
            for place in range(first, min(sizes[agent], sizes[rival] - lead)):
                vertex, source = rows[agent, place], rows[rival, place + lead]
                if vertex == source:
                    source = NOT_AT
                elif not (
                    source == rows[agent, place - 1]
                    and vertex == rows[rival, place + lead - 1]
                    and place > first
                ):
                    continue
                found[count, 0], found[count, 1] = agent, rival
                found[count, 2] = rows[agent, 0] + place - 1
                found[count, 3], found[count, 4] = vertex, source
                count += 1
                break
    return found[:count]


@leaf
def _charge(
    mdds: Mdds, member: int, route: Route, toll: int, used: np.ndarray, tolls: np.ndarray
) -> None:
    """Add `toll` to each of the member's edges that conflicts with `route`."""
    for place in range(1, len(route)):
        vertex = route[place]
        if not used[vertex]:
            continue
        node, end = nodes_at(mdds, member, route[0] + place - 1)
        while node < end and mdds.vertex[node] < vertex:
            node += 1
        if node == end or mdds.vertex[node] != vertex:
            continue
        # Whatever reaches a node leaves it by an edge, so the node's toll is put on those.
        for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
            tolls[edge] += toll
    for place in range(2, len(route)):
        vertex, source = route[place], route[place - 1]
        if vertex == source or not (used[vertex] and used[source]):
            continue
        node, end = nodes_at(mdds, member, route[0] + place - 2)
        while node < end and mdds.vertex[node] < vertex:
            node += 1
        if node < end and mdds.vertex[node] == vertex:
            for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                if mdds.vertex[mdds.next[edge]] == source:
                    tolls[edge] += toll


@kernel
def prices(
    mdds: Mdds, group: np.ndarray, table: RouteRows, weights: np.ndarray, n_vertices: int
) -> np.ndarray:
    """For each edge, the least cost of a route onward through it.

    A conflict with agent i costs `weights[i]`. Among equals, the sooner arrival is cheaper, and
    then the longer stay in the garage.
    """
    tolls = np.empty(mdds.first_next[mdds.first_node[-1]], np.int64)
    onward = np.empty(mdds.first_node[-1], np.int64)
    used = np.empty(n_vertices, np.int32)
    for member in range(len(group)):
        root, end = nodes_of(mdds, member)
        for vertex in range(n_vertices):
            used[vertex] = 0
        for node in range(root, end):
            vertex = mdds.vertex[node]
            if vertex >= 0:
                used[vertex] = 1
            for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                tolls[edge] = 0 if vertex == GONE else _STEP + int(vertex != NOT_ENTERED)
        for rival in range(len(weights)):
            if rival != group[member] and weights[rival]:
                route = table.rows[rival, : table.sizes[rival]]
                _charge(mdds, member, route, weights[rival] * _CONFLICT, used, tolls)
        for node in range(end - 1, root - 1, -1):
            least = 0 if node == end - 1 else 2**62
            for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                tolls[edge] += onward[mdds.next[edge]]
                least = min(least, tolls[edge])
            onward[node] = least
    return tolls


@kernel
def trace(mdds: Mdds, member: int, tolls: np.ndarray) -> Route:
    """The member's route that takes the cheapest edge out of each node; empty if it has none."""
    node, end = nodes_of(mdds, member)
    route = np.empty(mdds.first_layer[member + 1] - mdds.first_layer[member], np.int32)
    route[0] = mdds.first_time[member]
    size = int(node < end)
    while size and mdds.vertex[node] != GONE:
        if mdds.vertex[node] == NOT_ENTERED:
            route[0] += 1
        else:
            route[size] = mdds.vertex[node]
            size += 1
        best = mdds.first_next[node]
        for edge in range(best + 1, mdds.first_next[node + 1]):
            if tolls[edge] < tolls[best]:
                best = edge
        node = mdds.next[best]
    return route[:size]
