"""What agents observe: a window of walls, agents and the way to the goal, then their own facts."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.dynamics import ARRIVED, LEAVING, NOBODY, ON_MAP, VERTEX, Fleet
from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.support.jit import kernel, leaf

OWN_FACTS = ("in_garage", "blocked", "goal_dx", "goal_dy", "distance", "time", "value", "step_cost")
MAX_TABLE_BYTES = 2**32
_SHARED_TABLE_ENTRIES = 2**24
_ENTRIES_AT_ONCE = 2**20
_ONE = int(np.float32(1).view(np.int32))


class View(NamedTuple):
    """From vertex v, cell k of the window is vertex `lookup[anchor[v] + offsets[k]]`; V is a wall.

    Cell `centre` is v itself. There, agent i of episode e is `tables[rows[e, i], v]` steps from
    its goal. `places` [V, 2] are coordinates from 0 to 1. `scale` steps are observed as a half.
    """

    lookup: np.ndarray
    anchor: np.ndarray
    offsets: np.ndarray
    centre: int
    places: np.ndarray
    scale: float
    tables: np.ndarray
    rows: np.ndarray


def places_of(graph: Graph) -> np.ndarray:
    """Coordinates [V, 2] from 0 to 1. A general graph has only its vertices' numbers, as x."""
    if isinstance(graph, Grid):
        return graph.xy / np.array([max(graph.width - 1, 1), max(graph.height - 1, 1)])
    return np.stack((np.linspace(0, 1, graph.n_vertices), np.zeros(graph.n_vertices)), axis=1)


def _windows(graph: Graph, moves: np.ndarray, radius: int) -> list[np.ndarray]:
    """`View.lookup`, `anchor` and `offsets`: a square on a grid, and else the actions' targets."""
    if isinstance(graph, Grid):
        cells = np.where(graph.free, graph.cells, graph.n_vertices)
        lookup = np.pad(cells, radius, constant_values=graph.n_vertices)
        stride, span = lookup.shape[1], np.arange(2 * radius + 1)
        parts = lookup, graph.xy[:, 1] * stride + graph.xy[:, 0], span[:, None] * stride + span
    else:
        parts = moves, np.arange(len(moves)) * moves.shape[1], np.arange(moves.shape[1])
    # Unsigned indices spare the kernel a test for negative ones.
    return [part.astype(np.uint32).ravel() for part in parts]


class Sight:
    """The `View` of a fleet, with the distance tables that it needs made on first use.

    On a small map there is a table for each vertex, which all episodes share. On a large one
    each agent has a table, which is made again when its goal changes.
    """

    def __init__(
        self, graph: Graph, moves: np.ndarray, radius: int, shape: tuple[int, ...]
    ) -> None:
        size, agents = graph.n_vertices, math.prod(shape)
        self._graph = graph
        self._shared = size * size <= _SHARED_TABLE_ENTRIES or size <= agents
        count = size if self._shared else agents
        dtype = np.dtype(np.uint16 if size < 2**16 - 1 else np.uint32)
        if (needed := count * size * dtype.itemsize) > MAX_TABLE_BYTES:
            raise LimitError(
                f"observations for {agents:,} agents on {size:,} vertices need "
                f"{needed / 2**30:.0f} GB of distances, above the limit of "
                f"{MAX_TABLE_BYTES >> 30} GB; play(env, plan) needs none"
            )
        self._goal_of_row = np.full(count, NOBODY)
        lookup, anchor, offsets = _windows(graph, moves, radius)
        tables = np.empty((count, size + 1), dtype)
        rows = np.arange(agents).reshape(shape)
        centre, scale = len(offsets) // 2 if isinstance(graph, Grid) else 0, math.sqrt(size)
        self.view = View(lookup, anchor, offsets, centre, places_of(graph), scale, tables, rows)

    def aim(self, episode: int, goals: np.ndarray) -> None:
        """Have the tables ready for an episode's `goals` [n]."""
        tables, rows = self.view.tables, self.view.rows[episode]
        if self._shared:
            rows[:] = goals
        stale = np.flatnonzero(self._goal_of_row[rows] != goals)
        batch, size = max(1, _ENTRIES_AT_ONCE // tables.shape[1]), self._graph.n_vertices
        for first in range(0, len(stale), batch):
            part = stale[first : first + batch]
            distances = self._graph.distances_from(goals[part])
            tables[rows[part], :-1] = np.minimum(distances, size)
            # A wall is further than any vertex, even one that cannot be reached.
            tables[rows[part], -1] = size + 1
            self._goal_of_row[rows[part]] = goals[part]


def observation_box(graph: Graph, n_actions: int, radius: int) -> Box:
    """The space of one agent's observations."""
    window = (2 * radius + 1) ** 2 if isinstance(graph, Grid) else n_actions
    low = np.zeros(3 * window + len(OWN_FACTS), np.float32)
    low[[3 * window + OWN_FACTS.index(name) for name in ("goal_dx", "goal_dy")]] = -1
    return Box(low, np.ones_like(low))


@leaf
def _look_around(
    view: View, fleet: Fleet, e: int, agent: int, codes: np.ndarray, out: np.ndarray
) -> None:
    """Write the three layers of an agent's window to the front of `out`, as the bits of floats."""
    here, cells = fleet.position[e, agent], len(view.offsets)
    table, occupant = view.tables[view.rows[e, agent]], fleet.occupant[e]
    lookup, offsets = view.lookup[view.anchor[here] :], view.offsets
    walls, others, nearer = out[:cells], out[cells : 2 * cells], out[2 * cells :]
    # Only this loop jumps about in memory, so it stores one of the `codes` a cell: twice the
    # distance, plus 1 if nobody stands there. The loops that unpack them run on vectors.
    for cell in range(cells):
        vertex = lookup[offsets[cell]]
        codes[cell] = 2 * np.int32(table[vertex]) + (occupant[vertex] < 0)
    wall, own = np.int32(2 * np.int32(table[-1])), np.int32(2 * np.int32(table[here]))
    for cell in range(cells):
        walls[cell] = _ONE * (codes[cell] >= wall)
    for cell in range(cells):
        others[cell] = _ONE * (codes[cell] & 1 == 0)
    for cell in range(cells):
        nearer[cell] = _ONE * (codes[cell] < own)
    if occupant[here] == agent:
        others[view.centre] = 0


@leaf
def _describe_self(view: View, fleet: Fleet, e: int, agent: int, out: np.ndarray) -> None:
    """Write an agent's `OWN_FACTS` to `out`. Amounts are squashed, so that any is in bounds."""
    here, goal = fleet.position[e, agent], fleet.goal[e, agent]
    distance, cycles = view.tables[view.rows[e, agent], here], fleet.time[e] + 1
    value, cost = fleet.value[e, agent], fleet.cost[e, agent] * view.scale
    out[0] = fleet.phase[e, agent] != ARRIVED and fleet.occupant[e, here] != agent
    out[1] = fleet.reason[e, agent] >= VERTEX
    out[2] = view.places[goal, 0] - view.places[here, 0]
    out[3] = view.places[goal, 1] - view.places[here, 1]
    out[4] = distance / (distance + view.scale)
    out[5] = cycles / (cycles + view.scale)
    out[6] = value / (value + 1)
    out[7] = cost / (cost + 1)


@kernel
def observe(
    view: View,
    moves: np.ndarray,
    fleet: Fleet,
    agents: np.ndarray,
    observations: np.ndarray,
    bits: np.ndarray,
    masks: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Fill `observations` [E, k, size] and `masks` [E, k, actions] for `agents` [k].

    It covers the episodes from `first` up to `last`. `bits` is `observations` seen as int32. An
    agent that left before the last step observes zeros. One that has left may only wait.
    """
    codes = np.empty(len(view.offsets), np.int32)
    for e in range(first, last):
        for row in range(len(agents)):
            agent = agents[row]
            out, phase = observations[e, row], fleet.phase[e, agent]
            if fleet.acted[e, agent]:
                _look_around(view, fleet, e, agent, codes, bits[e, row])
                _describe_self(view, fleet, e, agent, out[3 * len(view.offsets) :])
            else:
                for place in range(len(out)):
                    out[place] = 0
            masks[e, row, 0] = 1
            for action in range(1, masks.shape[2]):
                is_open = moves[fleet.position[e, agent], action] != len(moves)
                masks[e, row, action] = is_open if phase == ON_MAP else phase <= LEAVING
