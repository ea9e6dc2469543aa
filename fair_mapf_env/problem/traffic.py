"""What any paths on a graph must obey, whoever travels them: legal moves, and no conflicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, pairwise

import numpy as np

from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.plan import Path


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes:
        kind: Of one path: absent, entry, start, goal, deadline, horizon, off-map or jump.
            Between two: vertex or swap.
        agents: Who broke it.
        reserved: The numbers of the reserved paths that it involves.
    """

    kind: str
    agents: tuple[int, ...]
    vertex: Vertex
    time: int
    cause: str
    reserved: tuple[int, ...] = ()

    def __str__(self) -> str:
        who = [f"agent {i}" for i in self.agents] + [f"reserved path {i}" for i in self.reserved]
        return f"{' and '.join(who)}, at {self.vertex!r}, time {self.time}: {self.cause}"


def traffic_violations(
    graph: Graph, paths: Sequence[Path | None], reserved: Sequence[Path], parks: bool
) -> Iterator[Violation]:
    """Wrong moves, then conflicts. With `parks`, a path's last vertex is held for ever."""
    traffic = {number: path for number, path in enumerate([*paths, *reserved]) if path is not None}
    if not traffic or _is_clear(graph, list(traffic.values()), parks):
        return
    n_agents = len(paths)
    for search in (_wrong_moves(graph, traffic), _conflicts(traffic, parks)):
        for found in search:
            yield replace(
                found,
                agents=tuple(number for number in found.agents if number < n_agents),
                reserved=tuple(number - n_agents for number in found.agents if number >= n_agents),
            )


def _is_clear(graph: Graph, paths: list[Path], parks: bool) -> bool:
    """Whether there is nothing to report. Arrays say so far sooner than the loops below could."""
    vertices = graph.indices(list(chain.from_iterable(path.vertices for path in paths)))
    if vertices is None:
        return False
    lengths = np.array([len(path.vertices) for path in paths])
    lasts = np.cumsum(lengths) - 1
    arrivals = np.array([path.steps for path in paths])
    times = np.arange(len(vertices)) + np.repeat(arrivals - lasts, lengths)
    onward = np.append(vertices[1:], 0)
    onward[lasts] = vertices[lasts]
    moves = np.flatnonzero(onward != vertices)
    if not graph.are_adjacent(vertices[moves], onward[moves]).all():
        return False
    # Sorted by vertex and then by time, two agents in one place are neighbours.
    span = int(arrivals.max()) + 1
    order = np.argsort(places := vertices * span + times)
    held = places[order]
    if (held[1:] == held[:-1]).any():
        return False
    # A swap: whoever holds a mover's target now is about to move to the mover's vertex.
    targets = onward[moves] * span + times[moves]
    holders = order[np.minimum(np.searchsorted(held, targets), len(held) - 1)]
    if ((places[holders] == targets) & (onward[holders] == vertices[moves])).any():
        return False
    if not parks:
        return True
    last_visits = held[np.searchsorted(held, (vertices[lasts] + 1) * span) - 1]
    return bool((last_visits == places[lasts]).all())


def _wrong_moves(graph: Graph, traffic: dict[int, Path]) -> Iterator[Violation]:
    @cache
    def within_a_step(vertex: Vertex) -> tuple[Vertex, ...]:
        return (vertex, *graph.neighbors(vertex)) if vertex in graph else ()

    for agent, path in traffic.items():
        allowed: tuple[Vertex, ...] = ()
        for time, vertex in enumerate(path.vertices, path.entry):
            onward = within_a_step(vertex)
            if not onward:
                yield Violation("off-map", (agent,), vertex, time, "is on a wall or off the map")
            elif allowed and vertex not in allowed:
                yield Violation("jump", (agent,), vertex, time, f"jumps here from {allowed[0]!r}")
            allowed = onward


def _conflicts(traffic: dict[int, Path], parks: bool) -> Iterator[Violation]:
    holders: dict[tuple[Vertex, int], int] = {}
    movers: dict[tuple[Vertex, Vertex, int], int] = {}
    # Of several that end on one vertex, the first to arrive is the one that parks there.
    last_first = sorted(traffic, key=lambda agent: -traffic[agent].steps) if parks else []
    parked = {traffic[agent].vertices[-1]: agent for agent in last_first}
    for agent, path in traffic.items():
        for time, vertex in enumerate(path.vertices, path.entry):
            other = holders.setdefault((vertex, time), agent)
            if other != agent:
                yield Violation("vertex", (other, agent), vertex, time, "vertex conflict")
            elif vertex in parked and time > (since := traffic[parked[vertex]].steps):
                cause = f"vertex conflict: agent {parked[vertex]} is parked here from time {since}"
                yield Violation("vertex", (parked[vertex], agent), vertex, time, cause)
        for time, (source, target) in enumerate(pairwise(path.vertices), path.entry + 1):
            if source != target:
                movers[source, target, time] = agent
                if (target, source, time) in movers:
                    pair = (movers[target, source, time], agent)
                    cause = f"edge conflict: they swap along the edge from {source!r}"
                    yield Violation("swap", pair, target, time, cause)
