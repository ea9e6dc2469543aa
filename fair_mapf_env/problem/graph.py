"""Simple graphs, whose vertices have labels."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np

from fair_mapf_env.errors import (
    InputError,
    InputWarning,
    check_type,
    listed,
    shown,
    true_or_false,
    warn,
)
from fair_mapf_env.problem import landmarks
from fair_mapf_env.problem.bfs import (
    UNREACHABLE,
    Adjacency,
    adjacency_of,
    component_labels,
    distance_tables,
    strong_component_labels,
)
from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.limits import MAX_VERTICES
from fair_mapf_env.problem.roads import (
    Edges,
    Road,
    checked_length,
    checked_roads,
    positions_along,
    with_inner_vertices,
)

Vertex = Any
"""A vertex's label: `(x, y)` on a grid, anything hashable on a general graph."""

_MOST_TABLE_ENTRIES = 2**23
_WEIGHT_KEYS = ("weight", "length", "cost", "distance", "dist", "time", "travel_time")


def _numbered(labels: Sequence[Hashable], name: str) -> dict[Hashable, int]:
    try:
        return {label: index for index, label in enumerate(labels)}
    except TypeError:
        raise InputError(f"{name} must be hashable, not {shown(labels)}") from None


def _warn_of_weights(graph: Any) -> None:
    for one, other, data in graph.edges(data=True):
        for key in _WEIGHT_KEYS:
            if key in data and not np.array_equal(data[key], 1):
                warn(
                    f"the edge from {one!r} to {other!r} has the {key} {data[key]!r}, but every "
                    f"edge here takes one step; pass length={key!r}, or ignore_weights=True",
                    InputWarning,
                )
                return


def _length_in(data: Mapping[str, object], key: str, one: Vertex, other: Vertex) -> int:
    name = f"the edge from {shown(one)} to {shown(other)}"
    if key not in data:
        raise InputError(f"{name} has no attribute {key!r}")
    return checked_length(data[key], name)


class Graph:
    """A simple graph, whose edges may be one-way or long. Use `from_edges` or `from_networkx`.

    Users speak in labels. Kernels use the integers 0 to `n_vertices - 1`; `index` and `labels`
    translate.

    Attributes:
        adjacency: Steps with the edges.
        is_two_way: Whether every step can be taken back.
    """

    is_two_way = True
    _roads: tuple[Road, ...] | None = None
    _positions: np.ndarray | None = None

    def __init__(self, labels: Sequence[Hashable], adjacency: Adjacency) -> None:
        check_type(adjacency, Adjacency, "adjacency", "made by Graph.from_edges or from_networkx")
        self.adjacency = adjacency
        self._labels = listed(labels, "labels", MAX_VERTICES)
        self._indices = _numbered(self._labels, "labels")

    @staticmethod
    def from_edges(
        edges: Edges,
        vertices: Iterable[Vertex] = (),
        one_way: Edges = (),
        positions: Mapping[Vertex, Sequence[float]] | None = None,
    ) -> "Graph":
        """The graph of some edges between hashable labels.

        Args:
            edges: Pairs `(a, b)` that can be travelled both ways. `(a, b, 3)` takes 3 steps, by
                way of the inner vertices `(a, b, 1)` and `(a, b, 2)`.
            vertices: Any that no edge names.
            one_way: Like `edges`, but only from `a` to `b`.
            positions: Each label's (x, y), with y up, for pictures and for a plan in metres.

        >>> ring = Graph.from_edges([("a", "b", 2)], one_way=[("b", "c"), ("c", "a")])
        >>> ring.neighbors("a"), ring.neighbors("c")
        ((('a', 'b', 1),), ('a',))
        """
        named = _numbered(listed(vertices, "vertices", MAX_VERTICES), "vertices")
        roads = checked_roads(edges, one_way)
        junctions = dict.fromkeys(chain(named, *((road.start, road.end) for road in roads)))
        if not junctions:
            raise InputError("the graph has no vertices")
        indices = with_inner_vertices(junctions, roads)
        steps = [
            (indices[one], indices[other], road.is_one_way)
            for road in roads
            for one, other in pairwise(road.stops())
        ]
        sources, targets, is_one_way = np.array(steps, np.int64).reshape(-1, 3).T
        back = is_one_way == 0
        both = np.append(sources, targets[back]), np.append(targets, sources[back])
        graph = Graph(list(indices), adjacency_of(*both, len(indices)))
        graph.is_two_way = bool(back.all())
        if len(indices) > len(junctions):
            graph._roads = tuple(roads)
        if positions is not None:
            graph._positions = positions_along(positions, junctions, roads)
        return graph

    @staticmethod
    def from_networkx(
        graph: Any,
        ignore_weights: bool = False,
        length: str | None = None,
        position: str | None = None,
    ) -> "Graph":
        """The vertices and edges of a NetworkX graph. Those of a directed one are one-way.

        Args:
            ignore_weights: Without `length` every edge takes one step, and an `InputWarning` says
                so if one has another weight or length. This silences it.
            length: The attribute that holds each edge's length, a whole number of steps.
            position: The attribute that holds each vertex's (x, y), such as "pos".
        """
        ignore_weights = true_or_false(ignore_weights, "ignore_weights")
        if isinstance(graph, type) or not hasattr(graph, "is_directed"):
            raise InputError(f"expected a NetworkX graph, not {shown(graph)}")
        for name, attribute in (("length", length), ("position", position)):
            if attribute is not None:
                check_type(attribute, str, name, "the name of an attribute")
        if length is not None and ignore_weights:
            raise InputError("ignore_weights cannot be combined with length")
        if length is None and not ignore_weights:
            _warn_of_weights(graph)
        edges = [
            (one, other, 1 if length is None else _length_in(data, length, one, other))
            for one, other, data in graph.edges(data=True)
        ]
        positions = None if position is None else dict(graph.nodes(data=position))
        two_way, one_way = ([], edges) if graph.is_directed() else (edges, [])
        return Graph.from_edges(two_way, graph.nodes, one_way, positions)

    @property
    def n_vertices(self) -> int:
        return len(self.adjacency.offsets) - 1

    @property
    def vertices(self) -> tuple[Vertex, ...]:
        """Every label, in the order of the integer vertices."""
        return self.labels(np.arange(self.n_vertices))

    @cached_property
    def n_junctions(self) -> int:
        """How many vertices are not inside a long edge. They have the lowest numbers."""
        return self.n_vertices - sum(road.length - 1 for road in self._roads or ())

    @property
    def positions(self) -> np.ndarray | None:
        """Each integer vertex's (x, y) [V, 2] with y up, if known. From a file, in its metres."""
        return self._positions

    @property
    def edges(self) -> tuple[tuple[Vertex, Vertex], ...]:
        """Every edge of one step once, as a pair of labels. A one-way edge is in its direction."""
        return tuple((road.start, road.end) for road in self._steps())

    @property
    def roads(self) -> tuple[Road, ...]:
        """Every edge as it was given, with its `start`, `end`, `length` and `is_one_way`."""
        return self._steps() if self._roads is None else self._roads

    def _steps(self) -> tuple[Road, ...]:
        sources, targets = self.adjacency.sources, self.adjacency.targets.astype(np.int64)
        size, is_one_way = self.n_vertices, np.zeros(len(targets), bool)
        if not self.is_two_way:
            is_one_way = ~np.isin(targets * size + sources, sources * size + targets)
        once = is_one_way | (sources < targets)
        ends = self.labels(sources[once]), self.labels(targets[once])
        return tuple(map(Road, *ends, repeat(1), is_one_way[once].tolist()))

    def describe(self, vertex: Vertex) -> str:
        """Where a vertex is, in words.

        >>> road = Graph.from_edges([("a", "b", 3)])
        >>> road.describe("a"), road.describe(("a", "b", 1))
        ("at 'a'", "between 'a' and 'b' (step 1)")
        """
        if self._roads is not None and vertex in self and self.index(vertex) >= self.n_junctions:
            return f"between {vertex[0]!r} and {vertex[1]!r} (step {vertex[2]})"
        return f"at {vertex!r}"

    def index(self, vertex: Vertex) -> int:
        """The integer of a label. The error says why there is none."""
        try:
            return self._indices[vertex]
        except (KeyError, TypeError):
            raise InputError(f"{shown(vertex)} is not a vertex of the graph") from None

    def indices(self, vertices: Iterable[Vertex]) -> np.ndarray | None:
        """The integers [n] of many labels at once; None if one of them is not a vertex."""
        try:
            return np.array([self._indices[vertex] for vertex in vertices], np.int64)
        except (KeyError, TypeError):
            return None

    def labels(self, indices: np.ndarray) -> tuple[Vertex, ...]:
        """The labels of an array of integer vertices."""
        return tuple(self._labels[index] for index in indices.tolist())

    def neighbors(self, vertex: Vertex) -> tuple[Vertex, ...]:
        """The labels that are one step from `vertex`."""
        return self.labels(self.adjacency.of(self.index(vertex)))

    @cached_property
    def reverse(self) -> Adjacency:
        """Steps against the edges, for searches that walk backward."""
        steps = self.adjacency
        return (
            steps
            if self.is_two_way
            else adjacency_of(steps.targets, steps.sources, self.n_vertices)
        )

    @cached_property
    def undirected(self) -> Adjacency:
        """Steps along an edge in either direction, for arguments that need moves to be undone."""
        if self.is_two_way:
            return self.adjacency
        ends = self.adjacency.sources, self.adjacency.targets
        return adjacency_of(np.concatenate(ends), np.concatenate(ends[::-1]), self.n_vertices)

    @cached_property
    def components(self) -> np.ndarray:
        """A number [V] that two integer vertices share exactly if each can reach the other."""
        if self.is_two_way:
            return component_labels(self.adjacency)
        return strong_component_labels(self.adjacency, self.reverse)

    @cached_property
    def undirected_components(self) -> np.ndarray:
        """Like `components`, as if every edge went both ways."""
        return self.components if self.is_two_way else component_labels(self.undirected)

    @cached_property
    def can_always_return(self) -> bool:
        """Whether there is a way back, however long, after every step."""
        steps = self.adjacency
        return self.is_two_way or np.array_equal(
            self.components[steps.sources], self.components[steps.targets]
        )

    def reaches(self, start: int, goal: int) -> bool:
        """Whether there is a way from one integer vertex to another."""
        if (
            is_mutual := self.components.item(start) == self.components.item(goal)
        ) or self.is_two_way:
            return bool(is_mutual)
        return bool(self.distances_to(np.array([goal])).item(start) < UNREACHABLE)

    def distances_from(self, sources: np.ndarray) -> np.ndarray:
        """Distances [n, V] from integer vertices; `bfs.UNREACHABLE` where there is no path."""
        return distance_tables(self.adjacency, sources)

    def distances_to(self, goals: np.ndarray) -> np.ndarray:
        """Like `distances_from`, but from every vertex to each of `goals` [n]."""
        return distance_tables(self.reverse, goals)

    def distances_between(self, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The distance [n] from each integer vertex in `starts` to its one in `goals`."""
        batch = max(2, _MOST_TABLE_ENTRIES // self.n_vertices)
        if len(starts) <= batch:
            return self.distances_to(goals)[np.arange(len(starts)), starts].astype(np.int64)
        if self.is_two_way:
            return landmarks.distances_between(self.adjacency, starts, goals)
        parts = (slice(first, first + batch) for first in range(0, len(starts), batch))
        return np.concatenate([self.distances_between(starts[part], goals[part]) for part in parts])

    def __contains__(self, vertex: Vertex) -> bool:
        try:
            self.index(vertex)
        except InputError:
            return False
        return True

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Graph)
            and type(other) is type(self)
            and self._labels == other._labels
            and all(map(np.array_equal, self.adjacency, other.adjacency))
            and self.n_junctions == other.n_junctions
            and np.array_equal(self.positions, other.positions)  # type: ignore[arg-type]
        )

    def __hash__(self) -> int:
        return hash((self.n_vertices, len(self.adjacency.targets)))

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        if self.is_two_way and self._roads is None:
            return f"Graph({self.n_vertices} vertices, {len(self.adjacency.targets) // 2} edges)"
        roads = self.roads
        kinds = {
            "one-way": sum(r.is_one_way for r in roads),
            "long": sum(r.length > 1 for r in roads),
        }
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
        return f"Graph({self.n_junctions} vertices, {len(roads)} edges: {counts})"
