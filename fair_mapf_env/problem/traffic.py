"""What any paths on a graph must obey, whoever travels them: legal moves, and no conflicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, pairwise

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.support.jit import kernel, leaf

# A visit is a vertex at a time, as one number, and the vertex that it came from.
_PLACE, _SOURCE = range(2)
_NOBODY = -1
_PRIME, _MIXER = 2**31 - 1, 1_583_458_089


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes:
        kind: Of one path: absent, entry, start, goal, deadline, horizon, length, off-map,
            jump or wrong-way. Between two: vertex or swap.
        agents: Who broke it.
        reserved: The numbers of the reserved paths that it involves.
        place: The vertex in words, if that is not simply "at" it.
    """

    kind: str
    agents: tuple[int, ...]
    vertex: Vertex
    time: int
    cause: str
    reserved: tuple[int, ...] = ()
    place: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        who = [f"agent {i}" for i in self.agents] + [f"reserved path {i}" for i in self.reserved]
        place = self.place or f"at {self.vertex!r}"
        return f"{' and '.join(who)}, {place}, time {self.time}: {self.cause}"


def traffic_violations(
    graph: Graph, paths: Sequence[Path | None], reserved: Sequence[Path], parks: bool
) -> Iterator[Violation]:
    """Wrong moves, then conflicts. With `parks`, a path's last vertex is held for ever."""
    traffic = {number: path for number, path in enumerate([*paths, *reserved]) if path is not None}
    if not traffic or _is_clear(graph, list(traffic.values()), parks):
        return
    n_agents = len(paths)
    for search in (_wrong_moves(graph, traffic), _conflicts(graph, traffic, parks)):
        for found in search:
            yield replace(
                found,
                place=graph.describe(found.vertex),
                agents=tuple(number for number in found.agents if number < n_agents),
                reserved=tuple(number - n_agents for number in found.agents if number >= n_agents),
            )


def track_violations(graph: Graph, tracks: np.ndarray) -> Iterator[Violation]:
    """Wrong moves and conflicts of a fleet's integer vertices [times, n], in the order of time.

    Arrays tell whether a step is clear, so only one with a fault is ever spelled out in labels.
    """
    size, agents = graph.n_vertices, np.arange(tracks.shape[1])
    edges = graph.adjacency.sources.astype(np.int64) * size + graph.adjacency.targets
    edges, holder = np.sort(np.append(edges, size * size)), np.zeros(size, np.int64)
    for time, after in enumerate(tracks):
        first = max(time - 1, 0)
        before, holder[after] = tracks[first], agents
        moved = np.flatnonzero(before != after)
        steps = before[moved].astype(np.int64) * size + after[moved]
        followers = holder[before[moved]]
        swaps = (after[followers] == before[moved]) & (before[followers] == after[moved])
        strays = edges[np.searchsorted(edges, steps)] != steps
        if (holder[after] != agents).any() or swaps.any() or strays.any():
            paths = [Path(first, graph.labels(step)) for step in tracks[first : time + 1].T]
            found = traffic_violations(graph, paths, (), parks=False)
            yield from (violation for violation in found if violation.time == time)


def _is_clear(graph: Graph, paths: list[Path], parks: bool) -> bool:
    """Whether there is nothing to report. A kernel says so far sooner than the loops below."""
    vertices = graph.indices(chain(*[path.vertices for path in paths]))
    if vertices is None:
        return False
    spans = np.array([(path.entry, len(path.vertices)) for path in paths], np.int64)
    held = np.full((2 << len(vertices).bit_length(), 2), _NOBODY, np.int64)
    last_visit = np.zeros(graph.n_vertices if parks else 0, np.int64)
    return _walks_are_clear(graph.adjacency, vertices, spans, held, last_visit)


@leaf
def _row_of(held: np.ndarray, place: int) -> int:
    """The row of a hash table that has `place`, or the free one that would take it."""
    row = (place % _PRIME * _MIXER % _PRIME) % len(held)
    while held[row, _PLACE] != place and held[row, _PLACE] != _NOBODY:
        row = (row + 1) % len(held)
    return row


@kernel
def _walks_are_clear(
    graph: Adjacency,
    vertices: np.ndarray,
    spans: np.ndarray,
    held: np.ndarray,
    last_visit: np.ndarray,
) -> bool:
    """Judge paths that lie end to end in `vertices`, given their (entry, length) as `spans`.

    The empty hash table `held` gets a row a visit. If agents park, `last_visit` is [V] zeros.
    """
    size, visit = len(graph.offsets) - 1, 0
    for path in range(len(spans)):
        source = _NOBODY
        for time in range(spans[path, 0], spans[path, 0] + spans[path, 1]):
            vertex, visit = vertices[visit], visit + 1
            row = _row_of(held, time * size + vertex)
            is_legal = held[row, _PLACE] == _NOBODY
            if source != _NOBODY and source != vertex:
                edges = 0
                for edge in range(graph.offsets[source], graph.offsets[source + 1]):
                    edges += int(graph.targets[edge] == vertex)
                swaps = held[_row_of(held, time * size + source), _SOURCE] == vertex
                is_legal = is_legal and edges > 0 and not swaps
            if not is_legal:
                return False
            held[row, _PLACE], held[row, _SOURCE], source = time * size + vertex, source, vertex
            if len(last_visit):
                last_visit[vertex] = max(last_visit[vertex], time)
    visit = 0
    if len(last_visit) == 0:
        return True
    for path in range(len(spans)):
        visit += spans[path, 1]
        if last_visit[vertices[visit - 1]] >= spans[path, 0] + spans[path, 1]:
            return False
    return True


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
                source = graph.describe(allowed[0]).removeprefix("at ")
                if _is_beside(graph, allowed[0], vertex):
                    cause = f"comes from {source}, against the direction of a one-way lane"
                    yield Violation("wrong-way", (agent,), vertex, time, cause)
                else:
                    yield Violation("jump", (agent,), vertex, time, f"jumps here from {source}")
            allowed = onward


def _is_beside(graph: Graph, one: Vertex, other: Vertex) -> bool:
    """Whether only a direction forbids the step from `one` vertex to the `other`."""
    if isinstance(graph, Grid):
        return bool(abs(one[0] - other[0]) + abs(one[1] - other[1]) == 1)
    return one in graph.neighbors(other)


def _conflicts(graph: Graph, traffic: dict[int, Path], parks: bool) -> Iterator[Violation]:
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
                    origin = graph.describe(source).removeprefix("at ")
                    cause = f"edge conflict: they swap along the edge from {origin}"
                    yield Violation("swap", pair, target, time, cause)
