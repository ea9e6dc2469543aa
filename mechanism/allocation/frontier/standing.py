"""The frontier of a few agents that stand on a small map, by breadth-first search of joint moves.

Without a garage the increasing cost tree may have no end: an agent can be unable to arrive in time
however late the others are. This search ends anyway. A *label* is a joint position, a time, and
when each agent that is on its goal got there. A label is dropped if an older one has the same
position and no later arrival, or if a plan already found beats every plan that it could lead to.

Clarke auctions of 3 agents on 3x3 and 4x4 maps take 3.4 times as long without it (60 instances).
With 4 agents it makes one auction 7 times slower, and ten on one instance a quarter faster.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.support.jit import kernel, leaf
from mechanism.allocation.frontier.cost_tree import MOST_PLANS, Frontier
from solvers.model.conflicts import collide
from solvers.model.motion import Motion
from solvers.model.routes import Routes, make_route

_MOST_JOINT_MOVES = 2**23
_MOST_LABELS = 2**17
_NO_LABEL = -1


class _Labels(NamedTuple):
    """Label l has `places` and `arrivals` [l, n]. The place V is off the map, after vanishing.

    `last` [(V + 1) ** n] is the newest label of each joint position, and `older` the one before.
    """

    places: np.ndarray
    arrivals: np.ndarray
    times: np.ndarray
    parents: np.ndarray
    older: np.ndarray
    last: np.ndarray


@leaf
def _is_kept(labels: _Labels, label: int, n_places: int) -> bool:
    """File a new label under its joint position, unless one there is as good."""
    joint, n_agents = 0, labels.places.shape[1]
    for agent in range(n_agents):
        joint = joint * n_places + labels.places[label, agent]
    other = labels.last[joint]
    while other != _NO_LABEL:
        as_good = True
        for agent in range(n_agents):
            as_good &= labels.arrivals[other, agent] <= labels.arrivals[label, agent]
        if as_good:
            return False
        other = labels.older[other]
    labels.older[label], labels.last[joint] = labels.last[joint], label
    return True


@leaf
def _expand(
    graph: Adjacency, goals: np.ndarray, parks: bool, labels: _Labels, label: int, new: int
) -> int:
    """Add the children of `label` from `new` on. Returns the next free label.

    The last two rows of `places` are scratch: the joint move so far, and each agent's moves tried.
    """
    before, after, tried = labels.places[label], labels.places[-1], labels.places[-2]
    gone, time, agent, tried[0] = len(graph.offsets) - 1, labels.times[label] + 1, 0, 0
    while agent >= 0 and new < len(labels.places) - 2:
        here, move = before[agent], tried[agent]
        leaves = here == gone or (here == goals[agent] and not parks)
        if move > (0 if leaves else graph.offsets[here + 1] - graph.offsets[here]):
            agent -= 1
            continue
        there = gone if leaves else graph.targets[graph.offsets[here] + move - 1] if move else here
        tried[agent], after[agent], is_free = move + 1, there, True
        if not leaves:
            for other in range(agent):
                is_free &= not collide(here, there, before[other], after[other])
        if is_free and agent + 1 < len(goals):
            agent += 1
            tried[agent] = 0
        elif is_free:
            for each in range(len(goals)):
                comes = after[each] == goals[each] != before[each]
                rests = after[each] == goals[each] or after[each] == gone
                labels.places[new, each] = after[each]
                labels.arrivals[new, each] = time if comes else labels.arrivals[label, each] * rests
            labels.times[new], labels.parents[new] = time, label
            new += _is_kept(labels, new, gone + 1)
    return new


@kernel
def _search(
    graph: Adjacency, goals: np.ndarray, to_goal: np.ndarray, parks: bool, labels: _Labels
) -> tuple[np.ndarray, bool]:
    """The labels, grown from the first, in which all have arrived; and whether there was room."""
    found, count, label, total = np.empty(MOST_PLANS, np.int64), 0, 0, 1
    soonest, gone = np.empty(len(goals), np.int64), to_goal.shape[1]
    while label < total < len(labels.places) - 2 and count < MOST_PLANS:
        is_done, is_beaten = True, False
        for agent, place in enumerate(labels.places[label]):
            left = 0 if place == gone else to_goal[agent, place]
            soonest[agent] = labels.times[label] + left if left else labels.arrivals[label, agent]
            is_done &= left == 0
        for plan in found[:count]:
            as_good = True
            for agent in range(len(goals)):
                as_good &= labels.arrivals[plan, agent] <= soonest[agent]
            is_beaten |= as_good
        if is_done and not is_beaten:
            found[count], count = label, count + 1
        elif not is_beaten:
            total = _expand(graph, goals, parks, labels, label, total)
        label += 1
    return found[:count], label == total < len(labels.places) - 2


def _routes(labels: _Labels, label: int) -> Routes:
    chain = [label]
    while chain[-1] != 0:
        chain.append(labels.parents.item(chain[-1]))
    tracks = zip(labels.places[chain[::-1]].T, labels.arrivals[label], strict=True)
    return [make_route(0, track[: arrival + 1]) for track, arrival in tracks]


def standing_frontier(motion: Motion) -> Frontier | None:
    """The frontier of agents that all stand on the map from time 0, if the map is small enough.

    It is empty if they have no plan.
    """
    graph, count = motion.graph, motion.n_agents
    if (len(graph.adjacency.targets) + graph.n_vertices) ** count > _MOST_JOINT_MOVES:
        return None
    places, arrivals = np.empty((2, _MOST_LABELS, count), np.int32)
    times, parents, older = np.empty((3, _MOST_LABELS), np.int32)
    last = np.full((graph.n_vertices + 1) ** count, _NO_LABEL, np.int32)
    labels = _Labels(places, arrivals, times=times, parents=parents, older=older, last=last)
    labels.places[0], labels.arrivals[0], labels.times[0] = motion.starts, 0, 0
    goals, to_goal = motion.goals.astype(np.int64), motion.distances_to_goals()
    found, is_complete = _search(graph.adjacency, goals, to_goal, bool(motion.parks), labels)
    if not is_complete:
        return None
    # Of plans that end at the same time, a later one may beat an earlier.
    arrivals = labels.arrivals[found].astype(np.int64)
    kept = (arrivals[:, None] >= arrivals).all(axis=2).sum(axis=1) == 1
    return Frontier(arrivals[kept], [_routes(labels, label) for label in found[kept].tolist()])
