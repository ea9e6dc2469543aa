"""The next few steps of every agent, free of conflicts, and what each loses on them.

An agent's *loss* is how much more its steps cost than the cheapest way to its goal would: 0 for a
step along that way, `wait` for standing still, and more for a step astray. Once its task is
finished nobody knows its next goal, so it loses only by going deeper into a dead end.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency, edge_between
from fair_mapf_env.support.jit import inlined, kernel, leaf
from solvers.routing.sipp.reservations import NOBODY

STAY = -1
"""The edge of a wait."""

FORBIDDEN = 2**20
"""The loss of a step after which the agent could not go on with its work."""


class Window(NamedTuple):
    """The paths of n agents for W steps from now, which is time 0.

    Attributes:
        costs, wait, tables: As in `FlowGuidance`. `rows` [n] are the agents' tables.
        components, exits: [V] As on a `Graph`, and as in `DeadEnds`.
        goals, needs, stood: [n] A task is finished when its agent has stood on the goal for as many
            times in a row as it needs. One without a task needs 0.
        weights: [n] What a unit of each agent's loss counts for.
        paths, losses: [n, W + 1] Where it is at each time, and its loss up to then.
        occupants: [V, W + 1] Who is there, or NOBODY.
    """

    graph: Adjacency
    components: np.ndarray
    exits: np.ndarray
    costs: np.ndarray
    wait: int
    tables: np.ndarray
    rows: np.ndarray
    goals: np.ndarray
    needs: np.ndarray
    stood: np.ndarray
    weights: np.ndarray
    paths: np.ndarray
    losses: np.ndarray
    occupants: np.ndarray


@inlined
def stood_after(window: Window, agent: int, stood: int, vertex: int) -> int:
    """For how long an agent has stood on its goal after a step to `vertex`. It stays finished."""
    if stood >= window.needs[np.uint32(agent)]:
        return stood
    return stood + 1 if vertex == window.goals[np.uint32(agent)] else 0


@inlined
def stood_at(window: Window, agent: int, time: int) -> int:
    stood = int(window.stood[agent])
    for step in range(1, time + 1):
        stood = stood_after(window, agent, stood, window.paths[agent, step])
    return stood


@inlined
def step_loss(window: Window, agent: int, stood: int, here: int, edge: int) -> int:
    """The loss of taking `edge` from `here`. Leaving the goal throws away the time stood on it."""
    own, source = np.uint32(agent), np.uint32(here)
    is_finished = stood >= window.needs[own]
    if edge == STAY:
        return 0 if is_finished or here == window.goals[own] else window.wait
    to = np.uint32(window.graph.targets[np.uint32(edge)])
    if is_finished:
        if window.components[to] != window.components[source]:
            return FORBIDDEN
        return window.wait if window.exits[to] == here else 0
    row = np.uint32(window.rows[own])
    loss = window.costs[np.uint32(edge)] + window.tables[row, to] - window.tables[row, source]
    return min(int(loss + stood * window.wait), FORBIDDEN)


@leaf
def add_up_losses(window: Window, agent: int) -> None:
    path, stood = window.paths[agent], int(window.stood[agent])
    for time in range(1, len(path)):
        here, to = int(path[time - 1]), int(path[time])
        edge = STAY if to == here else edge_between(window.graph, here, to)
        loss = step_loss(window, agent, stood, here, edge)
        window.losses[agent, time] = window.losses[agent, time - 1] + loss
        stood = stood_after(window, agent, stood, to)


@inlined
def mark(window: Window, agent: int, since: int, occupant: int) -> None:
    """Write `occupant` along an agent's path, after the time `since`."""
    for time in range(since + 1, window.paths.shape[1]):
        window.occupants[np.uint32(window.paths[agent, time]), np.uint32(time)] = occupant


@kernel
def lift_all(window: Window) -> None:
    """Empty `occupants`, before the paths are changed from outside."""
    for agent in range(len(window.paths)):
        mark(window, agent, -1, NOBODY)


@kernel
def lay_all(window: Window) -> None:
    """Fill in `occupants` and `losses` from the paths."""
    for agent in range(len(window.paths)):
        mark(window, agent, -1, agent)
        add_up_losses(window, agent)
