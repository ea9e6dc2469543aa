"""Episodes as arrays. All forms of the environment are adapters over this."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.environment.canvas import GoalTables
from fair_mapf_env.environment.draws import Dice, DrawnAgents, Draws
from fair_mapf_env.environment.dynamics import advance, begin
from fair_mapf_env.environment.observations import observation_box, observe
from fair_mapf_env.environment.state import (
    ARRIVED,
    ARRIVING,
    NEVER,
    ON_MAP,
    UNRELEASED,
    FleetState,
    ReservedVisits,
    StepRules,
)
from fair_mapf_env.errors import InputError, LimitError, non_negative, whole_number
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.problem.visits import NOWHERE, visits_of

DEFAULT_RADIUS = 5
MAX_RADIUS = 128
MAX_ENTRIES = 2**28


class Observed(NamedTuple):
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


def reserved_visits(graph: Graph, paths: Sequence[Path]) -> ReservedVisits:
    """The steps of `paths`, in order of time."""
    visits = visits_of([(path.entry, list(map(graph.index, path.vertices))) for path in paths])
    order = np.lexsort((visits.vertex, visits.time))
    goes_on = (visits.onward[order] != NOWHERE).astype(np.int64)
    return ReservedVisits(visits.time[order], visits.vertex[order], visits.source[order], goes_on)


class Simulator:
    """`n_episodes` episodes that `draws` poses. It checks options, not actions."""

    def __init__(self, draws: Draws, n_episodes: int, obs_radius: int) -> None:
        self.draws, graph, n_agents = draws, draws.graph, draws.n_agents
        self.radius = whole_number(obs_radius, "obs_radius", 0, MAX_RADIUS)
        self.rules = StepRules(
            moves=move_table(graph),
            reserved=reserved_visits(graph, draws.reserved),
            has_garage=RULES[draws.rules].has_garage,
            parks=RULES[draws.rules].parks,
            horizon=draws.horizon,
            max_cycles=NEVER,
            delay_probability=0.0,
        )
        self.n_actions = self.rules.moves.shape[1]
        self.space = observation_box(graph, self.n_actions, self.radius)
        self._size = self.space.shape[0]
        self.shape = (n_episodes, n_agents)
        if n_episodes * max(graph.n_vertices, n_agents * self._size) > MAX_ENTRIES:
            raise LimitError(
                f"{n_episodes:,} episodes of {n_agents:,} agents with obs_radius {self.radius} on "
                f"{graph.n_vertices:,} vertices need arrays of more than {MAX_ENTRIES:,} entries"
            )
        self.fleet = FleetState.empty(n_episodes, n_agents, graph.n_vertices)
        self._tables: GoalTables | None = None
        self._unaimed: set[int] = set()

    def set_max_cycles(self, max_cycles: int | None) -> None:
        """Truncate episodes after that many steps, or never."""
        cycles = NEVER if max_cycles is None else whole_number(max_cycles, "max_cycles", 1)
        self.rules = self.rules._replace(max_cycles=min(cycles, NEVER))

    def set_delay_probability(self, probability: float) -> None:
        """Turn each move and entry into a wait with that probability."""
        checked = non_negative(probability, "delay_probability")
        if checked >= 1:
            raise InputError(f"delay_probability must be below 1, not {checked:g}")
        self.rules = self.rules._replace(delay_probability=checked)

    def restart(self, episode: int, dice: Dice, will_observe: bool = True) -> DrawnAgents:
        """Draw an episode's agents, and begin it."""
        # The tables that observations need hold the distances too.
        tabled = partial(self.tables().distances, episode) if will_observe else None
        drawn = self.draws.draw_agents(dice.rng, tabled or self.draws.graph.distances_between)
        fleet = self.fleet
        fleet.start[episode], fleet.goal[episode] = drawn.starts, drawn.goals
        fleet.value[episode], fleet.cost[episode] = drawn.values, drawn.step_costs
        fleet.release[episode], fleet.deadline[episode] = drawn.releases, drawn.deadlines
        fleet.luck[episode] = dice.next_luck()
        begin(self.rules, fleet, episode)
        self._unaimed.add(episode)
        return drawn

    def advance(self, actions: np.ndarray, first: int = 0, last: int = 1, steps: int = 1) -> None:
        """Play valid int64 `actions` [E, n] in the episodes from `first` up to `last`."""
        # Numba takes in a plain tuple twice as fast as a named one, which counts in a small step.
        advance(self.rules, tuple(self.fleet), actions, steps, first, last)

    def steps_to_event(self, most: int) -> int:
        """How long all of episode 0 can wait until something happens, from 1 to `most` steps.

        An agent may join or finish, traffic may run into somebody, or the episode may be cut.
        """
        fleet, reserved = self.fleet, self.rules.reserved
        phase, now = fleet.phase[0], fleet.time.item(0)
        is_parked = (phase == ON_MAP) & (fleet.position[0] == fleet.goal[0])
        deadlines = np.where(phase == ARRIVING, now, fleet.deadline[0])
        until = min(
            now + min(most, self.rules.max_cycles - fleet.cycles.item(0)),
            deadlines[(phase < ARRIVED) & ~is_parked].min(initial=NEVER),
            fleet.release[0][phase == UNRELEASED].min(initial=NEVER) - 1,
        )
        meanwhile = slice(*np.searchsorted(reserved.time, [now, until], "right"))
        hits = np.isin(reserved.vertex[meanwhile], fleet.position[0][phase == ON_MAP])
        until = reserved.time[meanwhile][hits].min(initial=until)
        return max(1, int(until) - now)

    def tables(self) -> GoalTables:
        """The tables for every episode's goals. A run that observes nothing never makes them."""
        if self._tables is None:
            self._tables = GoalTables(self.draws.graph, self.radius, self.shape)
            # An episode that has never begun has no goals yet.
            self._unaimed = set(np.flatnonzero(self.fleet.present.any(axis=1)).tolist())
        while self._unaimed:
            episode = self._unaimed.pop()
            self._tables.aim(episode, self.fleet.goal[episode])
        return self._tables

    def blank(self, agents: np.ndarray) -> Observed:
        """New arrays for `observe`, so that those which a user holds never change."""
        episodes, count = self.shape[0], len(agents)
        observations = np.empty((episodes, count, self._size), np.float32)
        return Observed(agents, observations, np.empty((episodes, count, self.n_actions), np.int8))

    def observe(self, seen: Observed, first: int = 0, last: int = 1) -> None:
        """Fill in what is `seen` in the episodes from `first` up to `last`."""
        observe(tuple(self.tables().canvas), self.rules, tuple(self.fleet), *seen, first, last)

    def __getstate__(self) -> dict[str, Any]:
        # The distance tables can be large, and a copy makes them again when it needs them.
        return {**vars(self), "_tables": None}
