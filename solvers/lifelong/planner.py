"""The lifelong planner, which decides one step at a time from what is known at that time.

It keeps a *window* of everybody's next steps, free of conflicts. At each step the window moves on,
PIBT adds a step at its far end, and large neighbourhood search improves it for as long as there is
time. That is the scheme of Jiang et al., *Scaling lifelong multi-agent path finding to more
realistic settings* (2024). What is improved is a sum of losses against the routes of `guidance`,
weighted by the objective (`weights`) and by who is stuck (`standoffs`, `dead_ends`).
"""

import math

import numpy as np

from fair_mapf_env.errors import InputError, non_negative, shown, whole_number
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.lifelong import NO_GOAL, Situation
from solvers.lacam.pibt import ABSENT, pibt_for
from solvers.lifelong.dead_ends import DeadEnds
from solvers.lifelong.extension import extend
from solvers.lifelong.guidance import FlowGuidance
from solvers.lifelong.moves import chain_for, improve
from solvers.lifelong.search import search_for
from solvers.lifelong.standoffs import Standoffs
from solvers.lifelong.weights import OBJECTIVES, Outlook
from solvers.lifelong.window import Window, lay_all, lift_all
from solvers.model.clock import Clock
from solvers.routing.heuristic import heuristic_for
from solvers.routing.sipp.reservations import NOBODY

DEFAULT_STEP_LIMIT = 0.03

_WINDOW = 10
_HEAT = 0.3
_MOVES_AT_ONCE, _MOST_MOVES_AN_AGENT, _AGENTS_A_LEAST_MOVE = 128, 40, 8
_FIRST_REFIT, _REFIT_GROWTH = 64, 8
"""Guidance is fitted again to the tasks seen by these times: 64, 512, and so on."""

_MOST_ENTRIES_REDONE = 2**26
"""A larger fleet keeps its first guidance, as new tables for all would stall it for seconds."""

_IDLE_WEIGHT = 0.05


class LifelongPlanner:
    """Plans for `n_agents` on `graph`. The options are those of `solve_lifelong`."""

    def __init__(
        self,
        graph: Graph,
        n_agents: int,
        objective: str = "throughput",
        step_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
    ) -> None:
        self._step_limit, self._iterations = checked_effort(objective, step_limit, iterations)
        self._graph, self._weigh, seed = graph, OBJECTIVES[objective], whole_number(seed, "seed")
        self._guidance, self._standoffs = (
            FlowGuidance(graph, n_agents, seed),
            Standoffs(n_agents, seed),
        )
        self._dead_ends = DeadEnds(graph)
        self._window = Window(
            graph=graph.adjacency,
            components=graph.components,
            exits=self._dead_ends.exits,
            costs=self._guidance.costs,
            wait=self._guidance.wait,
            tables=self._guidance.tables,
            rows=np.zeros(n_agents, np.int64),
            goals=np.full(n_agents, NO_GOAL, np.int64),
            needs=np.zeros(n_agents, np.int64),
            stood=np.zeros(n_agents, np.int64),
            weights=np.ones(n_agents),
            paths=np.zeros((n_agents, _WINDOW + 1), np.int32),
            losses=np.zeros((n_agents, _WINDOW + 1), np.int32),
            occupants=np.full((graph.n_vertices, _WINDOW + 1), NOBODY, np.int32),
        )
        # PIBT is told every choice, so its own tables are never filled in.
        self._pibt = pibt_for(heuristic_for(graph, self._window.goals), True, seed)
        self._search = search_for(self._window, self._pibt.stream)
        self._chain = chain_for(self._window)
        self._began, self._origins, self._fewest = np.full((3, n_agents), -1)
        self._seen, self._refit_at = np.zeros(graph.n_vertices, np.int64), 0.0
        self._overdraft = 0.0

    def step(self, now: Situation) -> np.ndarray:
        """Where each agent [n] should be next. It may be anywhere now, as after a delay."""
        is_first, clock = self._refit_at == 0, Clock()
        self._note_tasks(now)
        if now.time >= self._refit_at:
            self._fit_guidance(now.time)
        if is_first:
            clock = Clock()  # That was the set-up.
        self._set_goals(now)
        self._set_weights(now)
        self._move_window(now.positions, is_first)
        self._improve(clock)
        return self._window.paths[:, 1].copy()

    def _note_tasks(self, now: Situation) -> None:
        new = np.flatnonzero((now.began != self._began) & (now.goals != NO_GOAL))
        self._began[new], self._origins[new] = now.began[new], now.positions[new]
        self._fewest[new] = -1
        self._standoffs.forget(new)
        np.add.at(self._seen, now.goals[new], 1)

    def _fit_guidance(self, time: int) -> None:
        self._guidance.fit(self._seen)
        self._window = self._window._replace(wait=self._guidance.wait)
        self._standoffs.remeasure()
        is_large = len(self._began) * len(self._seen) > _MOST_ENTRIES_REDONE
        self._refit_at = math.inf if is_large else max(_FIRST_REFIT, _REFIT_GROWTH * time)

    def _set_goals(self, now: Situation) -> None:
        # An idle agent leaves its dead end, where it could shut others out.
        window = self._window
        goals = np.where(now.goals == NO_GOAL, self._dead_ends.mouths[now.positions], now.goals)
        self._standoffs.forget(np.flatnonzero(goals != window.goals))
        window.goals[:], window.stood[:] = goals, now.stood
        window.needs[:] = (now.dwells + 1) * (goals != NO_GOAL)
        window.rows[goals != NO_GOAL] = self._guidance.rows_for(goals[goals != NO_GOAL])

    def _set_weights(self, now: Situation) -> None:
        window, busy = self._window, np.flatnonzero(now.goals != NO_GOAL)
        cost_to_go = window.tables[window.rows, now.positions]
        to_go = (cost_to_go / window.wait + window.needs - window.stood) * (window.needs > 0)
        window.weights[:] = _IDLE_WEIGHT
        if len(busy):
            expected = (now.time - now.began + to_go)[busy]
            outlook = Outlook(now, busy, expected, lambda: self._fewest_steps(now, busy))
            window.weights[busy] = self._weigh(outlook)
        window.weights[:] *= self._standoffs.boosts(to_go)
        self._dead_ends.give_way(now.positions, window.goals, window.weights)
        # Nobody may push an agent off its goal while it dwells.
        window.weights[now.stood > 0] = window.weights.max()

    def _fewest_steps(self, now: Situation, busy: np.ndarray) -> np.ndarray:
        if len(new := busy[self._fewest[busy] < 0]):
            distances = self._graph.distances_between(self._origins[new], now.goals[new])
            self._fewest[new] = np.maximum(distances, 1) + now.dwells[new]
        return np.asarray(self._fewest[busy])

    def _move_window(self, positions: np.ndarray, is_first: bool) -> None:
        """Drop the step that was taken, and add one. If anybody strayed, make all steps anew."""
        window, paths = self._window, self._window.paths
        to_go = window.tables[window.rows, positions] * (window.needs > 0)
        order = np.lexsort((to_go, -np.floor(np.log2(window.weights))))
        no_wishes = np.full(len(order), ABSENT, np.int32)
        lift_all(window)
        if not is_first and np.array_equal(paths[:, 1], positions):
            paths[:, :-1] = paths[:, 1:]
            extend(window, self._pibt, order, _WINDOW, no_wishes)
        else:
            # Each wishes to go on along its old path, from wherever on it it has got to.
            old, everyone = np.column_stack((paths, no_wishes)), np.arange(len(order))
            reached, paths[:, 0] = (paths[:, 1] == positions).astype(np.int64), positions
            for time in range(1, _WINDOW + 1):
                is_on_course = (old[everyone, reached] == paths[:, time - 1]) & (not is_first)
                wishes = np.where(is_on_course, old[everyone, reached + 1], no_wishes)
                extend(window, self._pibt, order, time, wishes)
                reached += paths[:, time] == wishes
        lay_all(window)

    def _improve(self, clock: Clock) -> None:
        """Make the moves of one step, cooling as they or the time run out."""
        most = (
            _MOST_MOVES_AN_AGENT * len(self._began)
            if self._iterations is None
            else self._iterations
        )
        # A step that overran is made up for, but each step keeps a quarter of its time.
        seconds = self._step_limit - min(self._overdraft, 0.75 * self._step_limit)
        # However short the time, some moves are made, or a new task would wait for a whole window.
        asked, least = 0, 1 + len(self._began) // _AGENTS_A_LEAST_MOVE
        while asked < most and ((elapsed := clock.elapsed) < seconds or asked < least):
            heat = _HEAT * (1 - max(asked / most, elapsed / seconds)) if elapsed < seconds else 0.0
            moves = min(_MOVES_AT_ONCE, most - asked)
            improve(self._window, self._search, self._chain, moves, heat)
            asked += moves
        if self._step_limit < math.inf:
            self._overdraft = max(0.0, self._overdraft + clock.elapsed - self._step_limit)


def checked_effort(
    objective: str, step_limit: float | None, iterations: int | None
) -> tuple[float, int | None]:
    """Check the options. Returns the seconds and the moves for a step; one of them has no limit."""
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        raise InputError(
            f"unknown lifelong objective {shown(objective)}; use {', '.join(OBJECTIVES)}"
        )
    if iterations is None:
        return non_negative(
            DEFAULT_STEP_LIMIT if step_limit is None else step_limit, "step_limit"
        ), None
    if step_limit is not None:
        raise InputError("iterations takes the place of step_limit; give only one of them")
    return math.inf, whole_number(iterations, "iterations", 0, 2**31)
