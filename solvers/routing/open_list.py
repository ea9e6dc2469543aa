"""The open list of a search with small whole keys: a stack of states for each key."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf

# The columns of `OpenList.states` and of `reached`, and the entries of `counts`.
VERTEX, NODE, COST, DISTANCE, PARENT, _BELOW = range(6)
_STAMP, _BEST = range(2)
SIZE, _LEAST, _MOST, PASSED_OVER, _SEARCH = range(5)

NO_STATE = -1


class OpenList(NamedTuple):
    """The memory of one search after another.

    Attributes:
        states: [any, 6]. Each push: a NODE of the search, on a VERTEX, reached at a COST from a
            PARENT state, with some DISTANCE to go. SIZE runs past the room if that is too small.
        buckets: The top state of each key. A key past the end is PASSED_OVER.
        reached: [nodes, 2]. The least cost at which this search has reached each.
    """

    states: np.ndarray
    buckets: np.ndarray
    reached: np.ndarray
    counts: np.ndarray


def empty_open_list(n_nodes: int, n_keys: int, n_states: int = 1024) -> OpenList:
    return OpenList(
        np.empty((n_states, 6), np.int32),
        np.full(n_keys, NO_STATE, np.int32),
        np.zeros((n_nodes, 2), np.int32),
        np.zeros(5, np.int64),
    )


@leaf
def begin(queue: OpenList) -> None:
    """Forget the last search."""
    counts = queue.counts
    for key in range(counts[_LEAST], counts[_MOST] + 1):
        queue.buckets[key] = NO_STATE
    counts[SIZE], counts[_LEAST], counts[_MOST], counts[PASSED_OVER] = 0, len(queue.buckets), -1, 0
    counts[_SEARCH] += 1


@leaf
def is_cheaper(queue: OpenList, node: int, cost: int) -> bool:
    """Whether this search has not yet reached `node` at `cost` or less."""
    row = np.uint32(node)
    return bool(
        queue.reached[row, _STAMP] != queue.counts[_SEARCH] or cost < queue.reached[row, _BEST]
    )


@leaf
def push(
    queue: OpenList, key: int, vertex: int, node: int, cost: int, distance: int, parent: int
) -> None:
    counts, state = queue.counts, queue.counts[SIZE]
    if key >= len(queue.buckets):
        counts[PASSED_OVER] = 1
        return
    counts[SIZE] += 1
    if state < len(queue.states):
        row, mark = queue.states[np.uint32(state)], queue.reached[np.uint32(node)]
        row[VERTEX], row[NODE], row[COST] = vertex, node, cost
        row[DISTANCE], row[PARENT] = distance, parent
        row[_BELOW], queue.buckets[np.uint32(key)] = queue.buckets[np.uint32(key)], state
        mark[_STAMP], mark[_BEST] = counts[_SEARCH], cost
        counts[_LEAST], counts[_MOST] = min(counts[_LEAST], key), max(counts[_MOST], key)


@leaf
def pop(queue: OpenList) -> int:
    """The newest state of the least key that no cheaper one has replaced, or `NO_STATE`."""
    counts = queue.counts
    while counts[_LEAST] <= counts[_MOST] and counts[SIZE] <= len(queue.states):
        state = int(queue.buckets[np.uint32(counts[_LEAST])])
        if state == NO_STATE:
            counts[_LEAST] += 1
            continue
        row = queue.states[np.uint32(state)]
        queue.buckets[np.uint32(counts[_LEAST])] = row[_BELOW]
        if queue.reached[np.uint32(row[NODE]), _BEST] == row[COST]:
            return state
    return NO_STATE
