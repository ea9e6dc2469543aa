"""Routing a few agents as one, by depth-first search over the product of their MDDs.

Splitting on conflicts is hopeless for agents that are boxed in together, as in a sliding puzzle.
There the joint states are few, so they are searched outright: the meta-agents of Sharon et al.
(2012), who move one member at a time, as in Standley's operator decomposition (2010).
"""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.conflicts import collide
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable, trace
from solvers.routing.mdd.diagram import Mdds, last_time, nodes_at, nodes_of
from solvers.routing.mdd.groups import Group, Verdict

_UNDECIDED, _ROUTED, _REFUTED = range(3)
_UNTRIED, _STAYS, _EXHAUSTED = -1, -2, -3
_MOST_KEYS = 2.0**62
_FEW_MOVES = 2**15
_FEW_STATES = 2**18
_MOVES_FOR_A_STATE = 16


def route_as_one(
    group: Group, cat: ConflictAvoidanceTable, weights: np.ndarray, few_states: int = _FEW_STATES
) -> Verdict:
    """Search for routes that do not conflict with each other, and conflict little with `cat`.

    The verdict holds the routes or, if there are none, the agents. It is empty if the search gave
    up, which it soon does when the group has more than `few_states` joint states.
    """
    mdds = group.mdds()
    if not mdds.all_have_routes:
        return Verdict(group.agents)
    tolls = group.prices(mdds, cat, weights)
    answer, moves = _search(mdds, tolls, few_states)
    group.clock.check(moves + len(mdds.next))
    if answer == _ROUTED:
        return Verdict(routes=[trace(mdds, member, tolls) for member in range(len(group.agents))])
    return Verdict(group.agents if answer == _REFUTED else ())


@leaf
def _next_edge(mdds: Mdds, tolls: np.ndarray, node: int, tried: int) -> int:
    """The node's edge that comes after `tried` in order of toll."""
    best = _EXHAUSTED
    for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
        fresh = tried == _UNTRIED or tolls[edge] + int(edge > tried) > tolls[tried]
        if fresh and (best == _EXHAUSTED or tolls[edge] < tolls[best]):
            best = edge
    return best


@leaf
def _collides(vertex: np.ndarray, nodes: np.ndarray, step: int, member: int) -> bool:
    """Whether the member's move in this step conflicts with that of a member before it."""
    source, to = vertex[nodes[step, member]], vertex[nodes[step + 1, member]]
    if to < 0:
        return False
    for other in range(member):
        if collide(source, to, vertex[nodes[step, other]], vertex[nodes[step + 1, other]]):
            return True
    return False


@leaf
def _is_new(seen: np.ndarray, key: int) -> bool:
    """Add a positive key to the hash set `seen`. Returns whether it was not there."""
    slot = (key % 1_000_000_007) * 2_654_435_761 % len(seen)
    while seen[slot] != 0 and seen[slot] != key:
        slot = (slot + 1) % len(seen)
    is_new, seen[slot] = seen[slot] == 0, key
    return bool(is_new)


@kernel
def _search(mdds: Mdds, tolls: np.ndarray, few_states: int) -> tuple[int, int]:
    """Search cheap edges first. Returns the answer, and the moves that it took.

    If it is _ROUTED, the edges taken have a toll of -1.
    """
    members = len(mdds.first_time)
    begins, ends = np.int64(mdds.first_time[0]), last_time(mdds, 0)
    widths, states = np.empty(members, np.int64), 1.0
    for member in range(members):
        begins, ends = min(begins, mdds.first_time[member]), max(ends, last_time(mdds, member))
        widths[member] = 1
        for time in range(mdds.first_time[member], last_time(mdds, member)):
            first, end = nodes_at(mdds, member, time)
            widths[member] = max(widths[member], end - first)
        states *= widths[member]
    steps = ends - begins
    # Routes are mostly found at once, so more moves are spent only if they may exhaust the states.
    budget = _MOVES_FOR_A_STATE * few_states if states * steps <= few_states else _FEW_MOVES
    if states * (steps + 1) > _MOST_KEYS or steps * members > budget:
        return _UNDECIDED, 0
    seen = np.zeros(2 * int(min(states * steps, budget // 4)) + 3, np.int64)
    nodes, edges = np.empty((steps + 1, members), np.int64), np.empty(steps * members + 1, np.int64)
    for member in range(members):
        nodes[0, member] = nodes_of(mdds, member)[0]
    depth, edges[0], room, moves = 0, _UNTRIED, len(seen) // 2, 0
    while 0 <= depth < steps * members and moves < budget and room > 0:
        step, member = depth // members, depth % members
        node, moves = nodes[step, member], moves + 1
        if mdds.first_time[member] <= begins + step < last_time(mdds, member):
            edges[depth] = _next_edge(mdds, tolls, node, edges[depth])
        else:
            edges[depth] = _STAYS if edges[depth] == _UNTRIED else _EXHAUSTED
        if edges[depth] == _EXHAUSTED:
            depth -= 1
            continue
        nodes[step + 1, member] = node if edges[depth] == _STAYS else mdds.next[edges[depth]]
        if _collides(mdds.vertex, nodes, step, member):
            continue
        if member == members - 1:
            # The nodes of a layer are consecutive, so their remainders tell them apart.
            key = step + 1
            for other in range(members):
                key = key * widths[other] + nodes[step + 1, other] % widths[other]
            if not _is_new(seen, key):
                continue
            room -= 1
        depth += 1
        edges[depth] = _UNTRIED
    if depth < steps * members:
        return _REFUTED if depth < 0 else _UNDECIDED, moves
    for move in range(depth):
        if edges[move] != _STAYS:
            tolls[edges[move]] = -1
    return _ROUTED, moves
