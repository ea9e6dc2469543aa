"""The 4-connected grid, as a graph."""

import copy
import math
import operator
import struct
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, InputWarning, LimitError, listed, shown, warn
from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.limits import MAX_SIDE, MAX_VERTICES
from fair_mapf_env.support.jit import kernel

FREE_CHARACTERS = ".GSE"
WALL_CHARACTERS = "@OTW"
MOVES = ((0, -1), (0, 1), (-1, 0), (1, 0))
"""Up, down, left and right, as (dx, dy)."""

ARROWS = "^v<>"
"""Free cells of a one-way lane, in the order of `MOVES`."""

# A cell's code is its place in this, or _NEITHER.
_CHARACTERS, _NEITHER = f"@.{ARROWS}", 255
_CODE_OF = {character: code for code, character in enumerate(_CHARACTERS)}
_CODE_OF |= dict.fromkeys(WALL_CHARACTERS, 0) | dict.fromkeys(FREE_CHARACTERS, 1)
_CODES = bytes(_CODE_OF.get(chr(byte), _NEITHER) for byte in range(256))
# It packs two whole numbers, and refuses anything else.
_PAIR = struct.Struct("2q")


class Frame(NamedTuple):
    """Where a grid lies in the world, in metres.

    (`x`, `y`) is its bottom left corner, about which it is turned anticlockwise by `yaw` radians.
    """

    cell_size: float
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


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
    if isinstance(array, Sequence) and array:
        # Rows that are one object, or ranges, take no memory until NumPy spells them out.
        for row in listed(array, "the map's list of rows", MAX_SIDE):
            if isinstance(row, Sequence):
                check_grid_size(len(listed(row, "a row of the map", MAX_SIDE)), len(array))
    try:
        cells = np.asarray(array)
        cells = np.array(cells.tolist()) if cells.dtype == object else cells
    except ValueError:
        raise InputError("the rows of a grid must all have the same length") from None
    if cells.ndim != 2 or cells.dtype.kind not in "biuf":
        raise InputError("a grid takes a 2-D array of numbers; for characters use Grid.from_rows")
    check_grid_size(cells.shape[1], cells.shape[0])
    if cells.dtype.kind == "f" and np.isnan(cells).any():
        y, x = np.argwhere(np.isnan(cells))[0]
        raise InputError(f"cell ({x}, {y}) is NaN, which is neither free nor a wall")
    return cells


def _check_flags(free: np.ndarray) -> None:
    """Numbers other than 0 and 1 come from another convention, such as -1 for a wall."""
    way_out = "say what nonzero cells are with Grid.from_array(array, nonzero='wall' or 'free')"
    if (free < 0).any():
        y, x = np.argwhere(free < 0)[0]
        raise InputError(f"cell ({x}, {y}) is {free[y, x]}, not 1 (free) or 0 (a wall); {way_out}")
    if len(odd := np.argwhere((free != 0) & (free != 1))):
        y, x = odd[0]
        warn(f"cell ({x}, {y}) is {free[y, x]}, which is taken as free; {way_out}", InputWarning)


@kernel
def _link_cells(cells: np.ndarray, xy: np.ndarray, graph: Adjacency) -> int:
    """Fill in `xy` and `graph`, given the `cells`. Returns how many targets there are."""
    height, width, edges = cells.shape[0], cells.shape[1], 0
    for y in range(height):
        for x in range(width):
            vertex = cells[y, x]
            if vertex < 0:
                continue
            for dx, dy in MOVES:
                if 0 <= x + dx < width and 0 <= y + dy < height and cells[y + dy, x + dx] >= 0:
                    graph.targets[edges] = cells[y + dy, x + dx]
                    edges += 1
            xy[vertex, 0], xy[vertex, 1], graph.offsets[vertex + 1] = x, y, edges
    return edges


class Grid(Graph):
    """A 4-connected grid. A vertex is `(x, y)`: column, then row, from the top left.

    `Grid(free)` takes an array [height, width] that is True or 1 for a free cell. For any other
    convention use `from_array`, and for text `from_rows`.

    Attributes:
        free: Whether each cell can be stood on, as [height, width].
        cells: Each cell's integer vertex, -1 for a wall, as [height, width].
        xy: Each integer vertex's (x, y), as [V, 2].
        arrows: The place in `ARROWS` of each cell's arrow, or -1, as [height, width]. None if the
            grid has no one-way lane.
        frame: Where it lies in the world, if that is known. Equality ignores it.
        lettered: The integer vertices that its rows marked `G`, `S` or `E`, by letter. Equality
            ignores them too.
    """

    arrows: np.ndarray | None = None
    frame: Frame | None = None
    lettered: Mapping[str, np.ndarray] = {}

    def __init__(self, free: np.ndarray) -> None:
        free = _numeric_cells(free)
        self.height, self.width = free.shape
        if free.dtype != bool:
            _check_flags(free)
        self.free = np.array(free, dtype=bool, order="C")
        self.free.flags.writeable = False
        if (count := np.count_nonzero(self.free)) == 0:
            raise InputError("the map has no free cell")
        self.cells, self.xy = np.full(free.shape, -1, np.int32), np.empty((count, 2), np.int32)
        self.cells[self.free] = np.arange(count, dtype=np.int32)
        offsets, targets = np.zeros(count + 1, np.int32), np.empty(len(MOVES) * count, np.int32)
        edges = _link_cells(self.cells, self.xy, Adjacency(offsets, targets))
        super().__init__((), Adjacency(offsets, targets[:edges]))

    @staticmethod
    def from_array(array: Any, nonzero: str) -> "Grid":
        """A grid from numbers [height, width]. `nonzero` says what those are: "wall" or "free".

        >>> Grid.from_array([[0, 0, 0], [-1, -1, 0]], nonzero="wall").rows
        ['...', '@@.']
        """
        if not isinstance(nonzero, str) or nonzero not in ("wall", "free"):
            raise InputError(f"nonzero must be 'wall' or 'free', not {shown(nonzero)}")
        cells = _numeric_cells(array)
        return Grid(cells == 0 if nonzero == "wall" else cells != 0)

    @staticmethod
    def from_rows(rows: Sequence[str]) -> "Grid":
        """A grid from MovingAI rows: `.GSE` are free and `@OTW` are walls.

        `^v<>` are free cells of a one-way lane. No move into or out of one goes against its arrow.

        >>> Grid.from_rows(["@.@", "...", "@.@"]).neighbors((1, 0))
        ((1, 1),)
        >>> Grid.from_rows([".>."]).neighbors((1, 0))
        ((2, 0),)
        """
        is_list = not isinstance(rows, (str, Mapping, Set))
        rows = listed(rows, "the map's list of rows", MAX_SIDE) if is_list else ()
        if not is_list or not all(isinstance(row, str) for row in rows):
            raise InputError("rows must be a list of strings, one for each row of the map")
        width = len(rows[0]) if len(rows) else 0
        check_grid_size(width, len(rows))
        for y, row in enumerate(rows):
            if len(row) != width:
                raise InputError(f"row {y} has {len(row)} cells, but row 0 has {width}")
        text = "".join(rows).encode("ascii", "replace")
        flags = text.translate(_CODES)
        if _NEITHER in flags:
            y, x = divmod(flags.index(_NEITHER), width)
            raise InputError(
                f"row {y}, column {x}: {rows[y][x]!r} is neither free ({FREE_CHARACTERS}, or "
                f"one-way {ARROWS}) nor a wall ({WALL_CHARACTERS})"
            )
        codes = np.frombuffer(flags, np.int8).reshape(len(rows), width)
        grid = Grid(codes > 0)
        if letters := [letter for letter in FREE_CHARACTERS[1:] if ord(letter) in text]:
            cells = np.frombuffer(text, np.uint8).reshape(codes.shape)
            grid.lettered = {letter: grid.cells[cells == ord(letter)] for letter in letters}
        if flags.translate(None, b"\0\1"):  # What is left are arrows.
            grid._point(np.maximum(codes - 2, -1))
        return grid

    def _point(self, arrows: np.ndarray) -> None:
        """Take out the steps that go against the `arrows` of a new grid."""
        arrows.flags.writeable = False
        sources, targets = self.adjacency.sources, self.adjacency.targets
        moves, pointing = (
            self.xy[targets] - self.xy[sources],
            np.array([*MOVES, (0, 0)])[arrows[self.free]],
        )
        kept = ((moves * pointing[sources]).sum(1) >= 0) & ((moves * pointing[targets]).sum(1) >= 0)
        offsets = np.searchsorted(sources[kept], np.arange(self.n_vertices + 1)).astype(np.int32)
        self.adjacency, self.arrows, self.is_two_way = (
            Adjacency(offsets, targets[kept]),
            arrows,
            False,
        )

    def placed(self, frame: Frame) -> "Grid":
        """The same grid with a place in the world, which gives it `positions`."""
        grid = copy.copy(self)
        grid.frame = frame
        return grid

    @property
    def positions(self) -> np.ndarray | None:
        """The middle of each cell [V, 2], in the metres of its `frame`."""
        if self.frame is None:
            return None
        size, x, y, yaw = self.frame
        across, up = size * (self.xy[:, 0] + 0.5), size * (self.height - 0.5 - self.xy[:, 1])
        cos, sin = math.cos(yaw), math.sin(yaw)
        return np.stack((x + cos * across - sin * up, y + sin * across + cos * up), axis=1)

    @property
    def rows(self) -> list[str]:
        """The map as text, with `.` for free, `@` for a wall, and any arrows."""
        codes = self.free.astype(np.int8) + (0 if self.arrows is None else self.arrows + 1)
        characters = np.frombuffer(_CHARACTERS.encode(), np.uint8)
        return [row.tobytes().decode() for row in characters[codes]]

    def index(self, vertex: Vertex) -> int:
        try:
            x, y = map(operator.index, vertex)
        except (TypeError, ValueError):
            raise InputError(f"{shown(vertex)} is not a pair of whole numbers (x, y)") from None
        index = self._cell(x, y)
        if index is not None and index >= 0:
            return index
        size = f"{self.width} wide and {self.height} high"
        cause = f"is outside the map, which is {size}" if index is None else "is a wall"
        swapped = self._cell(y, x)
        if swapped is not None and swapped >= 0:
            cause += f"; ({y}, {x}) is free, so x (the column) and y may be swapped"
        raise InputError(f"{shown((x, y))} {cause}")

    def _cell(self, x: int, y: int) -> int | None:
        return self.cells.item(y, x) if 0 <= x < self.width and 0 <= y < self.height else None

    def indices(self, vertices: Iterable[Vertex]) -> np.ndarray | None:
        try:
            numbers = np.frombuffer(b"".join(starmap(_PAIR.pack, vertices)), np.int64)
            places = np.ravel_multi_index((numbers[1::2], numbers[::2]), self.cells.shape)
        except (TypeError, ValueError, struct.error):
            return None
        found = self.cells.take(places).astype(np.int64)
        return None if np.count_nonzero(found < 0) else found

    def labels(self, indices: np.ndarray) -> tuple[Vertex, ...]:
        return tuple(zip(*self.xy.take(indices, axis=0).T.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Grid)
            and np.array_equal(self.free, other.free)
            and np.array_equal(self.arrows, other.arrows)  # type: ignore[arg-type]
        )

    def __hash__(self) -> int:
        return hash((self.width, self.height, self.n_vertices))

    def __repr__(self) -> str:
        lanes = "" if self.arrows is None else f", {np.count_nonzero(self.arrows >= 0)} one-way"
        return f"Grid({self.width} wide, {self.height} high, {self.n_vertices} free{lanes})"


def require_grid(graph: Graph) -> Grid:
    """`graph`, for a file format that holds only grids."""
    if not isinstance(graph, Grid):
        raise InputError(f"the format needs a Grid, not {shown(graph)}; only json holds any graph")
    return graph
