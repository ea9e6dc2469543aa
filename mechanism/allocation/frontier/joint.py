"""Can a handful of agents all keep their deadlines? A depth-first search of their joint moves.

A place is HAS_LEFT, WAITING in the garage, or a vertex plus FIRST_VERTEX. Layer t + 1 holds the
places at time t, and in layer 0 everybody is waiting. No agent waits on its start or returns to it,
since it could as well have stayed in the garage.

A greedy search comes first. If that takes long on a map small enough for a set of places to be one
bit mask, a second search skips every move after which some pair could no longer be on time.

Without the masks, frontiers of 5 or 6 agents on 6x6 maps take 2.7 times as long (80 instances).
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.support.jit import inlined, leaf
from solvers.model.conflicts import collide

trailing_zeros: Any = numbers.trailing_zeros

HAS_LEFT, WAITING, FIRST_VERTEX = range(3)
MOST_PLACES_IN_A_MASK = 63

# Most searches end within this much work, sooner than their pairs could be solved.
_GREEDY_WORK = 250
_FAILED, _MET, _UNDECIDED = range(3)
WORK_LEFT, _SEARCHES = range(2)
_JOINT, _STAMP, _LAYER = range(3)


class Journeys(NamedTuple):
    """The graph's adjacency, the agents' starts [n], and distances to their goals [n, V]."""

    graph: Adjacency
    starts: np.ndarray
    to_goal: np.ndarray


class JointSearch(NamedTuple):
    """The working memory of all searches for one set of `Journeys`.

    Attributes:
        place: [layers, n] Where each agent is.
        tried: [layers, n] Which of its moves into that layer were tried.
        seen: A lossy cache of rows (joint place, search, layer), a power of two long.
        counts: The work that is left, and the number of searches made.
        sources: [n, places] A bit mask of the places from which an agent can move to each place.
        onward: [n, places] A bit mask of the places to which it can move from each.
        solved_for: [n, n] The two deadlines, in one number, for which a pair's `alive` was made.
        alive: [n, n, layers, places] Given the first agent's place, a bit mask of the second's
            from which the two alone can keep their deadlines. Empty if the graph is too large.
    """

    place: np.ndarray
    tried: np.ndarray
    seen: np.ndarray
    counts: np.ndarray
    sources: np.ndarray
    onward: np.ndarray
    solved_for: np.ndarray
    alive: np.ndarray


@leaf
def find_moves(trips: Journeys, search: JointSearch) -> None:
    """Fill in `search.sources` and `search.onward`, which must be zeros."""
    sources, onward = search.sources, search.onward
    for agent in range(len(sources)):
        start = 1 << trips.starts[agent] + FIRST_VERTEX
        onward[agent, HAS_LEFT], onward[agent, WAITING] = 1 << HAS_LEFT, 1 << WAITING | start
        for vertex in range(len(trips.graph.offsets) - 1):
            here = vertex + FIRST_VERTEX
            moves = 1 << here
            for edge in range(trips.graph.offsets[vertex], trips.graph.offsets[vertex + 1]):
                moves |= 1 << trips.graph.targets[edge] + FIRST_VERTEX
            onward[agent, here] = moves & ~start if trips.to_goal[agent, vertex] else 1 << HAS_LEFT
        for here in range(sources.shape[1]):
            for there in range(sources.shape[1]):
                sources[agent, there] |= (onward[agent, here] >> there & 1) << here


@leaf
def _solve_pair(search: JointSearch, one: int, other: int, latest: np.ndarray) -> None:
    """Fill in `alive[one, other]`, backward from the first layer in which both are gone."""
    alive, sources, solved_for = search.alive[one, other], search.sources, search.solved_for
    deadlines = latest[one] << 32 | latest[other]
    if solved_for[one, other] == deadlines:
        return
    solved_for[one, other] = deadlines
    last = max(latest[one], latest[other]) + 2
    for layer in range(last + 1):
        for place in range(sources.shape[1]):
            alive[layer, place] = 0
    alive[last, HAS_LEFT] = 1 << HAS_LEFT
    for layer in range(last, 1, -1):
        allowed = -1 if layer - 2 <= latest[other] else 1 << HAS_LEFT
        for there in range(sources.shape[1]):
            ends = rest = alive[layer, there]
            once = twice = 0
            while rest:
                reaches = sources[other, trailing_zeros(rest)]
                once, twice, rest = once | reaches, twice | (once & reaches), rest & rest - 1
            rest = sources[one, there] & (-1 if layer - 2 <= latest[one] else 1 << HAS_LEFT)
            while rest and ends:
                here, rest = trailing_zeros(rest), rest & rest - 1
                barred = 0 if here < FIRST_VERTEX else 1 << here
                if ends & barred and there >= FIRST_VERTEX:
                    # The other may not come from `there` if its only way on is a swap.
                    barred |= sources[other, here] & ~twice & 1 << there
                alive[layer - 1, here] |= once & allowed & ~barred


@leaf
def _visit(search: JointSearch, group: np.ndarray, layer: int) -> int:
    """Note the joint place in `layer`. Returns _MET if all are gone, or _FAILED if it is old."""
    joint, seen, stamp = 0, search.seen, search.counts[_SEARCHES]
    for agent in group:
        joint = joint * search.sources.shape[1] + search.place[layer, agent]
    if joint == 0:
        return _MET
    # The rules do not depend on the time, so a later visit can do nothing new.
    slot = (joint * 0x5851F42D4C957F2D >> 40) & (len(seen) - 1)
    if seen[slot, _JOINT] == joint and seen[slot, _STAMP] == stamp and seen[slot, _LAYER] <= layer:
        return _FAILED
    seen[slot, _JOINT], seen[slot, _STAMP], seen[slot, _LAYER] = joint, stamp, layer
    return _UNDECIDED


@inlined
def _collides(place: np.ndarray, group: np.ndarray, member: int, layer: int, there: int) -> bool:
    """Whether a member's move to `there` in `layer` conflicts with that of a member before it."""
    source, to = place[layer - 1, group[member]] - FIRST_VERTEX, there - FIRST_VERTEX
    for before in range(member):
        came, goes = place[layer - 1, group[before]], place[layer, group[before]]
        if collide(source, to, came - FIRST_VERTEX, goes - FIRST_VERTEX):
            return True
    return False


@leaf
def _search_greedily(
    trips: Journeys, search: JointSearch, group: np.ndarray, latest: np.ndarray, budget: int
) -> int:
    """Try the moves towards the goals first. `search.tried` counts each agent's moves."""
    offsets, targets = trips.graph.offsets, trips.graph.targets
    starts, to_goal = trips.starts, trips.to_goal
    place, tried = search.place, search.tried
    layer, member = 1, 0
    tried[1, group[0]] = 0
    for _ in range(budget):
        search.counts[WORK_LEFT] -= 1
        agent = group[member]
        here, move, left = place[layer - 1, agent], tried[layer, agent], latest[agent] - layer + 1
        tried[layer, agent] += 1
        vertex, start = here - FIRST_VERTEX, starts[agent] + FIRST_VERTEX
        if here == WAITING:
            there, is_due = start if move == 0 else WAITING, True
            is_left = move < 2 and to_goal[agent, starts[agent]] + move <= left
        elif here == HAS_LEFT or to_goal[agent, vertex] == 0:
            there, is_due, is_left = HAS_LEFT, True, move == 0
        else:
            # The neighbours are passed twice: for the nearer ones and, after a wait, for the rest.
            degree, distance = offsets[vertex + 1] - offsets[vertex], to_goal[agent, vertex]
            is_left = move < (2 * degree + 1 if distance <= left else degree)
            if is_left and move != degree:
                vertex = targets[offsets[vertex] + (move if move < degree else move - degree - 1)]
            there, rest = vertex + FIRST_VERTEX, to_goal[agent, vertex]
            is_due = (rest < distance) == (move < degree) and rest <= left and there != start
        if not is_left:
            layer, member = (layer, member - 1) if member else (layer - 1, len(group) - 1)
            if layer == 0:
                return _FAILED
            continue
        if not is_due or _collides(place, group, member, layer, there):
            continue
        place[layer, agent] = there
        if member == len(group) - 1:
            answer = _visit(search, group, layer)
            if answer == _MET:
                return _MET
            if answer == _FAILED:
                continue
            layer, member = layer + 1, -1
        member += 1
        tried[layer, group[member]] = 0
    return _UNDECIDED


@leaf
def _search_by_masks(search: JointSearch, group: np.ndarray, latest: np.ndarray) -> int:
    """Try only moves that every pair survives. `search.tried` holds masks of those left."""
    place, untried, alive = search.place, search.tried, search.alive
    layer, member = 1, 0
    untried[1, group[0]] = search.onward[group[0], WAITING]
    while layer > 0 and search.counts[WORK_LEFT] > 0:
        search.counts[WORK_LEFT] -= 1
        agent = group[member]
        moves = untried[layer, agent]
        if moves == 0:
            layer, member = (layer, member - 1) if member else (layer - 1, len(group) - 1)
            continue
        place[layer, agent], untried[layer, agent] = trailing_zeros(moves), moves & moves - 1
        if member == len(group) - 1:
            answer = _visit(search, group, layer)
            if answer == _MET:
                return _MET
            if answer == _FAILED:
                continue
            layer, member = layer + 1, -1
        member += 1
        agent = group[member]
        here = place[layer - 1, agent]
        moves = search.onward[agent, here]
        for before in range(member):
            other = group[before]
            came, goes = place[layer - 1, other], place[layer, other]
            moves &= alive[other, agent, min(layer, max(latest[other], latest[agent]) + 2), goes]
            # The swap of `collide`, as a mask. `alive` has ruled out sharing a vertex.
            if goes == here and min(here, came) >= FIRST_VERTEX:
                moves &= ~(1 << came)
        untried[layer, agent] = moves
    return _FAILED


@leaf
def can_meet(trips: Journeys, search: JointSearch, group: np.ndarray, latest: np.ndarray) -> bool:
    """Whether `group` can keep the deadlines `latest` [n]; no if the work runs out.

    If so, the moves are in `search.place`.
    """
    has_masks = len(search.alive) > 0
    search.counts[_SEARCHES] += 1
    budget = _GREEDY_WORK if has_masks else search.counts[WORK_LEFT]
    answer = _search_greedily(trips, search, group, latest, budget)
    if answer == _UNDECIDED and has_masks:
        for second in range(len(group)):
            for first in range(second):
                _solve_pair(search, group[first], group[second], latest)
        search.counts[_SEARCHES] += 1
        answer = _search_by_masks(search, group, latest)
    return answer == _MET
