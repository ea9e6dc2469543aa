"""Simple undirected graphs, and the 4-connected grid as one of them."""

import operator
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.problem.bfs import Adjacency, component_labels, distance_tables
from fair_mapf_env.problem.limits import MAX_SIDE, MAX_VERTICES

Vertex = Any
"""A vertex's label: `(x, y)` on a grid, anything hashable on a general graph."""

FREE_CHARACTERS = ".GSE"
WALL_CHARACTERS = "@OTW"
MOVES = ((0, -1), (0, 1), (-1, 0), (1, 0))
"""Up, down, left and right, as (dx, dy)."""

_TABLE_ENTRIES_AT_ONCE = 2**22


class Graph:
    """A simple undirected graph. Build one with `from_edges` or `from_networkx`.

    Users speak in labels. Kernels use the integers 0 to `n_vertices - 1`; `index` and `labels`
    translate.
    """

    def __init__(self, labels: Sequence[Hashable], adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self._labels = tuple(labels)
        self._indices = {label: index for index, label in enumerate(labels)}

    @staticmethod
    def from_edges(edges: Iterable[Sequence[Vertex]], vertices: Iterable[Vertex] = ()) -> "Graph":
        """The graph of `edges`, pairs of hashable labels. `vertices` adds isolated ones."""
        around: dict[Hashable, dict[Hashable, None]] = {vertex: {} for vertex in vertices}
        for number, edge in enumerate(edges):
            try:
                one, other = edge
                around.setdefault(one, {})[other] = None
                around.setdefault(other, {})[one] = None
            except (TypeError, ValueError):
                raise InputError(
                    f"edge {number} must be a pair of hashable labels, not {edge!r}"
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
    def from_networkx(graph: Any) -> "Graph":
        """The vertices and edges of an undirected NetworkX graph. Every edge takes one step."""
        if graph.is_directed():
            raise InputError("the graph is directed; call its to_undirected() first")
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
            raise InputError(f"{vertex!r} is not a vertex of the graph") from None

    def labels(self, indices: np.ndarray) -> tuple[Vertex, ...]:
        """The labels of an array of integer vertices."""
        return tuple(self._labels[index] for index in indices.tolist())

    def neighbors(self, vertex: Vertex) -> tuple[Vertex, ...]:
        """The labels that are one step from `vertex`."""
        offsets, targets = self.adjacency
        index = self.index(vertex)
        return self.labels(targets[offsets[index] : offsets[index + 1]])

    @cached_property
    def components(self) -> np.ndarray:
        """A number [V] that two integer vertices share exactly if they are connected."""
        return component_labels(self.adjacency)

    def distances_from(self, sources: np.ndarray) -> np.ndarray:
        """Distances [n, V] from integer vertices; `bfs.UNREACHABLE` where there is no path."""
        return distance_tables(self.adjacency, np.array(sources, np.int32))

    def distances_between(self, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The distance [n] from each integer vertex in `starts` to its one in `goals`."""
        batch = max(1, _TABLE_ENTRIES_AT_ONCE // self.n_vertices)
        found = np.empty(len(starts), np.int64)
        for first in range(0, len(starts), batch):
            part = slice(first, first + batch)
            tables = self.distances_from(goals[part])
            found[part] = tables[np.arange(len(tables)), starts[part]]
        return found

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

    def __repr__(self) -> str:
        return f"Graph({self.n_vertices} vertices, {len(self.adjacency.targets) // 2} edges)"


def check_grid_size(width: int, height: int) -> None:
    """Refuse a grid that is empty or past the limits. Call it before allocating one."""
    if width < 1 or height < 1:
        raise InputError(f"the map is empty: it is {width} wide and {height} high")
    if max(width, height) > MAX_SIDE or width * height > MAX_VERTICES:
        raise LimitError(
            f"a map of {width:,} by {height:,} is above the limit of {MAX_VERTICES:,} cells "
            f"and {MAX_SIDE:,} a side"
        )


class Grid(Graph):
    """A 4-connected grid. A vertex is `(x, y)`: column, then row, from the top left.

    Attributes:
        free: Whether each cell can be stood on, as [height, width].
        cells: Each cell's integer vertex, -1 for a wall, as [height, width].
        xy: Each integer vertex's (x, y), as [V, 2].
    """

    def __init__(self, free: np.ndarray) -> None:
        if np.ndim(free) != 2:
            raise InputError("a grid takes a 2-D array of free cells; for text use Grid.from_rows")
        self.height, self.width = np.shape(free)
        check_grid_size(self.width, self.height)
        self.free = np.array(free, dtype=bool, order="C")
        self.free.flags.writeable = False
        ys, xs = np.nonzero(self.free)
        if len(xs) == 0:
            raise InputError("the map has no free cell")
        self.xy = np.stack((xs, ys), axis=1).astype(np.int32)
        framed = np.full((self.height + 2, self.width + 2), -1, np.int32)
        framed[ys + 1, xs + 1] = np.arange(len(xs))
        self.cells = framed[1:-1, 1:-1].copy()
        around = np.stack([framed[ys + 1 + dy, xs + 1 + dx] for dx, dy in MOVES], axis=1)
        offsets = np.zeros(len(xs) + 1, np.int32)
        np.cumsum((around >= 0).sum(axis=1), out=offsets[1:])
        super().__init__((), Adjacency(offsets, around[around >= 0]))

    @staticmethod
    def from_rows(rows: Sequence[str]) -> "Grid":
        """A grid from MovingAI rows: `.GSE` are free and `@OTW` are walls.

        >>> Grid.from_rows(["@.@", "...", "@.@"]).neighbors((1, 0))
        ((1, 1),)
        """
        if isinstance(rows, str) or not all(isinstance(row, str) for row in rows):
            raise InputError("rows must be a list of strings, one for each row of the map")
        width = len(rows[0]) if len(rows) else 0
        check_grid_size(width, len(rows))
        for y, row in enumerate(rows):
            if len(row) != width:
                raise InputError(f"row {y} has {len(row)} cells, but row 0 has {width}")
            if rest := row.lstrip(FREE_CHARACTERS + WALL_CHARACTERS):
                raise InputError(
                    f"row {y}, column {width - len(rest)}: {rest[0]!r} is neither free "
                    f"({FREE_CHARACTERS}) nor a wall ({WALL_CHARACTERS})"
                )
        is_free = np.zeros(128, bool)
        is_free[list(FREE_CHARACTERS.encode())] = True
        codes = np.frombuffer("".join(rows).encode(), np.uint8)
        return Grid(is_free[codes].reshape(len(rows), width))

    @property
    def rows(self) -> list[str]:
        """The map as text, with `.` for free and `@` for a wall."""
        codes = np.where(self.free, ord("."), ord("@")).astype(np.uint8)
        return [row.tobytes().decode() for row in codes]

    def index(self, vertex: Vertex) -> int:
        try:
            x, y = map(operator.index, vertex)
        except (TypeError, ValueError):
            raise InputError(f"{vertex!r} is not a pair of whole numbers (x, y)") from None
        index = self._cell(x, y)
        if index is not None and index >= 0:
            return index
        size = f"{self.width} wide and {self.height} high"
        cause = f"is outside the map, which is {size}" if index is None else "is a wall"
        swapped = self._cell(y, x)
        if swapped is not None and swapped >= 0:
            cause += f"; ({y}, {x}) is free, so x (the column) and y may be swapped"
        raise InputError(f"({x}, {y}) {cause}")

    def _cell(self, x: int, y: int) -> int | None:
        return self.cells.item(y, x) if 0 <= x < self.width and 0 <= y < self.height else None

    def labels(self, indices: np.ndarray) -> tuple[Vertex, ...]:
        return tuple(zip(*self.xy.take(indices, axis=0).T.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and np.array_equal(self.free, other.free)

    def __hash__(self) -> int:
        return hash((self.width, self.height, self.n_vertices))

    def __repr__(self) -> str:
        return f"Grid({self.width} wide, {self.height} high, {self.n_vertices} free)"
