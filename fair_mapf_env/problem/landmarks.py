"""Many point-to-point distances on a large graph, by A* with landmarks.

A landmark is a vertex whose distance to every other is known. By the triangle inequality,
`|d(L, v) - d(L, goal)|` is at most `d(v, goal)`, so the largest such gap is a heuristic (Goldberg
and Harrelson's ALT). A few floods then spare each pair a flood of its own.

Both that gap and the search's queue need every edge to go both ways.
"""

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE, Adjacency, distance_tables
from fair_mapf_env.support.jit import kernel, leaf

_MOST_LANDMARKS = 16
_MOST_ENTRIES = 2**25
_PAIRS_PER_LANDMARK = 8
# The kernel returns this often, so that Ctrl-C is heard.
_PAIRS_AT_ONCE = 64


def distances_between(graph: Adjacency, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """The distance [n] from each start to its goal; `UNREACHABLE` where there is no path."""
    size = len(graph.offsets) - 1
    count = min(_MOST_LANDMARKS, _MOST_ENTRIES // size, len(starts) // _PAIRS_PER_LANDMARK + 2)
    landmarks = _spread_landmarks(graph, int(starts[0]), count)
    pairs = np.stack((starts, goals), axis=1).astype(np.int64)
    reached = np.full(size, UNREACHABLE, np.int32)
    batches = np.split(pairs, range(_PAIRS_AT_ONCE, len(pairs), _PAIRS_AT_ONCE))
    return np.concatenate([_search_pairs(graph, landmarks, batch, reached) for batch in batches])


def _spread_landmarks(graph: Adjacency, origin: int, count: int) -> np.ndarray:
    """Distances [V, count] from landmarks, each as far as can be from those before it."""
    nearest = distance_tables(graph, np.array([origin]))[0]
    nearest[nearest == UNREACHABLE] = -1
    landmarks = np.empty((len(nearest), count), np.int32)
    for column in range(count):
        landmarks[:, column] = found = distance_tables(graph, nearest.argmax(keepdims=True))[0]
        nearest = np.minimum(nearest, found)
    return landmarks


@leaf
def _estimate(landmarks: np.ndarray, vertex: int, goal: int) -> int:
    most = 0
    for column in range(landmarks.shape[1]):
        most = max(most, abs(landmarks[vertex, column] - landmarks[goal, column]))
    return most


@kernel
def _search_pairs(
    graph: Adjacency, landmarks: np.ndarray, pairs: np.ndarray, reached: np.ndarray
) -> np.ndarray:
    """A* for each (start, goal) of `pairs` [n, 2]. `reached` [V] is UNREACHABLE before and after.

    A step raises f = g + h by 0, 1 or 2, so three stacks, used in turn, are the priority queue.
    A stack takes the newest vertex first, which breaks ties towards the goal.
    """
    found = np.empty(len(pairs), np.int64)
    stacks = np.empty((3, len(reached)), np.int32)
    touched = np.empty(len(reached), np.int32)
    heights = np.empty(3, np.int64)
    for pair in range(len(pairs)):
        start, goal = pairs[pair, 0], pairs[pair, 1]
        level = _estimate(landmarks, start, goal)
        heights[0] = heights[1] = heights[2] = 0
        stacks[level % 3, 0], heights[level % 3] = start, 1
        reached[start], touched[0], n_touched = 0, start, 1
        while reached[goal] > level and heights[0] + heights[1] + heights[2] > 0:
            if heights[level % 3] == 0:
                level += 1
                continue
            heights[level % 3] -= 1
            vertex = stacks[level % 3, heights[level % 3]]
            further = reached[vertex] + 1
            for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                neighbour = graph.targets[edge]
                if further < reached[neighbour]:
                    if reached[neighbour] == UNREACHABLE:
                        touched[n_touched] = neighbour
                        n_touched += 1
                    reached[neighbour] = further
                    stack = (further + _estimate(landmarks, neighbour, goal)) % 3
                    stacks[stack, heights[stack]] = neighbour
                    heights[stack] += 1
        found[pair] = reached[goal]
        for place in range(n_touched):
            reached[touched[place]] = UNREACHABLE
    return found
