"""The map and the distance tables, laid out so that an agent's window is quick to read.

A grid is written row by row into a *canvas*, with a frame of walls as wide as an agent can see.
Each row of a window is then one run of cells, wherever the agent stands. On a general graph the
canvas has a cell for each vertex, and one more that is a wall.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.environment.simd import SIMD_WIDTH
from fair_mapf_env.environment.state import NOBODY
from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.support.jit import inlined

MAX_TABLE_BYTES = 2**32
_SHARED_TABLE_ENTRIES = 2**25
_ENTRIES_AT_ONCE = 2**20


class Canvas(NamedTuple):
    """What the observation kernel reads, for E episodes of n agents on a canvas of C cells.

    `GoalTables` keeps `cell`, `stride`, `is_open`, `places`, `scale` and `has_arrows` with one
    more axis in front: a page that all episodes share, or one for each. `canvas_of` takes out one.
    """

    cell: np.ndarray  # [V] The cell of each vertex.
    stride: Any  # How many cells further on the next row is; 0 on a general graph.
    radius: int
    is_open: np.ndarray  # [C] 0 for a wall.
    is_vacant: np.ndarray  # [E, C] Scratch: 0 where somebody stands. All 1 between calls.
    tables: np.ndarray  # [rows, C] Distances to a goal; V where there is no way.
    rows: np.ndarray  # [E, n] The row of `tables` for each agent's goal.
    places: np.ndarray  # [V, 2] Coordinates from 0 to 1.
    scale: Any  # This many steps are observed as a half.
    has_arrows: Any  # Whether the map is a grid with one-way lanes.


@inlined
def canvas_of(pages: Canvas, e: int) -> Canvas:
    """The canvas of episode e."""
    page = min(e, len(pages.stride) - 1)
    return Canvas(
        pages.cell[page],
        pages.stride[page],
        pages.radius,
        pages.is_open[page],
        pages.is_vacant,
        pages.tables,
        pages.rows,
        pages.places[page],
        pages.scale[page],
        pages.has_arrows[page],
    )


def places_of(graph: Graph) -> np.ndarray:
    """Coordinates [V, 2] from 0 to 1. A general graph has only its vertices' numbers, as x."""
    if isinstance(graph, Grid):
        return graph.xy / np.array([max(graph.width - 1, 1), max(graph.height - 1, 1)])
    return np.stack((np.linspace(0, 1, graph.n_vertices), np.zeros(graph.n_vertices)), axis=1)


def _canvas_size(graph: Graph, radius: int) -> int:
    if not isinstance(graph, Grid):
        return graph.n_vertices + 1
    return (graph.height + 2 * radius) * (graph.width + radius) + radius + SIMD_WIDTH + 1


def _distance_type(n_vertices: int) -> np.dtype:
    return np.dtype(np.uint16 if n_vertices < 2**16 - 1 else np.uint32)


class GoalTables:
    """The `Canvas` of a simulator, with each distance table made on first use.

    On one small map there is a table for each vertex, which all episodes share. Otherwise each
    agent has a table, which is made again when its goal or map changes. So the memory in use
    depends on the largest map, and not on how many there have been.

    Args:
        graphs: The map of each episode, or only one if `is_fixed`.
        is_fixed: Whether all episodes are on one map, and stay on it.
    """

    def __init__(
        self, graphs: Sequence[Graph], radius: int, shape: tuple[int, int], is_fixed: bool
    ) -> None:
        size, agents = max(graph.n_vertices for graph in graphs), math.prod(shape)
        cells, pages = max(_canvas_size(graph, radius) for graph in graphs), len(graphs)
        self._graphs, self._is_fixed = list(graphs), is_fixed
        self._is_shared = is_fixed and (size * cells <= _SHARED_TABLE_ENTRIES or size <= agents)
        count, dtype = size if self._is_shared else agents, _distance_type(size)
        if (needed := count * cells * dtype.itemsize) > MAX_TABLE_BYTES:
            raise LimitError(
                f"observations for {agents:,} agents on {size:,} vertices need "
                f"{needed / 2**30:.0f} GB of distances, above the limit of "
                f"{MAX_TABLE_BYTES >> 30} GB; play(env, plan) needs none"
            )
        self._goal_of_row = np.full(count, NOBODY)
        self.canvas = Canvas(
            cell=np.empty((pages, cells), np.int64),
            stride=np.zeros(pages, np.int64),
            radius=radius,
            is_open=np.zeros((pages, cells), np.uint8),
            is_vacant=np.ones((shape[0], cells), np.uint8),
            tables=np.empty((count, cells), dtype),
            rows=np.arange(agents).reshape(shape),
            places=np.empty((pages, cells, 2)),
            scale=np.zeros(pages),
            has_arrows=np.zeros(pages, np.uint8),
        )
        for page, graph in enumerate(graphs):
            self.lay_out(page, graph)

    def has_room(self, graph: Graph) -> bool:
        """Whether an episode can move to `graph`."""
        tables = self.canvas.tables
        return (
            not self._is_fixed
            and _canvas_size(graph, self.canvas.radius) <= tables.shape[1]
            and _distance_type(graph.n_vertices).itemsize <= tables.itemsize
        )

    def lay_out(self, episode: int, graph: Graph) -> None:
        """Put an episode on `graph`, for which there is room."""
        canvas, size, radius = self.canvas, graph.n_vertices, self.canvas.radius
        cell = np.arange(size)
        if isinstance(graph, Grid):
            # The frame to the right of one row is also that to the left of the next.
            stride = canvas.stride[episode] = graph.width + radius
            cell = (graph.xy[:, 1].astype(np.int64) + radius) * stride + graph.xy[:, 0] + radius
        canvas.cell[episode, :size], canvas.places[episode, :size] = cell, places_of(graph)
        canvas.is_open[episode] = 0
        canvas.is_open[episode][cell] = 1
        canvas.scale[episode] = math.sqrt(size)
        canvas.has_arrows[episode] = isinstance(graph, Grid) and not graph.is_two_way
        self._graphs[episode] = graph
        self._goal_of_row[slice(None) if self._is_fixed else canvas.rows[episode]] = NOBODY

    def aim(self, episode: int, goals: np.ndarray) -> None:
        """Have the tables ready for an episode's `goals` [n]."""
        tables, rows = self.canvas.tables, self.canvas.rows[episode]
        if self._is_shared:
            rows[:] = goals
        stale = (self._goal_of_row[rows] != goals).nonzero()[0]
        if len(stale) == 0:
            return
        if self._is_shared:
            stale = stale[np.unique(rows[stale], return_index=True)[1]]
        page = 0 if self._is_fixed else episode
        graph = self._graphs[page]
        cells, size = _canvas_size(graph, self.canvas.radius), graph.n_vertices
        batch = max(1, _ENTRIES_AT_ONCE // cells)
        for first in range(0, len(stale), batch):
            part = stale[first : first + batch]
            made = np.full((len(part), cells), size, tables.dtype)
            made[:, self.canvas.cell[page, :size]] = np.minimum(
                graph.distances_to(goals[part]), size
            )
            tables[rows[part], :cells], self._goal_of_row[rows[part]] = made, goals[part]

    def follow(self, goals: np.ndarray) -> None:
        """`aim` all episodes at their `goals` [E, n], of which few have changed."""
        if self._is_shared:
            self.canvas.rows[:] = goals
        if (is_stale := self._goal_of_row[self.canvas.rows] != goals).any():
            for episode in is_stale.any(axis=1).nonzero()[0].tolist():
                self.aim(episode, goals[episode])

    def distances(self, episode: int, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The distance [n] from each start to its goal, which `aim`s the episode's tables."""
        self.aim(episode, goals)
        canvas, page = self.canvas, 0 if self._is_fixed else episode
        return canvas.tables[canvas.rows[episode], canvas.cell[page][starts]].astype(np.int64)
