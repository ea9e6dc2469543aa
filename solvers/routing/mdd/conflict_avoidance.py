"""The conflict-avoidance table: the routes laid so far, and the route that meets fewest of them."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.conflicts import collide
from solvers.model.route_rows import arrival_time, entry_time, vertex_at
from solvers.model.routes import OUT, Route, Routes, arrival
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.constraints import NOT_AT
from solvers.routing.mdd.diagram import GONE, NOT_ENTERED, Mdds, last_time, node_on, nodes_of

# What a route pays, most important first: a conflict, a step, and a step on the map.
_CONFLICT = 2**36
_STEP = 2**18

_MOST_CONFLICTS_LISTED = 1024


class PackedRoutes(NamedTuple):
    """`RouteRows`, and whether agents stay on their goals."""

    rows: np.ndarray
    sizes: np.ndarray
    parks: bool


class Conflict(NamedTuple):
    """`agent` meets `rival` on `vertex`. In a swap it comes from `source`; else that is NOT_AT."""

    agent: int
    rival: int
    time: int
    vertex: int
    source: int


class ConflictAvoidanceTable:
    """A route, or None, for each agent. The routes may conflict."""

    def __init__(self, tables: DistanceTables) -> None:
        count, room = len(tables.starts), int(tables.distances.max()) + 32
        self.routes: list[Route | None] = [None] * count
        self.steps = np.full(count, OUT, np.int64)
        rows = np.empty((count, room), np.int32)
        self.packed = PackedRoutes(rows, np.zeros(count, np.int32), tables.parks)
        self._everyone = np.arange(count)

    def place(self, agent: int, route: Route | None) -> None:
        self.routes[agent] = route
        self.steps[agent] = arrival(route)
        size = 0 if route is None else len(route)
        if size > (room := self.packed.rows.shape[1]):
            wider = np.empty((len(self.routes), 2 * size), np.int32)
            wider[:, :room] = self.packed.rows
            self.packed = self.packed._replace(rows=wider)
        self.packed.sizes[agent] = size
        if route is not None:
            self.packed.rows[agent, :size] = route

    def restore(self, routes: Routes) -> None:
        for agent, (route, held) in enumerate(zip(routes, self.routes, strict=True)):
            if route is not held:
                self.place(agent, route)

    def conflicts(self, group: np.ndarray, rivals: np.ndarray | None = None) -> list[Conflict]:
        """The first conflict of each agent in `group` with each of `rivals` (default: everyone).

        A pair is listed once. In a crowd the list is cut short.
        """
        found = _conflicts(self.packed, group, self._everyone if rivals is None else rivals)
        return list(map(Conflict._make, found.tolist()))


@kernel
def _conflicts(packed: PackedRoutes, group: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """Rows that are the fields of `Conflict`."""
    found = np.empty((_MOST_CONFLICTS_LISTED, 5), np.int32)
    done = np.empty(len(packed.sizes), np.int32)
    for agent in range(len(done)):
        done[agent] = packed.sizes[agent] == 0
    count = 0
    for agent in group:
        done[agent] = 1
        for rival in rivals:
            if done[rival] or packed.sizes[agent] == 0:
                continue
            arrivals = arrival_time(packed, agent), arrival_time(packed, rival)
            first = max(entry_time(packed, agent), entry_time(packed, rival))
            last = max(arrivals) if packed.parks else min(arrivals)
            was = rival_was = NOWHERE
            for time in range(first, last + 1):
                here, there = vertex_at(packed, agent, time), vertex_at(packed, rival, time)
                if collide(was, here, rival_was, there):
                    found[count, 0], found[count, 1], found[count, 2] = agent, rival, time
                    found[count, 3], found[count, 4] = here, NOT_AT if here == there else was
                    count += 1
                    break
                was, rival_was = here, there
            if count == len(found):
                return found
    return found[:count]


@leaf
def _charge(
    mdds: Mdds,
    member: int,
    packed: PackedRoutes,
    rival: int,
    toll: int,
    used: np.ndarray,
    tolls: np.ndarray,
) -> None:
    """Add `toll` to each of the member's edges that conflicts with the rival's route."""
    last = last_time(mdds, member)
    if not packed.parks:
        last = min(last, arrival_time(packed, rival))
    was = NOWHERE
    for time in range(max(entry_time(packed, rival), mdds.first_time[member]), last + 1):
        vertex = vertex_at(packed, rival, time)
        if used[vertex]:
            # Whatever reaches a node leaves it by an edge, so the node's toll is put on those.
            node = node_on(mdds, member, time, vertex)
            if node >= 0:
                for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                    tolls[edge] += toll
            may_swap = was != NOWHERE and was != vertex and used[was]
            node = node_on(mdds, member, time - 1, vertex) if may_swap else -1
            if node >= 0:
                for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                    if mdds.vertex[mdds.next[edge]] == was:
                        tolls[edge] += toll
        was = vertex


@kernel
def prices(
    mdds: Mdds, tables: DistanceTables, group: np.ndarray, packed: PackedRoutes, weights: np.ndarray
) -> np.ndarray:
    """For each edge, the least cost of a route onward through it.

    A conflict with agent i costs `weights[i]`. Among equals, the sooner arrival is cheaper, and
    then the longer stay in the garage.
    """
    tolls = np.empty(mdds.first_next[mdds.first_node[-1]], np.int64)
    onward = np.empty(mdds.first_node[-1], np.int64)
    used = np.empty(len(tables.forward.offsets), np.int32)
    for member in range(len(group)):
        root, end = nodes_of(mdds, member)
        for vertex in range(len(used)):
            used[vertex] = 0
        for node in range(root, end):
            vertex = mdds.vertex[node]
            if vertex >= 0:
                used[vertex] = 1
            done = vertex == GONE or vertex == tables.goals[group[member]]
            for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
                tolls[edge] = 0 if done else _STEP + int(vertex != NOT_ENTERED)
        for rival in range(len(weights)):
            if rival != group[member] and weights[rival] and packed.sizes[rival]:
                _charge(mdds, member, packed, rival, weights[rival] * _CONFLICT, used, tolls)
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
    # A parked agent's route ends with its last step onto the goal.
    while size > 2 and route[size - 1] == route[size - 2]:
        size -= 1
    return route[:size]
