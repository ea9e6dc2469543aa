"""The Pareto frontier of a handful of agents, in one kernel call.

`Planner.frontier` finds the same in milliseconds. Training on fresh instances needs it in less, so
this is the plain increasing cost tree of Sharon et al. (2013), which gives up on all but easy cases.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.instance import Instance
from fair_mapf_env.jit import kernel, leaf
from mechanism.engine.table import Table
from solvers.task import Routes

MOST_AGENTS = 6

_GARAGE, _GONE = -1, -2
_WORK = 400_000
_MOST_VECTORS, _MOST_VERDICTS, _MOST_PLANS, _MOST_LAYERS = 4096, 4096, 128, 256
_SEEN_BITS = 14


class _Ground(NamedTuple):
    """The graph's adjacency, the agents' starts [n], and distances to their goals [n, V]."""

    offsets: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    to_goal: np.ndarray


class _Scratch(NamedTuple):
    """Places and moves tried [layers, n], where layer 0 comes before time 0; a lossy cache of
    rows (joint place, search, layer); and the counts (work left, searches made)."""

    place: np.ndarray
    tried: np.ndarray
    seen: np.ndarray
    counts: np.ndarray


@leaf
def _next_move(ground: _Ground, scratch: _Scratch, agent: int, layer: int, latest: int) -> bool:
    """Put `agent` on its next untried place from which it can arrive by `latest`, nearest first."""
    here, left = scratch.place[layer - 1, agent], latest - (layer - 1)
    to_goal, start = ground.to_goal[agent], ground.starts[agent]
    while True:
        move = scratch.tried[layer, agent]
        scratch.tried[layer, agent] += 1
        if here == _GARAGE:
            scratch.place[layer, agent] = start if move == 0 else _GARAGE
            return move < 2 and to_goal[start] + move <= left
        if here == _GONE or to_goal[here] == 0:
            scratch.place[layer, agent] = _GONE
            return move == 0
        degree = ground.offsets[here + 1] - ground.offsets[here]
        if move > (2 * degree if to_goal[here] <= left else degree - 1):
            return False
        # The neighbours are passed twice, for the nearer ones and, after a wait, for the rest.
        there = (
            here if move == degree else ground.targets[ground.offsets[here] + move % (degree + 1)]
        )
        if (to_goal[there] < to_goal[here]) == (move < degree) and to_goal[there] <= left:
            scratch.place[layer, agent] = there
            return True


@leaf
def _can_meet(ground: _Ground, scratch: _Scratch, group: np.ndarray, latest: np.ndarray) -> bool:
    """Search depth first for joint moves of `group` that keep the deadlines `latest` [n].

    On success they are in `scratch.place`, up to a layer in which everybody is gone.
    """
    place, seen, counts = scratch.place, scratch.seen, scratch.counts
    counts[1] += 1
    layer, member = np.int64(1), 0
    scratch.tried[1, group[0]] = 0
    while layer > 0 and counts[0] > 0:
        counts[0] -= 1
        agent = group[member]
        if not _next_move(ground, scratch, agent, layer, latest[agent]):
            layer, member = (layer, member - 1) if member else (layer - 1, len(group) - 1)
            continue
        here, there, clashes = place[layer - 1, agent], place[layer, agent], False
        for before in range(member if there >= 0 else 0):
            came, goes = place[layer - 1, group[before]], place[layer, group[before]]
            clashes |= goes == there or (came == there and goes == here and here >= 0)
        if clashes:
            continue
        if member == len(group) - 1:
            joint = 0
            for other in group:
                joint = joint * (len(ground.offsets) + 1) + place[layer, other] - _GONE
            if joint == 0:
                return True
            # The rules do not depend on the time, so a later visit can do nothing new.
            slot = (joint * 0x5851F42D4C957F2D >> 40) & (len(seen) - 1)
            if seen[slot, 0] == joint and seen[slot, 1] == counts[1] and seen[slot, 2] <= layer:
                continue
            seen[slot, 0], seen[slot, 1], seen[slot, 2] = joint, counts[1], layer
            layer, member = layer + 1, -1
        member += 1
        scratch.tried[layer, group[member]] = 0
    return False


@leaf
def _all_within(steps: np.ndarray, latest: np.ndarray, group: np.ndarray) -> bool:
    within = True
    for agent in group:
        within &= steps[agent] <= latest[agent]
    return within


@leaf
def _failing_group(
    ground: _Ground, scratch: _Scratch, groups: np.ndarray, verdicts: np.ndarray, latest: np.ndarray
) -> int:
    """The first of `groups` that cannot keep the deadlines `latest`, or -1.

    `verdicts[g]` remembers group g: a row with a count, then rows (deadlines..., were they met).
    """
    for number in range(len(groups)):
        group, known, met = groups[number, 1 : groups[number, 0] + 1], verdicts[number], -1
        for row in range(known[0, 0], 0, -1):
            easier, harder = (latest, known[row]) if known[row, -1] else (known[row], latest)
            if _all_within(harder, easier, group):
                met = known[row, -1]
                break
        if met < 0:
            met = int(_can_meet(ground, scratch, group, latest))
            row = known[0, 0] = min(known[0, 0] + 1, len(known) - 1)
            for agent in group:
                known[row, agent] = latest[agent]
            known[row, -1] = met
        if not met:
            return number
    return -1


@kernel
def _frontier(
    ground: _Ground, scratch: _Scratch, groups: np.ndarray, vectors: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The numbers of the frontier's rows in `vectors`, which grows from its first row, or none if
    work or room runs out. The moves of each are written to `places` [plans, layers, n]."""
    n_agents, everybody = len(ground.starts), groups[-1, 1:]
    verdicts = np.empty((len(groups), _MOST_VERDICTS // len(groups), n_agents + 1), np.int64)
    for number in range(len(groups)):
        verdicts[number, 0, 0] = 0
    found, count, current, total = np.empty(len(places), np.int64), 0, -1, 1
    # A child is one step later, so every vector comes after those that dominate it.
    while (current := current + 1) < total:
        latest, dominated, last = vectors[current], False, 0
        for plan in range(count):
            dominated |= _all_within(vectors[found[plan]], latest, everybody)
        if dominated:
            continue
        for agent in everybody:
            last = max(last, latest[agent])
        if last + 3 > len(scratch.place) or count == len(found) or total + n_agents > len(vectors):
            return found[:0]
        failing = _failing_group(ground, scratch, groups, verdicts, latest)
        if scratch.counts[0] <= 0:
            return found[:0]
        if failing < 0:
            for layer in range(last + 1):
                for agent in everybody:
                    places[count, layer, agent] = scratch.place[layer + 1, agent]
            found[count], count = current, count + 1
            continue
        for late in groups[failing, 1 : groups[failing, 0] + 1]:
            for agent in everybody:
                vectors[total, agent] = latest[agent] + (agent == late)
            is_new = True
            for other in range(current + 1, total):
                is_new &= not _all_within(vectors[total], vectors[other], everybody)
            total += is_new
    return found[:count]


@cache
def _groups(n_agents: int) -> np.ndarray:
    """Every group of two or more, smallest first, as rows (size, agents..., padding)."""
    sets = ([a for a in range(n_agents) if bits >> a & 1] for bits in range(1, 2**n_agents))
    groups = sorted((group for group in sets if len(group) >= min(2, n_agents)), key=len)
    return np.array([[len(g), *g, *[0] * (n_agents - len(g))] for g in groups], np.int64)


class _Plans(Sequence[Routes]):
    """Routes cut from places [plans, time, n] when they are asked for, which is seldom."""

    def __init__(self, steps: np.ndarray, places: np.ndarray) -> None:
        self._steps, self._places = steps, places

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, plan: Any) -> Any:
        tracks = (self._places[plan, : k + 1, agent] for agent, k in enumerate(self._steps[plan]))
        return [np.array([sum(t == _GARAGE), *t[t != _GARAGE]], np.int32) for t in tracks]


def quick_frontier(instance: Instance) -> Table | None:
    """The frontier of plans that serve everyone, whatever the horizon, if it is easily found."""
    graph, count = instance.graph, instance.n_agents
    if count > MOST_AGENTS or (graph.n_vertices + 2) ** count >= 2**63:
        return None
    ground = _Ground(*graph.adjacency, instance.starts.copy(), graph.distances_from(instance.goals))
    place, tried = np.full((2, _MOST_LAYERS, count), _GARAGE)
    scratch = _Scratch(place, tried, np.zeros((2**_SEEN_BITS, 3), np.int64), np.array([_WORK, 0]))
    vectors = np.empty((_MOST_VECTORS, count), np.int64)
    vectors[0] = instance.distances
    places = np.empty((_MOST_PLANS, _MOST_LAYERS, count), np.int32)
    steps = vectors[_frontier(ground, scratch, _groups(count), vectors, places)]
    if len(steps) == 0:
        return None
    return Table(steps, _Plans(steps, places[: len(steps), : steps.max() + 1].copy()))
