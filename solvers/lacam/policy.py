"""PIBT as a policy of the environment, and as a shield for other policies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.parallel import unwrap_any
from fair_mapf_env.environment.state import IN_GARAGE, ON_MAP
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.lifelong import NO_GOAL
from solvers.lacam.pibt import ABSENT, RANKED, pibt_for, step
from solvers.routing.heuristic import heuristic_for
from solvers.routing.sipp.reservations import NOBODY


class PibtPolicy:
    """Moves all agents of `env` by PIBT, under any rules or lifelong: `policy(observations)`.

    It is central, and decides each step afresh from where the agents stand, so delays do not upset
    it. An agent enters from the garage as soon as its start is free. It is blind to values, costs
    and deadlines, and a few agents may push each other about for ever.

    Args:
        env: The environment, with or without wrappers.
        seed: Breaks ties. Every episode begins from it anew.
    """

    def __init__(self, env: Any, seed: int = 0) -> None:
        self._env, self._core, self._seed = env, unwrap_any(env), whole_number(seed, "seed")
        self._episode = -1
        self._away = np.zeros(0, np.int64)
        self._numbers = {agent: number for number, agent in enumerate(self._core.possible_agents)}

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of `env.agents`."""
        self._core.check_reset("PibtPolicy")
        return self._act(None, np.zeros(len(self._numbers)))

    def shield(
        self, preferences: Mapping[str, ArrayLike], priorities: Mapping[str, float] | None = None
    ) -> dict[str, int]:
        """Actions that never collide, as near to another policy's `preferences` as PIBT finds.

        Each agent tries its actions in its own order, where PIBT would try the nearest to its goal
        first (CS-PIBT, Veerapaneni et al. 2024). So if the favourite actions are free of conflicts,
        they are the ones returned. Call it once a step, in place of the policy itself.

        Args:
            preferences: For each live agent, a number for each action, such as its probability or
                logit. The highest is tried first, and of equal ones the earliest.
            priorities: A number for each live agent; the highest chooses first. By default, and
                among equals, that is whoever has been under way longest, as in PIBT.
        """
        self._core.check_reset("PibtPolicy.shield")
        table = self._table("preferences", preferences, (self._core.simulator.n_actions,))
        rankings = np.argsort(-table, axis=1, kind="stable")
        if priorities is None:
            return self._act(rankings, np.zeros(len(table)))
        return self._act(rankings, self._table("priorities", priorities, ()))

    def _table(self, name: str, given: Mapping[str, Any], shape: tuple[int, ...]) -> np.ndarray:
        """What is `given` for the live agents, as an array [n, *shape]."""
        if not isinstance(given, Mapping):
            raise InputError(f"{name} must be a dict by agent, not {type(given).__name__}")
        table = np.zeros((len(self._numbers), *shape))
        for agent in self._core.agents:
            try:
                numbers = np.asarray(given.get(agent), float)
            except (TypeError, ValueError):
                numbers = np.array(np.nan)
            if numbers.shape != shape or np.isnan(numbers).any():
                needed = f"{shape[0]} numbers, one for each action" if shape else "a number"
                raise InputError(f"{name} of {agent}: expected {needed}, not {given.get(agent)!r}")
            table[self._numbers[agent]] = numbers
        return table

    def _act(self, rankings: np.ndarray | None, priorities: np.ndarray) -> dict[str, int]:
        """One step, by each agent's ranking of the actions [n, actions], or else by PIBT's own."""
        if self._episode != self._core.episode:
            self._begin()
        simulator = self._core.simulator
        now, phase = simulator.fleet.position[0], simulator.fleet.phase[0]
        on_map, coming = phase == ON_MAP, self._traffic_coming()
        order = np.lexsort((*self._seniority(now, on_map), -priorities))
        entering = phase == IN_GARAGE
        if rankings is not None:
            self._set_choices(now[on_map], rankings[on_map])
            entering &= rankings[:, 0] != 0
        wishes = np.full(len(now), ABSENT if rankings is None else RANKED, np.int32)
        after = self._step(now, order[on_map[order]], wishes, coming)
        actions = np.where(on_map, (simulator.rules.moves[now] == after[:, None]).argmax(axis=1), 0)
        # One agent a step enters on each start that is free, the first released before the others.
        waiting = np.flatnonzero(entering & ~np.isin(now, [*after, *coming]))
        waiting = waiting[np.argsort(simulator.fleet.release[0][waiting], kind="stable")]
        actions[waiting[np.unique(now[waiting], return_index=True)[1]]] = 1
        return {agent: actions.item(self._numbers[agent]) for agent in self._env.agents}

    def _begin(self) -> None:
        simulator, self._episode = self._core.simulator, self._core.episode
        heuristic = heuristic_for(self._core.graph, simulator.fleet.goal[0])
        # A lifelong agent leaves its goal once it is done, so nobody need swap places with it.
        parks = bool(simulator.rules.parks) and not self._core.is_lifelong
        self._pibt = pibt_for(heuristic, parks, self._seed)
        self._away = np.zeros(self._core.max_num_agents, np.int64)

    def _seniority(self, now: np.ndarray, on_map: np.ndarray) -> tuple[np.ndarray, ...]:
        """Take in the present goals. Returns keys [n] by which the longest under way sort first."""
        core, goals = self._core, self._pibt.heuristic.goals
        goals[:] = core.simulator.fleet.goal[0]
        if isinstance(core, LifelongEnv):
            situation, degrees = core.situation, np.diff(core.graph.adjacency.offsets)
            is_idle = situation.goals == NO_GOAL
            # An idle agent makes for a fork, as in a dead end it would shut others out.
            goals[is_idle & (degrees[now] <= 2)] = degrees.argmax()
            # An agent keeps its turn while it dwells, or it could be pushed off for ever.
            return situation.began, is_idle
        self._away = (self._away + 1) * (on_map & (now != goals))
        return -core.instance.distances, -self._away

    def _set_choices(self, vertices: np.ndarray, rankings: np.ndarray) -> None:
        """Tell PIBT where the ranked actions lead from `vertices`, leaving out the walls."""
        moves = self._core.simulator.rules.moves
        targets = moves[vertices[:, None], rankings]
        is_open = targets != len(moves)
        first = self._pibt.heuristic.forward.offsets[vertices] + vertices
        places = first[:, None] + is_open.cumsum(axis=1) - 1
        self._pibt.choices[places[is_open]] = targets[is_open]

    def _traffic_coming(self) -> dict[int, int]:
        """The vertices that reserved traffic is on next, each with the one that it comes from."""
        visits, time = self._core.simulator.rules.reserved, self._core.simulator.fleet.time[0]
        next_ones = slice(*np.searchsorted(visits.time, [time + 1, time + 2]))
        vertices, sources = visits.vertex[next_ones].tolist(), visits.source[next_ones].tolist()
        return dict(zip(vertices, sources, strict=True))

    def _step(
        self, now: np.ndarray, order: np.ndarray, wishes: np.ndarray, coming: dict[int, int]
    ) -> np.ndarray:
        """The next configuration, clear of reserved traffic unless somebody cannot escape it."""
        after = np.full(len(now), ABSENT, np.int32)
        # Nobody may meet the traffic, nor swap with it.
        met = set(coming).intersection(now[order].tolist())
        closed = [*coming, *(coming[vertex] for vertex in met if coming[vertex] != NOBODY)]
        self._pibt.claims[closed] = len(now)
        is_clear = step(self._pibt, now, order, wishes, 0, after)
        self._pibt.claims[closed] = NOBODY
        if not is_clear:
            step(self._pibt, now, order, wishes, 0, after)
        return after
