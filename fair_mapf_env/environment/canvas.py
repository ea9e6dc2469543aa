"""The map and the distance tables, laid out so that an agent's window is quick to read.

A grid is written row by row into a *canvas*, with a frame of walls as wide as an agent can see.
Each row of a window is then one run of cells, wherever the agent stands. On a general graph the
canvas has a cell for each vertex, and one more that is a wall.
"""

import math
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.simd import SIMD_WIDTH
from fair_mapf_env.environment.state import NOBODY
from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid

MAX_TABLE_BYTES = 2**32
_SHARED_TABLE_ENTRIES = 2**25
_ENTRIES_AT_ONCE = 2**20


class Canvas(NamedTuple):
    """What the observation kernel reads, for E episodes of n agents on a canvas of C cells."""

    cell: np.ndarray  # [V + 1] The cell of each vertex, then that of a wall.
    stride: int  # How many cells further on the next row is; 0 on a general graph.
    radius: int
    is_open: np.ndarray  # [C] 0 for a wall.
    is_vacant: np.ndarray  # [E, C] Scratch: 0 where somebody stands. All 1 between calls.
    tables: np.ndarray  # [rows, C] Distances to a goal; V where there is no way.
    rows: np.ndarray  # [E, n] The row of `tables` for each agent's goal.
    places: np.ndarray  # [V, 2] Coordinates from 0 to 1.
    scale: float  # This many steps are observed as a half.


def places_of(graph: Graph) -> np.ndarray:
    """Coordinates [V, 2] from 0 to 1. A general graph has only its vertices' numbers, as x."""
    if isinstance(graph, Grid):
        return graph.xy / np.array([max(graph.width - 1, 1), max(graph.height - 1, 1)])
    return np.stack((np.linspace(0, 1, graph.n_vertices), np.zeros(graph.n_vertices)), axis=1)


def _layout(graph: Graph, radius: int) -> tuple[np.ndarray, int]:
    """`Canvas.cell` and `Canvas.stride`. The wall's cell is the last of the canvas."""
    if not isinstance(graph, Grid):
        return np.arange(graph.n_vertices + 1), 0
    # The frame to the right of one row is also that to the left of the next.
    stride = graph.width + radius
    xs, ys = graph.xy.T.astype(np.int64) + radius
    last = (graph.height + 2 * radius) * stride + radius + SIMD_WIDTH
    return np.append(ys * stride + xs, last), stride


class GoalTables:
    """The `Canvas` of a simulator, with each distance table made on first use.

    On a small map there is a table for each vertex, which all episodes share. On a large one
    each agent has a table, which is made again when its goal changes.
    """

    def __init__(self, graph: Graph, radius: int, shape: tuple[int, int]) -> None:
        size, agents = graph.n_vertices, math.prod(shape)
        cell, stride = _layout(graph, radius)
        cells = cell.item(-1) + 1
        self._graph = graph
        self._is_shared = size * cells <= _SHARED_TABLE_ENTRIES or size <= agents
        count = size if self._is_shared else agents
        dtype = np.dtype(np.uint16 if size < 2**16 - 1 else np.uint32)
        if (needed := count * cells * dtype.itemsize) > MAX_TABLE_BYTES:
            raise LimitError(
                f"observations for {agents:,} agents on {size:,} vertices need "
                f"{needed / 2**30:.0f} GB of distances, above the limit of "
                f"{MAX_TABLE_BYTES >> 30} GB; play(env, plan) needs none"
            )
        self._goal_of_row = np.full(count, NOBODY)
        is_open = np.zeros(cells, np.uint8)
        is_open[cell[:-1]] = 1
        self.canvas = Canvas(
            cell=cell,
            stride=stride,
            radius=radius,
            is_open=is_open,
            is_vacant=np.ones((shape[0], cells), np.uint8),
            tables=np.empty((count, cells), dtype),
            rows=np.arange(agents).reshape(shape),
            places=places_of(graph),
            scale=math.sqrt(size),
        )

    def aim(self, episode: int, goals: np.ndarray) -> None:
        """Have the tables ready for an episode's `goals` [n]."""
        tables, rows = self.canvas.tables, self.canvas.rows[episode]
        if self._is_shared:
            rows[:] = goals
        stale = np.flatnonzero(self._goal_of_row[rows] != goals)
        if len(stale) == 0:
            return
        stale = stale[np.unique(rows[stale], return_index=True)[1]]
        batch, size = max(1, _ENTRIES_AT_ONCE // tables.shape[1]), self._graph.n_vertices
        for first in range(0, len(stale), batch):
            part = stale[first : first + batch]
            made = np.full((len(part), tables.shape[1]), size, tables.dtype)
            distances = self._graph.distances_to(goals[part])
            made[:, self.canvas.is_open > 0] = np.minimum(distances, size)
            tables[rows[part]], self._goal_of_row[rows[part]] = made, goals[part]

    def distances(self, episode: int, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """The distance [n] from each start to its goal, which `aim`s the episode's tables."""
        self.aim(episode, goals)
        canvas = self.canvas
        return canvas.tables[canvas.rows[episode], canvas.cell[starts]].astype(np.int64)
