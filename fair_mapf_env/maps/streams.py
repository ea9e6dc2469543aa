"""Agents that are released over time."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, listed, non_negative, shown, whole_number
from fair_mapf_env.maps.crowded import CrowdedMap
from fair_mapf_env.maps.marked import MarkedGrid
from fair_mapf_env.maps.one_way import goals_from, starts_with_a_trip
from fair_mapf_env.maps.sampling import with_drawn_types
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS, MAX_HORIZON

DEFAULT_DURATION = 100

Depots = int | Iterable[Vertex] | None
"""The vertices that all trips start from, or how many of them to draw."""


def check_rate(rate: float) -> None:
    """Refuse a rate at which nobody would be released."""
    if non_negative(rate, "the rate") == 0:
        raise InputError("the rate must be above 0: it is the mean number of releases a step")


def check_stream(rate: float, duration: int) -> None:
    """Refuse a stream that would have no agents, or more than the limit."""
    check_rate(rate)
    expected = rate * whole_number(duration, "the duration", 1, MAX_HORIZON)
    if expected > MAX_AGENTS:
        raise LimitError(
            f"a rate of {rate:g} for {duration:,} steps releases about {expected:,.0f} agents, "
            f"above the limit of {MAX_AGENTS:,}; lower the rate or the duration"
        )


def draw_stream(
    graph: Graph, rate: float, duration: int, rng: np.random.Generator, depots: Depots
) -> Instance:
    """An instance with Poisson releases at the times 0 to `duration - 1`, soonest first.

    An instance has from 1 to `MAX_AGENTS` agents, so their count is clipped to that range.
    """
    check_stream(rate, duration)
    # First, so that a seed gives the same depots at every rate.
    origins = None if depots is None else draw_depots(graph, depots, rng)
    count = int(np.clip(rng.poisson(rate * duration), 1, MAX_AGENTS))
    releases = np.sort(rng.integers(duration, size=count))
    starts, goals = draw_trips(graph, count, rng, origins)
    horizon = min(max(DEFAULT_HORIZON, 2 * duration), MAX_HORIZON)
    return with_drawn_types(graph, starts, goals, rng, releases, horizon=horizon)


def draw_trips(
    graph: Graph, count: int, rng: np.random.Generator, origins: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Integer starts and goals [count], which may repeat. Starts are among any `origins`."""
    if isinstance(graph, MarkedGrid):
        return graph.draw_trips(count, rng, origins)
    if origins is None and isinstance(graph, CrowdedMap):
        flows = [graph.flows[flow] for flow in rng.integers(len(graph.flows), size=count)]
        starts, goals = np.array([[rng.choice(graph.zones[z]) for z in flow] for flow in flows]).T
    else:
        starts = rng.choice(_connected(graph) if origins is None else origins, count)
        goals = _other_ends(graph, starts, rng)
    return starts, goals


def _connected(graph: Graph) -> np.ndarray:
    if not len(vertices := starts_with_a_trip(graph)):
        raise InputError("the map has no two connected vertices, so there is no trip to draw")
    return vertices


def draw_depots(graph: Graph, depots: Depots, rng: np.random.Generator) -> np.ndarray:
    """The integer vertices of `depots`."""
    connected = _connected(graph)
    if isinstance(depots, Integral):
        count = whole_number(depots, "the number of depots", 1, len(connected))
        return rng.choice(connected, count, replace=False)
    if not isinstance(depots, Iterable) or not (labels := listed(depots, "depots", MAX_AGENTS)):
        raise InputError(f"depots must be a number or a list of vertices, not {shown(depots)}")
    for number, label in enumerate(labels):
        try:
            if not graph.neighbors(label):
                raise InputError(f"{label!r} is cut off from every other vertex")
            if graph.index(label) >= graph.n_junctions:
                raise InputError(f"it is {graph.describe(label)}; choose an end of that edge")
        except InputError as error:
            raise InputError(f"depot {number}: {error}") from None
    return np.array([graph.index(label) for label in labels])


def _other_ends(graph: Graph, starts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each start, another junction within its reach, all equally likely."""
    if not graph.can_always_return:
        goals = np.empty_like(starts)
        for start, count in zip(*np.unique(starts, return_counts=True), strict=True):
            goals[starts == start] = rng.choice(goals_from(graph, start), count)
        return goals
    by_component = np.argsort(graph.components[: graph.n_junctions], kind="stable")
    labels, wanted = graph.components[by_component], graph.components[starts]
    first, last = np.searchsorted(labels, wanted), np.searchsorted(labels, wanted, "right") - 1
    # Drawn from all but the component's last vertex, which stands in for the start itself.
    goals = by_component[rng.integers(first, last)]
    return np.where(goals == starts, by_component[last], goals)
