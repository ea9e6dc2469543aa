"""What Fair-ICTS's kernels are asked: the graph, how each agent moves, and its arrival window."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.support.jit import inlined, leaf


class Trips(NamedTuple):
    """The fields of a `Motion`, and one request.

    Attributes:
        backward: The steps against the edges, as routes are searched from their goals.
        xy, cells: As on a `Grid`. On another graph, `xy` is all 0 and `cells` is empty.
        from_start: Distances [n, V] from each agent's start.
        parker: The agent that stays on each vertex [V] once it has arrived, or -1.
        earliest, latest: The arrival windows [n]. An agent whose latest is OUT takes no part.
    """

    backward: Adjacency
    is_two_way: bool
    xy: np.ndarray
    cells: np.ndarray
    starts: np.ndarray
    goals: np.ndarray
    from_start: np.ndarray
    first_entry: np.ndarray
    last_entry: np.ndarray
    parker: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray


@inlined
def parks(trips: Trips, agent: int) -> bool:
    return bool(trips.parker[trips.goals[agent]] == agent)


@leaf
def soonest(trips: Trips, agent: int) -> int:
    """When the agent would arrive if it were alone."""
    return trips.first_entry[agent] + trips.from_start[agent, trips.goals[agent]]


@leaf
def slot(heads: np.ndarray, vertex: int, time: int) -> int:
    """Where a hash table, whose size is a power of two, keeps a vertex at a time."""
    return (int(vertex) * 40503 + int(time)) & (len(heads) - 1)
