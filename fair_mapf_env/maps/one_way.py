"""Random trips on a map where some steps lead to no return, such as the row `>>>>`.

Elsewhere a trip is possible exactly if its ends share a component. Here each start has its own
goals, so distinct starts and distinct goals are a bipartite matching.
"""

from collections import deque

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.problem.graph import Graph

_NOBODY = -1


def starts_with_a_trip(graph: Graph) -> np.ndarray:
    """The junctions from which there is somewhere to go."""
    return np.flatnonzero(np.diff(graph.adjacency.offsets[: graph.n_junctions + 1]))


def goals_from(graph: Graph, start: int) -> np.ndarray:
    """The other junctions that can be reached from `start`."""
    distances = graph.distances_from(np.array([start]))[0, : graph.n_junctions]
    return np.flatnonzero((distances > 0) & (distances < UNREACHABLE))


def match_ends(graph: Graph, most: int, rng: np.random.Generator) -> np.ndarray:
    """`most` trips [m, 2] with distinct starts and distinct goals, or as many as there can be."""
    goal_of: dict[int, int] = {}
    start_of = np.full(graph.n_junctions, _NOBODY)
    is_tried = np.zeros(graph.n_junctions, bool)
    for start in rng.permutation(starts_with_a_trip(graph)).tolist():
        for taker, goal in _augmenting_path(graph, start, start_of, is_tried, rng):
            goal_of[taker], start_of[goal] = goal, taker
        if len(goal_of) == most:
            break
    return rng.permutation(np.array(list(goal_of.items()), np.int64).reshape(-1, 2))


def _augmenting_path(
    graph: Graph, start: int, start_of: np.ndarray, is_tried: np.ndarray, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """The trips that give `start` a goal, if need be by moving other starts on to free ones.

    The goals that a failed search has tried can never be freed, so they stay marked `is_tried`.
    """
    # For each start that is asked to give up its goal, the trip that would then be possible.
    in_favour_of: dict[int, tuple[int, int]] = {}
    asked = deque([start])
    while asked:
        taker = asked.popleft()
        goals = goals_from(graph, taker)
        if len(free := goals[start_of[goals] == _NOBODY]):
            trips = [(taker, int(rng.choice(free)))]
            while trips[-1][0] != start:
                trips.append(in_favour_of[trips[-1][0]])
            is_tried[[goal for _, goal in in_favour_of.values()]] = False
            return trips
        for goal in goals[~is_tried[goals]].tolist():
            is_tried[goal], in_favour_of[start_of.item(goal)] = True, (taker, goal)
            asked.append(start_of.item(goal))
    return []
