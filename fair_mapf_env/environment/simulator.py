"""Episodes as arrays. All forms of the environment are adapters over this."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.environment.canvas import GoalTables
from fair_mapf_env.environment.display import scene_of
from fair_mapf_env.environment.draws import Dice, DrawnAgents, Draws
from fair_mapf_env.environment.dynamics import advance, begin
from fair_mapf_env.environment.observations import observation_box, observe
from fair_mapf_env.environment.pool import Pool
from fair_mapf_env.environment.rulebook import Rulebook, Setting, rules_of
from fair_mapf_env.environment.state import (
    ARRIVED,
    ARRIVING,
    NEVER,
    NOBODY,
    ON_MAP,
    UNRELEASED,
    FleetState,
    StepRules,
    widened,
)
from fair_mapf_env.errors import InputError, LimitError, non_negative, whole_number
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.rendering.scene import Scene

DEFAULT_RADIUS = 5
MAX_RADIUS = 128
MAX_ENTRIES = 2**28


class Observed(NamedTuple):
    """The `observations` [E, k, size] and action `masks` [E, k, actions] of `agents` [k]."""

    agents: np.ndarray
    observations: np.ndarray
    masks: np.ndarray


class Simulator:
    """`n_episodes` episodes that `pool` poses. It checks options, not actions.

    Attributes:
        draws: Where each episode's present agents came from, which holds its map.
    """

    def __init__(self, pool: Pool, n_episodes: int, obs_radius: int) -> None:
        first, self.pool, self.n_actions = pool.members[0], pool, pool.n_actions
        self.radius = whole_number(obs_radius, "obs_radius", 0, MAX_RADIUS)
        self.shape = (n_episodes, pool.n_agents)
        self.space = observation_box(first.graph, self.n_actions, self.radius)
        self._size = self.space.shape[0]
        for member in pool.members:
            self._check_size(member.graph, 1 if pool.is_single else n_episodes)
        self.draws = [first] * n_episodes
        self.book = Rulebook.of(first.setting, self.n_actions)
        self.fleet = FleetState.empty(*self.shape, first.graph.n_vertices)
        self._is_fixed = True
        self._tables: GoalTables | None = None
        self._unaimed: set[int] = set()

    def _check_size(self, graph: Graph, pages: int) -> None:
        (n_episodes, n_agents), size, most = self.shape, graph.n_vertices, self.n_actions - 1
        if n_episodes * max(size, n_agents * self._size) > MAX_ENTRIES:
            raise LimitError(
                f"{n_episodes:,} episodes of {n_agents:,} agents with obs_radius {self.radius} on "
                f"{size:,} vertices need arrays of more than {MAX_ENTRIES:,} entries"
            )
        if pages * size * most > MAX_ENTRIES:
            raise LimitError(
                f"{pages * size:,} vertices with up to {most:,} neighbours are above the "
                f"environment's limit of {MAX_ENTRIES:,} moves"
            )

    @property
    def rules(self) -> StepRules:
        """How episode 0 is played."""
        return rules_of(self.book, 0)

    def set_max_cycles(self, max_cycles: int | None) -> None:
        """Truncate episodes after that many steps, or never."""
        cycles = NEVER if max_cycles is None else whole_number(max_cycles, "max_cycles", 1)
        self.book = self.book._replace(max_cycles=min(cycles, NEVER))

    def set_delay_probability(self, probability: float) -> None:
        """Turn each move and entry into a wait with that probability."""
        checked = non_negative(probability, "delay_probability")
        if checked >= 1:
            raise InputError(f"delay_probability must be below 1, not {checked:g}")
        self.book = self.book._replace(delay_probability=checked)

    def restart(
        self, episode: int, dice: Dice, draws: Draws | None = None, will_observe: bool = True
    ) -> DrawnAgents:
        """Draw an episode's map, unless `draws` are given, then its agents, and begin it."""
        if draws is None:
            pool = self.pool
            draws = pool.members[0] if pool.is_single else pool.pick(dice.next_seed())
        if draws is not self.draws[episode] and draws.setting != self.draws[episode].setting:
            self._change_setting(episode, draws.setting, will_observe)
        self.draws[episode] = draws
        drawn = self._begin(episode, dice, will_observe)
        self.fleet.luck[episode] = dice.next_luck()
        self._unaimed.add(episode)
        return drawn

    def _begin(self, episode: int, dice: Dice, will_observe: bool) -> DrawnAgents:
        draws = self.draws[episode]
        # The tables that observations need hold the distances too.
        tabled = partial(self.tables().distances, episode) if will_observe else None
        drawn = draws.draw_agents(dice.rng, tabled or draws.graph.distances_between)
        fleet = self.fleet
        fleet.start[episode], fleet.goal[episode] = drawn.starts, drawn.goals
        fleet.value[episode], fleet.cost[episode] = drawn.values, drawn.step_costs
        fleet.release[episode], fleet.deadline[episode] = drawn.releases, drawn.deadlines
        begin(tuple(self.book), tuple(fleet), episode)
        return drawn

    def _change_setting(self, episode: int, setting: Setting, will_observe: bool) -> None:
        """Empty an episode's map and give it another. One that is too large changes nothing."""
        graph, fleet, n_episodes = setting.graph, self.fleet, self.shape[0]
        self._check_size(graph, n_episodes)
        if self._tables is not None and self._tables.has_room(graph):
            self._tables.lay_out(episode, graph)
        else:
            graphs = [graph if e == episode else draws.graph for e, draws in enumerate(self.draws)]
            self._tables = self._new_tables(graphs, False) if will_observe else None
        self.book, self._is_fixed = self.book.with_page(episode, n_episodes, setting), False
        # The old goals are no vertices of the new map, so no table may be made for them.
        self._unaimed.discard(episode)
        fleet.present[episode], fleet.occupant[episode] = False, NOBODY
        if graph.n_vertices > fleet.claimant.shape[1]:
            self.fleet = fleet._replace(
                occupant=widened(fleet.occupant, (n_episodes, graph.n_vertices + 1), NOBODY),
                claimant=widened(fleet.claimant, (n_episodes, graph.n_vertices), NOBODY),
            )

    def advance(self, actions: np.ndarray, first: int = 0, last: int = 1, steps: int = 1) -> None:
        """Play valid int64 `actions` [E, n] in the episodes from `first` up to `last`."""
        # Numba takes in a plain tuple twice as fast as a named one, which counts in a small step.
        advance(tuple(self.book), tuple(self.fleet), actions, steps, first, last)

    def steps_to_event(self, most: int) -> int:
        """How long all of episode 0 can wait until something happens, from 1 to `most` steps.

        An agent may join or finish, traffic may run into somebody, or the episode may be cut.
        """
        fleet, reserved = self.fleet, self.rules.reserved
        phase, now = fleet.phase[0], fleet.time.item(0)
        is_parked = (phase == ON_MAP) & (fleet.position[0] == fleet.goal[0])
        deadlines = np.where(phase == ARRIVING, now, fleet.deadline[0])
        until = min(
            now + min(most, self.book.max_cycles - fleet.cycles.item(0)),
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
            graphs = [draws.graph for draws in self.draws[: 1 if self._is_fixed else None]]
            self._tables = self._new_tables(graphs, self._is_fixed)
        while self._unaimed:
            episode = self._unaimed.pop()
            self._tables.aim(episode, self.fleet.goal[episode])
        return self._tables

    def _new_tables(self, graphs: list[Graph], is_fixed: bool) -> GoalTables:
        tables = GoalTables(graphs, self.radius, self.shape, is_fixed)
        # An episode that has never begun has no goals yet.
        self._unaimed = set(np.flatnonzero(self.fleet.present.any(axis=1)).tolist())
        return tables

    def blank(self, agents: np.ndarray) -> Observed:
        """New arrays for `observe`, so that those which a user holds never change."""
        episodes, count = self.shape[0], len(agents)
        observations = np.empty((episodes, count, self._size), np.float32)
        return Observed(agents, observations, np.empty((episodes, count, self.n_actions), np.int8))

    def observe(self, seen: Observed, first: int = 0, last: int = 1) -> None:
        """Fill in what is `seen` in the episodes from `first` up to `last`."""
        canvases = tuple(self.tables().canvas)
        observe(canvases, tuple(self.book), tuple(self.fleet), *seen, first, last)

    def scene(self, instance: Instance, episode: int) -> Scene:
        """What there is to draw of an episode, which plays `instance`."""
        return scene_of(instance, self.fleet, episode)

    def __getstate__(self) -> dict[str, Any]:
        # The distance tables can be large, and a copy makes them again when it needs them.
        return {**vars(self), "_tables": None}
