"""Simple undirected graphs, whose vertices have labels."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fair_mapf_env.errors import (
    InputError,
    InputWarning,
    LimitError,
    check_type,
    listed,
    shown,
    true_or_false,
    warn,
)
from fair_mapf_env.problem import landmarks
from fair_mapf_env.problem.bfs import Adjacency, component_labels, distance_tables
from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.limits import MAX_EDGES, MAX_VERTICES

Vertex = Any
"""A vertex's label: `(x, y)` on a grid, anything hashable on a general graph."""

_MOST_TABLE_ENTRIES = 2**23
_WEIGHT_KEYS = ("weight", "length", "cost", "distance", "dist", "time", "travel_time")


def _numbered(labels: Sequence[Hashable], name: str) -> dict[Hashable, int]:
    try:
        return {label: index for index, label in enumerate(labels)}
    except TypeError:
        raise InputError(f"{name} must be hashable, not {shown(labels)}") from None


class Graph:
    """A simple undirected graph. Build one with `from_edges` or `from_networkx`.

    Users speak in labels. Kernels use the integers 0 to `n_vertices - 1`; `index` and `labels`
    translate.
    """

    def __init__(self, labels: Sequence[Hashable], adjacency: Adjacency) -> None:
        check_type(adjacency, Adjacency, "adjacency", "made by Graph.from_edges or from_networkx")
        self.adjacency = adjacency
        self._labels = listed(labels, "labels", MAX_VERTICES)
        self._indices = _numbered(self._labels, "labels")

    @staticmethod
    def from_edges(edges: Iterable[Sequence[Vertex]], vertices: Iterable[Vertex] = ()) -> "Graph":
        """The graph of `edges`, pairs of hashable labels. `vertices` adds isolated ones."""
        labels = _numbered(listed(vertices, "vertices", MAX_VERTICES), "vertices")
        around: dict[Hashable, dict[Hashable, None]] = {vertex: {} for vertex in labels}
        for number, edge in enumerate(listed(edges, "edges", MAX_EDGES)):
            try:
                one, other = edge
                around.setdefault(one, {})[other] = None
                around.setdefault(other, {})[one] = None
            except (TypeError, ValueError):
                raise InputError(
                    f"edge {number} must be a pair of hashable labels, not {shown(edge)}"
                ) from None
            if one == other:
                raise InputError(
                    f"edge {number} is a loop at {one!r}; agents can wait anywhere without one"
                )
        if not around:
            raise InputError("the graph has no vertices")
        if len(around) > MAX_VERTICES:
            raise LimitError(f"the graph has more than the limit of {MAX_VERTICES:,} vertices")
        indices = {label: index for index, label in enumerate(around)}
        offsets = np.cumsum([0, *map(len, around.values())], dtype=np.int32)
        targets = [index for near in around.values() for index in sorted(indices[v] for v in near)]
        return Graph(list(around), Adjacency(offsets, np.array(targets, np.int32)))

    @staticmethod
    def from_networkx(graph: Any, ignore_weights: bool = False) -> "Graph":
        """The vertices and edges of an undirected NetworkX graph.

        Every edge takes one step. An `InputWarning` says so if an edge has another weight or
        length, unless `ignore_weights` is set.
        """
        ignore_weights = true_or_false(ignore_weights, "ignore_weights")
        if isinstance(graph, type) or not hasattr(graph, "is_directed"):
            raise InputError(f"expected a NetworkX graph, not {shown(graph)}")
        if graph.is_directed():
            raise InputError("the graph is directed; call its to_undirected() first")
        weighted = (
            f"the edge from {one!r} to {other!r} has the {key} {data[key]!r}"
            for one, other, data in graph.edges(data=True)
            for key in _WEIGHT_KEYS
            if key in data and not np.array_equal(data[key], 1)
        )
        if not ignore_weights and (example := next(weighted, None)):
            warn(
                f"{example}, but every edge here takes one step; split long edges into several, "
                "or pass ignore_weights=True",
                InputWarning,
            )
        return Graph.from_edges(graph.edges(), graph.nodes)

    @property
    def n_vertices(self) -> int:
        return len(self.adjacency.offsets) - 1

    @property
    def vertices(self) -> tuple[Vertex, ...]:
        """Every label, in the order of the integer vertices."""
        return self.labels(np.arange(self.n_vertices))

    @property
    def edges(self) -> tuple[tuple[Vertex, Vertex], ...]:
        """Every edge once, as a pair of labels."""
        offsets, targets = self.adjacency
        sources = np.repeat(np.arange(self.n_vertices), np.diff(offsets))
        once = sources < targets
        return tuple(zip(self.labels(sources[once]), self.labels(targets[once]), strict=True))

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

    @property
    def reverse(self) -> Adjacency:
        """Steps against the edges, for searches that walk backward. `adjacency` has those with."""
        return self.adjacency

    @property
    def undirected(self) -> Adjacency:
        """Steps along an edge in either direction, for arguments that need moves to be undone."""
        return self.adjacency

    @cached_property
    def components(self) -> np.ndarray:
        """A number [V] that two integer vertices share exactly if they are connected."""
        return component_labels(self.undirected)

    def distances_from(self, sources: np.ndarray) -> np.ndarray:
        """Distances [n, V] from integer vertices; `bfs.UNREACHABLE` where there is no path."""
        return distance_tables(self.adjacency, sources)

    def distances_to(self, goals: np.ndarray) -> np.ndarray:
        """Like `distances_from`, but from every vertex to each of `goals` [n]."""
        return distance_tables(self.reverse, goals)

    def distances_between(self, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The distance [n] from each integer vertex in `starts` to its one in `goals`."""
        if len(starts) * self.n_vertices > _MOST_TABLE_ENTRIES and len(starts) > 2:
            return landmarks.distances_between(self.adjacency, starts, goals)
        return self.distances_to(goals)[np.arange(len(starts)), starts].astype(np.int64)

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
        )

    def __hash__(self) -> int:
        return hash((self.n_vertices, len(self.adjacency.targets)))

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        return f"Graph({self.n_vertices} vertices, {len(self.adjacency.targets) // 2} edges)"
