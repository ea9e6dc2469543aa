"""PIBT as a policy of the environment."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.environment.state import IN_GARAGE, ON_MAP
from fair_mapf_env.errors import whole_number
from solvers.lacam.pibt import ABSENT, pibt_for, step
from solvers.routing.heuristic import heuristic_for
from solvers.routing.sipp.reservations import NOBODY


class PibtPolicy:
    """Moves all agents of `env` by PIBT, under any of the rules: `policy(observations)`.

    It is central, and decides each step afresh from where the agents stand, so delays do not upset
    it. An agent enters from the garage as soon as its start is free. It is blind to values, costs
    and deadlines, and a few agents may push each other about for ever.

    Args:
        env: The environment, with or without wrappers.
        seed: Breaks ties. Every episode begins from it anew.
    """

    def __init__(self, env: Any, seed: int = 0) -> None:
        self._env, self._core, self._seed = env, unwrap(env), whole_number(seed, "seed")
        self._episode = -1
        self._away = np.zeros(0, np.int64)
        self._numbers = {agent: number for number, agent in enumerate(self._core.possible_agents)}

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of `env.agents`."""
        self._core.check_reset("PibtPolicy")
        if self._episode != self._core.episode:
            self._begin()
        simulator = self._core.simulator
        now, phase = simulator.fleet.position[0], simulator.fleet.phase[0]
        on_map, coming = phase == ON_MAP, self._traffic_coming()
        self._away = (self._away + 1) * (on_map & (now != self._core.instance.goals))
        order = np.lexsort((-self._core.instance.distances, -self._away))
        after = self._step(now, order[on_map[order]], coming)
        actions = np.where(on_map, (simulator.rules.moves[now] == after[:, None]).argmax(axis=1), 0)
        # One agent a step enters on each start that is free, the first released before the others.
        waiting = np.flatnonzero((phase == IN_GARAGE) & ~np.isin(now, [*after, *coming]))
        waiting = waiting[np.argsort(self._core.instance.releases[waiting], kind="stable")]
        actions[waiting[np.unique(now[waiting], return_index=True)[1]]] = 1
        return {agent: actions.item(self._numbers[agent]) for agent in self._env.agents}

    def _begin(self) -> None:
        instance, self._episode = self._core.instance, self._core.episode
        heuristic = heuristic_for(instance.graph, instance.goals)
        self._pibt = pibt_for(heuristic, instance.parks, self._seed)
        self._away = np.zeros(instance.n_agents, np.int64)

    def _traffic_coming(self) -> dict[int, int]:
        """The vertices that reserved traffic is on next, each with the one that it comes from."""
        visits, time = self._core.simulator.rules.reserved, self._core.simulator.fleet.time[0]
        next_ones = slice(*np.searchsorted(visits.time, [time + 1, time + 2]))
        vertices, sources = visits.vertex[next_ones].tolist(), visits.source[next_ones].tolist()
        return dict(zip(vertices, sources, strict=True))

    def _step(self, now: np.ndarray, order: np.ndarray, coming: dict[int, int]) -> np.ndarray:
        """The next configuration, clear of reserved traffic unless somebody cannot escape it."""
        wishes, after = np.full((2, len(now)), ABSENT, np.int32)
        # Nobody may meet the traffic, nor swap with it.
        met = set(coming).intersection(now[order].tolist())
        closed = [*coming, *(coming[vertex] for vertex in met if coming[vertex] != NOBODY)]
        self._pibt.claims[closed] = len(now)
        is_clear = step(self._pibt, now, order, wishes, 0, after)
        self._pibt.claims[closed] = NOBODY
        if not is_clear:
            step(self._pibt, now, order, wishes, 0, after)
        return after
