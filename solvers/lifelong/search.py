"""One agent's cheapest path through the window, where it may pay to push others aside."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import inlined, leaf
from solvers.lifelong.window import STAY, Window, step_loss, stood_after, stood_at
from solvers.model.random_numbers import draw
from solvers.routing.open_list import (
    COST,
    DISTANCE,
    NO_STATE,
    PARENT,
    SIZE,
    VERTEX,
    OpenList,
    begin,
    empty_open_list,
    is_cheaper,
    pop,
    push,
)
from solvers.routing.sipp.reservations import NOBODY

MOST_LOSS = 4000

_MOST_STATES = 300
_AGAIN, _SWAP = 0.25, 2.0
"""What it costs, in collisions, to meet the same agent again a step later, and to swap with one."""

_TIME = DISTANCE


class PathSearch(NamedTuple):
    """The memory of a search. Its nodes are a vertex, a time, and whether the task is finished.

    Attributes:
        stood, met: For each state, the time stood on the goal, and whom it has just collided with.
        is_fixed: [n] Those who may not be pushed aside.
    """

    queue: OpenList
    stood: np.ndarray
    met: np.ndarray
    is_fixed: np.ndarray
    stream: np.ndarray


def search_for(window: Window, stream: np.ndarray) -> PathSearch:
    room = _MOST_STATES + int(np.diff(window.graph.offsets).max()) + 2
    return PathSearch(
        queue=empty_open_list(2 * window.occupants.size, MOST_LOSS + 1, room),
        stood=np.empty(room, np.int64),
        met=np.empty(room, np.int64),
        is_fixed=np.zeros(len(window.paths), bool),
        stream=stream,
    )


@inlined
def _toll(window: Window, search: PathSearch, rival: int, price: float) -> int:
    """What it costs to push `rival` aside, at `price` for a unit of its weight."""
    if search.is_fixed[np.uint32(rival)]:
        return MOST_LOSS + 1
    return 1 + int(min(price * window.weights[np.uint32(rival)], MOST_LOSS))


@inlined
def _expand(
    window: Window, search: PathSearch, agent: int, state: int, limit: int, price: float, turn: int
) -> None:
    queue, occupants, (offsets, targets) = search.queue, window.occupants, window.graph
    row, stood = queue.states[np.uint32(state)], search.stood[np.uint32(state)]
    here, time, spent = int(row[VERTEX]), int(row[_TIME]) + 1, int(row[COST])
    first, last = offsets[np.uint32(here)], offsets[np.uint32(here + 1)]
    comer = occupants[np.uint32(here), np.uint32(time)]
    # The wait is pushed last, and so tried first. `turn` has a bit for the order of the rest.
    for option in range(first, last + 1):
        edge = STAY if option == last else option if turn >> time & 1 else first + last - 1 - option
        to = here if edge == STAY else int(targets[np.uint32(edge)])
        cost = spent + step_loss(window, agent, stood, here, edge)
        if cost > limit:
            continue
        met = occupants[np.uint32(to), np.uint32(time)]
        if met != NOBODY:
            share = _AGAIN if met == search.met[np.uint32(state)] else 1.0
            cost += _toll(window, search, met, share * price)
        if (
            comer != NOBODY
            and to != here
            and occupants[np.uint32(to), np.uint32(time - 1)] == comer
        ):
            cost, met = cost + _toll(window, search, comer, _SWAP * price), comer
        stands = stood_after(window, agent, stood, to)
        node = 2 * (to * occupants.shape[1] + time) + int(stands >= window.needs[np.uint32(agent)])
        if cost <= limit and is_cheaper(queue, node, cost):
            new = np.uint32(queue.counts[SIZE])
            search.stood[new], search.met[new] = stands, met
            push(queue, cost, to, node, cost, time, state)


@leaf
def replan(
    window: Window, search: PathSearch, agent: int, since: int, limit: int, collision: float
) -> bool:
    """Give an agent, which is not in `occupants` after `since`, its cheapest path from then on.

    A collision with an agent of its own weight counts as a loss of `collision`. If every path
    costs more than `limit`, or the search takes too long, it fails and leaves the old path.
    """
    queue, path, last = search.queue, window.paths[agent], window.paths.shape[1] - 1
    price, turn = collision / window.weights[agent], draw(search.stream, 2**30)
    begin(queue)
    search.stood[0], search.met[0] = stood_at(window, agent, since), NOBODY
    push(queue, 0, path[since], 0, 0, since, NO_STATE)
    state = pop(queue)
    while state != NO_STATE and queue.states[state, _TIME] < last:
        if queue.counts[SIZE] > _MOST_STATES:
            return False
        _expand(window, search, agent, state, limit, price, turn)
        state = pop(queue)
    if state == NO_STATE:
        return False
    while state > 0:
        path[queue.states[state, _TIME]] = queue.states[state, VERTEX]
        state = queue.states[state, PARENT]
    return True
