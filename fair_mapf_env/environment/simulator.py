"""Episodes as arrays. Both environments are adapters over this."""

from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.environment.dynamics import GARAGE, NOBODY, Fleet, Rules, advance
from fair_mapf_env.environment.observations import Sight, observation_box, observe
from fair_mapf_env.errors import InputError, LimitError, non_negative, whole_number
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.problem.limits import MAX_HORIZON

DEFAULT_RADIUS = 5
MAX_RADIUS = 128
MAX_ENTRIES = 2**28
_NEVER = MAX_HORIZON + 2


class Seen(NamedTuple):
    """The `observations` [E, k, size] and action `masks` [E, k, actions] of `agents` [k]."""

    agents: np.ndarray
    observations: np.ndarray
    masks: np.ndarray


def move_table(graph: Graph) -> np.ndarray:
    """The vertex [V, actions] to which each action leads, or V for a wall. Action 0 waits."""
    size = graph.n_vertices
    if isinstance(graph, Grid):
        framed = np.pad(np.where(graph.free, graph.cells, size), 1, constant_values=size)
        xs, ys = graph.xy.T + 1
        columns = [framed[ys + dy, xs + dx] for dx, dy in ((0, 0), *MOVES)]
        return np.stack(columns, axis=1).astype(np.int32)
    offsets, targets = graph.adjacency
    degrees = np.diff(offsets)
    # Even a graph without edges needs an action that enters.
    most = max(1, int(degrees.max()))
    if size * most > MAX_ENTRIES:
        raise LimitError(
            f"{size:,} vertices with up to {most:,} neighbours are above the environment's limit "
            f"of {MAX_ENTRIES:,} moves"
        )
    moves = np.full((size, 1 + most), size, np.int32)
    moves[:, 0] = np.arange(size)
    moves[:, 1:][np.arange(most) < degrees[:, None]] = targets
    return moves


class Simulator:
    """`n_episodes` episodes of `n_agents` agents on one graph. It checks options, not actions."""

    def __init__(
        self, graph: Graph, n_episodes: int, n_agents: int, horizon: int, obs_radius: int
    ) -> None:
        self.graph = graph
        self.radius = whole_number(obs_radius, "obs_radius", 0, MAX_RADIUS)
        self.rules = Rules(move_table(graph), horizon, _NEVER, 0.0)
        self.n_actions = self.rules.moves.shape[1]
        self.space = observation_box(graph, self.n_actions, self.radius)
        self._size = self.space.shape[0]
        self.shape = shape = (n_episodes, n_agents)
        if n_episodes * max(graph.n_vertices, n_agents * self._size) > MAX_ENTRIES:
            raise LimitError(
                f"{n_episodes:,} episodes of {n_agents:,} agents with obs_radius {self.radius} on "
                f"{graph.n_vertices:,} vertices need arrays of more than {MAX_ENTRIES:,} entries"
            )
        self.fleet = Fleet(
            position=np.zeros(shape, np.int32),
            goal=np.zeros(shape, np.int32),
            value=np.zeros(shape),
            cost=np.zeros(shape),
            phase=np.zeros(shape, np.int8),
            acted=np.zeros(shape, bool),
            reason=np.zeros(shape, np.int8),
            reward=np.zeros(shape),
            steps=np.zeros(shape, np.int64),
            target=np.zeros(shape, np.int32),
            occupant=np.full((n_episodes, graph.n_vertices + 1), NOBODY, np.int32),
            claimant=np.full((n_episodes, graph.n_vertices), NOBODY, np.int32),
            time=np.full(n_episodes, -1, np.int64),
            luck=np.zeros(n_episodes, np.uint64),
        )
        self._sight: Sight | None = None
        self._unaimed: set[int] = set()

    def set_max_cycles(self, max_cycles: int | None) -> None:
        """Truncate episodes after that many steps, or never."""
        cycles = _NEVER if max_cycles is None else whole_number(max_cycles, "max_cycles", 1)
        self.rules = self.rules._replace(max_cycles=min(cycles, _NEVER))

    def set_delay_probability(self, probability: float) -> None:
        """Turn each move and entry into a wait with that probability."""
        checked = non_negative(probability, "delay_probability")
        if checked >= 1:
            raise InputError(f"delay_probability must be below 1, not {checked:g}")
        self.rules = self.rules._replace(delay_probability=checked)

    def place(self, episode: int, starts: np.ndarray, goals: np.ndarray, luck: int) -> None:
        """Begin an episode, with everybody in the garage. `price` completes it."""
        fleet = self.fleet
        fleet.occupant[episode][fleet.position[episode]] = NOBODY
        fleet.position[episode], fleet.goal[episode] = starts, goals
        fleet.phase[episode], fleet.acted[episode], fleet.reason[episode] = GARAGE, True, 0
        fleet.time[episode], fleet.steps[episode], fleet.luck[episode] = -1, 0, luck
        self._unaimed.add(episode)

    def price(self, episode: int, values: np.ndarray, costs: np.ndarray) -> None:
        """Set the values and step costs [n] of an episode."""
        self.fleet.value[episode], self.fleet.cost[episode] = values, costs

    def advance(self, actions: np.ndarray, first: int = 0, last: int = 1, steps: int = 1) -> None:
        """Play valid int64 `actions` [E, n] in the episodes from `first` up to `last`."""
        advance(self.rules, self.fleet, actions, steps, first, last)

    def sight(self) -> Sight:
        """The tables for every episode's goals. A run that observes nothing never makes them."""
        if self._sight is None:
            self._sight = Sight(self.graph, self.rules.moves, self.radius, self.shape)
            self._unaimed = set(range(self.shape[0]))
        for episode in self._unaimed:
            self._sight.aim(episode, self.fleet.goal[episode])
        self._unaimed = set()
        return self._sight

    def blank(self, agents: np.ndarray) -> Seen:
        """New arrays for `observe`, so that those which a user holds never change."""
        episodes, count = self.shape[0], len(agents)
        observations = np.empty((episodes, count, self._size), np.float32)
        return Seen(agents, observations, np.empty((episodes, count, self.n_actions), np.int8))

    def observe(self, seen: Seen, first: int = 0, last: int = 1) -> None:
        """Fill in what is `seen` in the episodes from `first` up to `last`."""
        agents, observations, masks = seen
        view, bits = self.sight().view, observations.view(np.int32)
        observe(view, self.rules.moves, self.fleet, agents, observations, bits, masks, first, last)

    def __getstate__(self) -> dict[str, Any]:
        # The distance tables can be large, and a copy makes them again when it needs them.
        return {**vars(self), "_sight": None}
