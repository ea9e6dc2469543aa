"""Paths as the searches hold them: one small array of integers each."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.plan import Path, Plan

Route = np.ndarray
"""A path as int32: the entry time, then the integer vertices from start to arrival."""

Routes = Sequence[Route | None]
"""A route for each agent, or None for one that is left out."""

OUT = 2**40
"""The steps of an agent that is left out: later than any arrival."""


def make_route(entry: int, vertices: Sequence[int] | np.ndarray) -> Route:
    """The route that is on `vertices[0]` at time `entry`.

    >>> route = make_route(3, [7, 8, 8, 9])
    >>> entry_of(route), vertices_of(route).tolist(), arrival(route)
    (3, [7, 8, 8, 9], 6)
    """
    route = np.empty(1 + len(vertices), np.int32)
    route[0], route[1:] = entry, vertices
    return route


def entry_of(route: Route) -> int:
    return int(route[0])


def vertices_of(route: Route) -> np.ndarray:
    return route[1:]


def arrival(route: Route | None) -> int:
    return OUT if route is None else route.item(0) + len(route) - 2


def since(route: Route, time: int) -> Route:
    """What is left of `route` from `time` on.

    >>> since(make_route(3, [7, 8, 9]), 4).tolist()
    [4, 8, 9]
    """
    if time <= entry_of(route):
        return route
    rest = route[time - entry_of(route) :].copy()
    rest[0] = time
    return rest


def steps_of(routes: Routes) -> np.ndarray:
    return np.array(list(map(arrival, routes)), np.int64)


def to_route(graph: Graph, path: Path) -> Route:
    return make_route(path.entry, [graph.index(vertex) for vertex in path.vertices])


def to_plan(graph: Graph, routes: Routes) -> Plan:
    served = [vertices_of(route) for route in routes if route is not None]
    labels = iter(graph.labels(np.concatenate(served)) if served else ())
    return Plan(
        None if route is None else Path(entry_of(route), islice(labels, len(route) - 1))
        for route in routes
    )
