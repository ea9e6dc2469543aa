"""When one agent of an MDD can be where, by its distances alone. `mdd` explains the terms."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables


class Request(NamedTuple):
    """What is asked of a group: arrivals from `earliest` to `latest` [n], under `constraints`.

    `last_time` is where the MDDs of parked agents, and open ones, end.
    """

    group: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    constraints: np.ndarray
    margin: int
    relaxed: bool
    last_time: int


class Span(NamedTuple):
    """One member's times. Its layers run from `opens - 1` to `closes + 1`.

    Attributes:
        opens, closes: Its first and last time on the map.
        earliest, latest: Its first and last time of arrival.
        waits_until: Its last time as NOT_ENTERED.
        gone_from: Its first time as GONE.
    """

    agent: int
    opens: int
    closes: int
    earliest: int
    latest: int
    waits_until: int
    gone_from: int
    relaxed: bool


@leaf
def span_of(tables: DistanceTables, request: Request, agent: int) -> Span:
    earliest, latest = request.earliest[agent], request.latest[agent]
    distance = tables.distances[agent]
    opens = first_entry = tables.soonest[agent] - distance
    waits_until = first_entry - 1
    if not tables.standing[agent]:
        opens = max(first_entry, earliest - distance - request.margin)
        waits_until = latest - distance - 1
    relaxed = request.relaxed and opens > first_entry
    closes = max(request.last_time, earliest) if tables.parks or latest == OUT else latest
    waits_until = min(latest - 1 if relaxed else waits_until, closes)
    gone_from = (closes if tables.parks else earliest) + 1
    return Span(agent, opens, closes, earliest, latest, waits_until, gone_from, relaxed)


@leaf
def n_layers(span: Span) -> int:
    return span.closes - span.opens + 3


@leaf
def layer_at(span: Span, time: int) -> int:
    return time - span.opens + 1


@leaf
def times_on(tables: DistanceTables, span: Span, vertex: int) -> tuple[int, int]:
    """The first and last time at which the agent can stand on `vertex`."""
    first = span.opens + tables.from_start[span.agent, vertex]
    if vertex == tables.goals[span.agent]:
        return (first if tables.parks else span.earliest), span.closes
    return first, min(span.latest - tables.to_goal[span.agent, vertex], span.closes)


@leaf
def measure(tables: DistanceTables, span: Span, usable: np.ndarray) -> tuple[int, int, int]:
    """List the vertices that it can use. Returns their count, and room for nodes and edges."""
    from_start, to_goal = tables.from_start[span.agent], tables.to_goal[span.agent]
    longest, on_the_map = span.latest - span.opens, span.closes - span.opens
    count, nodes, edges = 0, 2 * n_layers(span), 2 * n_layers(span)
    for vertex in range(len(to_goal)):
        if from_start[vertex] <= min(longest - to_goal[vertex], on_the_map):
            usable[count] = vertex
            count += 1
            first, last = times_on(tables, span, vertex)
            nodes += last - first + 1
            edges += (last - first + 1) * (
                tables.forward.offsets[vertex + 1] - tables.forward.offsets[vertex] + 2
            )
    return count, nodes, edges
