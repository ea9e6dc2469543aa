"""What any paths on a graph must obey, whoever travels them: legal moves, and no conflicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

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
    n_agents = len(paths)
    for search in (_wrong_moves(graph, traffic), _conflicts(traffic, parks)):
        for found in search:
            yield replace(
                found,
                agents=tuple(number for number in found.agents if number < n_agents),
                reserved=tuple(number - n_agents for number in found.agents if number >= n_agents),
            )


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
