"""When two agents in a corridor must back out of it to change places.

After Okumura, *Improving LaCAM for scalable eventually optimal multi-agent pathfinding* (2023).
Left to push, they would shove each other to and fro for ever. Both tests walk the corridor as if
nobody else were in it. A corridor ends where a one-way edge leaves it, since whoever
takes that edge is out of the way. A *standing* array [V] says who is on each vertex.
"""

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.routing.heuristic import Heuristic, can_return, slope, table_of
from solvers.routing.sipp.reservations import NOBODY

_DEAD_END, _FORK = -1, -2


@leaf
def leads_nearer(heuristic: Heuristic, agent: int, vertex: int, neighbour: int) -> bool:
    return slope(heuristic.tables[table_of(heuristic, agent)], vertex, neighbour) < 0


@leaf
def _way_on(heuristic: Heuristic, standing: np.ndarray, behind: int, vertex: int) -> int:
    """The only way on from `vertex`, `_DEAD_END` or `_FORK`. A niche with its owner in is none."""
    offsets, targets = heuristic.forward
    way = _DEAD_END
    for edge in range(offsets[vertex], offsets[vertex + 1]):
        to = targets[edge]
        if not can_return(heuristic, vertex, to):
            return _FORK
        is_home = standing[to] != NOBODY and heuristic.goals[standing[to]] == to
        if to != behind and not (is_home and offsets[to + 1] - offsets[to] == 1):
            if way != _DEAD_END:
                return _FORK
            way = to
    return way


@leaf
def must_swap(
    heuristic: Heuristic,
    standing: np.ndarray,
    parks: bool,
    pusher: int,
    pushed: int,
    behind: int,
    ahead: int,
) -> bool:
    """Whether pushing, from `behind` to `ahead` and on, leaves `pushed` still wanting to pass."""
    while leads_nearer(heuristic, pusher, behind, ahead):
        way = _way_on(heuristic, standing, behind, ahead)
        if way == _FORK or (ahead == heuristic.goals[pushed] and not parks):
            return False
        if way == _DEAD_END:
            break
        behind, ahead = ahead, way
    if behind == heuristic.goals[pusher]:
        return parks and leads_nearer(heuristic, pushed, ahead, behind)
    return leads_nearer(heuristic, pusher, behind, ahead) and leads_nearer(
        heuristic, pushed, ahead, behind
    )


@leaf
def can_swap(heuristic: Heuristic, standing: np.ndarray, facing: int, vertex: int) -> bool:
    """Whether an agent on `vertex` that backs away from `facing` comes to a fork."""
    origin = facing
    while vertex >= 0 and vertex != origin:
        facing, vertex = vertex, _way_on(heuristic, standing, facing, vertex)
    return vertex == _FORK
