"""Local guidance: a look some steps ahead, which tells PIBT what each agent should wish for.

After Arita and Okumura, *Local guidance for configuration-based multi-agent pathfinding* (2025).
PIBT sees one step, so its agents walk into jams. Here each keeps a short path in space and time,
and at every step plans it again, paying for each collision with the others' paths. The paths may
still collide: they only advise.

Two agents could wait for each other for ever. So one that has come no nearer its goal for a while
grows impatient, pays less for collisions, and in the end pushes as it would under plain PIBT.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency, edge_between
from fair_mapf_env.support.jit import kernel, leaf
from solvers.lacam.pibt import ABSENT
from solvers.model.clock import Clock
from solvers.model.random_numbers import draw, stream_for
from solvers.routing.heuristic import Heuristic, slope, table_of
from solvers.routing.open_list import (
    COST,
    DISTANCE,
    NO_STATE,
    PARENT,
    VERTEX,
    OpenList,
    begin,
    empty_open_list,
    is_cheaper,
    pop,
    push,
)

_STEP = 4
"""The price of a step that brings an agent no nearer."""

_COLLISION = 11
_PATIENCE = 60
"""The steps without progress after which the price of a collision begins to fall."""

_AGENTS_AT_ONCE = 256

_MOST_STATES = 1024
"""In a jam a search ends here, with a path shorter than the window."""


class _Loads(NamedTuple):
    """How many paths are on each vertex [V, window + 1] at each time, and how many have just
    come against each edge [edges + 1, window + 1]. Nobody reads the last row of that."""

    graph: Adjacency
    vertices: np.ndarray
    edges: np.ndarray


class Guidance:
    """The next `window` steps of the agents of `heuristic`. `window` is from 2 to 30."""

    def __init__(self, heuristic: Heuristic, parks: bool, window: int, seed: int) -> None:
        graph, count = heuristic.forward, len(heuristic.goals)
        self._heuristic, self._parks = heuristic, parks
        self._paths = np.full((count, window + 1), ABSENT, np.int32)
        sizes = len(graph.offsets) - 1, len(graph.targets) + 1
        self._loads = _Loads(graph, *(np.zeros((size, window + 1), np.int16) for size in sizes))
        self._queue = empty_open_list(self._loads.vertices.size, 2**12, _MOST_STATES)
        self._rng, self._stream = np.random.default_rng(seed), stream_for(seed)
        self._setbacks, self._stalls = np.zeros((2, count), np.int64)

    def wishes(self, now: np.ndarray, clock: Clock) -> np.ndarray:
        """Where each agent would best go from the configuration `now`; `ABSENT` is no advice."""
        heuristic, paths, loads = self._heuristic, self._paths, self._loads
        _advance(heuristic, loads, paths, now, self._setbacks, self._stalls)
        prices = np.clip(_COLLISION + _PATIENCE - self._stalls, 0, _COLLISION)
        collisions = _collisions(loads, paths)
        content = (now == ABSENT) | (paths == heuristic.goals[:, None]).all(axis=1)
        due = self._rng.permutation(np.flatnonzero((collisions > 0) | ~content))
        due = due[np.argsort(-collisions[due], kind="stable")]
        for first in range(0, len(due), _AGENTS_AT_ONCE):
            clock.check()
            some = due[first : first + _AGENTS_AT_ONCE]
            _replan(heuristic, loads, self._queue, self._stream, paths, prices, self._parks, some)
        return paths[:, 1].copy()


@leaf
def _add(loads: _Loads, path: np.ndarray, amount: int) -> None:
    for time in range(1, len(path)):
        if path[time] == ABSENT:
            break
        loads.vertices[path[time], time] += amount
        if path[time] != path[time - 1]:
            loads.edges[edge_between(loads.graph, path[time], path[time - 1]), time] += amount


@kernel
def _collisions(loads: _Loads, paths: np.ndarray) -> np.ndarray:
    """How often each of `paths` [n, window + 1] meets another."""
    counts = np.empty(len(paths), np.int64)
    for agent in range(len(paths)):
        path, counts[agent] = paths[agent], 0
        for time in range(1, len(path)):
            if path[time] == ABSENT:
                break
            counts[agent] += loads.vertices[path[time], time] - 1
            if path[time] != path[time - 1]:
                counts[agent] += loads.edges[
                    edge_between(loads.graph, path[time - 1], path[time]), time
                ]
    return counts


@kernel
def _advance(
    heuristic: Heuristic,
    loads: _Loads,
    paths: np.ndarray,
    now: np.ndarray,
    setbacks: np.ndarray,
    stalls: np.ndarray,
) -> None:
    """Move the window on by a step. An agent that did not follow its path loses it.

    `setbacks` [n] is how much further each is than at its nearest, and `stalls` [n] for how many
    steps it has come no nearer than that.
    """
    for agent in range(len(now)):
        path, here, goal = paths[agent], now[agent], heuristic.goals[agent]
        if here != ABSENT and path[0] != ABSENT:
            setbacks[agent] += slope(heuristic.tables[table_of(heuristic, agent)], path[0], here)
            stalls[agent] += 1
            if setbacks[agent] < 0 or here == goal:
                setbacks[agent] = stalls[agent] = 0
        _add(loads, path, -1)
        followed, rests = path[1] == here, path[-2] == goal and path[-1] == goal
        for time in range(1, len(path) - 1):
            path[time] = path[time + 1] if followed else ABSENT
        path[0], path[-1] = here, goal if followed and rests else ABSENT
        _add(loads, path, 1)


@leaf
def _expand(
    loads: _Loads,
    queue: OpenList,
    to_goal: np.ndarray,
    goal: int,
    price: int,
    turn: int,
    state: int,
) -> None:
    """Queue each move from `state`. Nearing the goal is free, as is resting on it."""
    offsets, targets = loads.graph
    row, times = queue.states[state], loads.vertices.shape[1]
    vertex, spent, left = np.uint32(row[VERTEX]), int(row[COST]), int(row[DISTANCE]) - 1
    first, last, time = offsets[vertex], offsets[np.uint32(vertex + 1)], np.uint32(times - 1 - left)
    for option in range(first - 1, last):
        to, cost = vertex, spent + (0 if vertex == goal else _STEP)
        if option >= first:
            edge = np.uint32(option if turn >> time & 1 else first + last - 1 - option)
            to = np.uint32(targets[edge])
            cost = (
                spent
                + _STEP * (1 + slope(to_goal, vertex, to))
                + price * int(loads.edges[edge, time])
            )
        cost += price * int(loads.vertices[to, time])
        node = int(to) * times + int(time)
        if is_cheaper(queue, node, cost):
            push(queue, cost, int(to), node, cost, left, state)


@kernel
def _replan(
    heuristic: Heuristic,
    loads: _Loads,
    queue: OpenList,
    stream: np.ndarray,
    paths: np.ndarray,
    prices: np.ndarray,
    parks: bool,
    agents: np.ndarray,
) -> None:
    """Give each of `agents` in turn its cheapest path, at its price [n] for a collision."""
    window = paths.shape[1] - 1
    for agent in agents:
        path, goal, turn = paths[agent], heuristic.goals[agent], draw(stream, 2**31)
        to_goal = heuristic.tables[table_of(heuristic, agent)]
        _add(loads, path, -1)
        begin(queue)
        push(queue, 0, path[0], path[0] * (window + 1), 0, window, NO_STATE)
        state = deepest = pop(queue)
        while state != NO_STATE:
            if queue.states[state, DISTANCE] < queue.states[deepest, DISTANCE]:
                deepest = state
            vanishes = queue.states[state, VERTEX] == goal and not parks
            if vanishes or queue.states[state, DISTANCE] == 0:
                deepest = state
                break
            _expand(loads, queue, to_goal, goal, prices[agent], turn, state)
            state = pop(queue)
        state = deepest
        for time in range(1, window + 1):
            path[time] = ABSENT
        while state != NO_STATE:
            path[window - queue.states[state, DISTANCE]] = queue.states[state, VERTEX]
            state = queue.states[state, PARENT]
        _add(loads, path, 1)
