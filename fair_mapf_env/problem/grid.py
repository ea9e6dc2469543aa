"""The 4-connected grid, as a graph."""

import operator
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, InputWarning, LimitError, warn
from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.limits import MAX_SIDE, MAX_VERTICES

FREE_CHARACTERS = ".GSE"
WALL_CHARACTERS = "@OTW"
MOVES = ((0, -1), (0, 1), (-1, 0), (1, 0))
"""Up, down, left and right, as (dx, dy)."""


def check_grid_size(width: int, height: int) -> None:
    """Refuse a grid that is empty or past the limits. Call it before allocating one."""
    if width < 1 or height < 1:
        raise InputError(f"the map is empty: it is {width} wide and {height} high")
    if max(width, height) > MAX_SIDE or width * height > MAX_VERTICES:
        raise LimitError(
            f"a map of {width:,} by {height:,} is above the limit of {MAX_VERTICES:,} cells "
            f"and {MAX_SIDE:,} a side"
        )


def _numeric_cells(array: Any) -> np.ndarray:
    try:
        cells = np.asarray(array)
        cells = np.array(cells.tolist()) if cells.dtype == object else cells
    except ValueError:
        raise InputError("the rows of a grid must all have the same length") from None
    if cells.ndim != 2 or cells.dtype.kind not in "biuf":
        raise InputError("a grid takes a 2-D array of numbers; for characters use Grid.from_rows")
    check_grid_size(cells.shape[1], cells.shape[0])
    if cells.dtype.kind == "f":
        for y, x in np.argwhere(np.isnan(cells))[:1]:
            raise InputError(f"cell ({x}, {y}) is NaN, which is neither free nor a wall")
    return cells


def _check_flags(free: np.ndarray) -> None:
    """Numbers other than 0 and 1 come from another convention, such as -1 for a wall."""
    way_out = "say what nonzero cells are with Grid.from_array(array, nonzero='wall' or 'free')"
    for y, x in np.argwhere(free < 0)[:1]:
        raise InputError(f"cell ({x}, {y}) is {free[y, x]}, not 1 (free) or 0 (a wall); {way_out}")
    for y, x in np.argwhere((free != 0) & (free != 1))[:1]:
        warn(f"cell ({x}, {y}) is {free[y, x]}, which is taken as free; {way_out}", InputWarning)


class Grid(Graph):
    """A 4-connected grid. A vertex is `(x, y)`: column, then row, from the top left.

    `Grid(free)` takes an array [height, width] that is True or 1 for a free cell. For any other
    convention use `from_array`, and for text `from_rows`.

    Attributes:
        free: Whether each cell can be stood on, as [height, width].
        cells: Each cell's integer vertex, -1 for a wall, as [height, width].
        xy: Each integer vertex's (x, y), as [V, 2].
    """

    def __init__(self, free: np.ndarray) -> None:
        free = _numeric_cells(free)
        self.height, self.width = free.shape
        if free.dtype != bool:
            _check_flags(free)
        self.free = np.array(free, dtype=bool, order="C")
        self.free.flags.writeable = False
        ys, xs = np.nonzero(self.free)
        if len(xs) == 0:
            raise InputError("the map has no free cell")
        self.xy = np.empty((len(xs), 2), np.int32)
        self.xy[:, 0], self.xy[:, 1] = xs, ys
        framed = np.full((self.height + 2, self.width + 2), -1, np.int32)
        places = (ys + 1) * framed.shape[1] + (xs + 1)
        framed.put(places, np.arange(len(xs), dtype=np.int32))
        self.cells = framed[1:-1, 1:-1].copy()
        around = framed.take(places[:, None] + [dy * framed.shape[1] + dx for dx, dy in MOVES])
        is_edge, offsets = around >= 0, np.zeros(len(xs) + 1, np.int32)
        offsets[1:] = is_edge.cumsum(dtype=np.int32)[len(MOVES) - 1 :: len(MOVES)]
        super().__init__((), Adjacency(offsets, around[is_edge]))

    @staticmethod
    def from_array(array: Any, nonzero: str) -> "Grid":
        """A grid from numbers [height, width]. `nonzero` says what those are: "wall" or "free".

        >>> Grid.from_array([[0, 0, 0], [-1, -1, 0]], nonzero="wall").rows
        ['...', '@@.']
        """
        if nonzero not in ("wall", "free"):
            raise InputError(f"nonzero must be 'wall' or 'free', not {nonzero!r}")
        cells = _numeric_cells(array)
        return Grid(cells == 0 if nonzero == "wall" else cells != 0)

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

    def indices(self, vertices: Sequence[Vertex]) -> np.ndarray | None:
        try:
            if set(map(len, vertices)) != {2}:
                return None
            numbers = map(operator.index, chain.from_iterable(vertices))
            xs, ys = np.fromiter(numbers, np.int64, 2 * len(vertices)).reshape(-1, 2).T
            found = self.cells.take(np.ravel_multi_index((ys, xs), self.cells.shape))
        except (TypeError, ValueError, OverflowError):
            return None
        return found.astype(np.int64) if found.min() >= 0 else None

    def labels(self, indices: np.ndarray) -> tuple[Vertex, ...]:
        return tuple(zip(*self.xy.take(indices, axis=0).T.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and np.array_equal(self.free, other.free)

    def __hash__(self) -> int:
        return hash((self.width, self.height, self.n_vertices))

    def __repr__(self) -> str:
        return f"Grid({self.width} wide, {self.height} high, {self.n_vertices} free)"


def require_grid(graph: Graph) -> Grid:
    """`graph`, for a file format that holds only grids."""
    if not isinstance(graph, Grid):
        raise InputError(f"the format needs a Grid, not {graph!r:.60}; only json holds any graph")
    return graph
