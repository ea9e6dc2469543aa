"""The Pareto frontier of a handful of agents, in one kernel call.

`ExactSolver.frontier` finds the same in milliseconds; training on fresh instances needs it sooner.
This is the plain increasing cost tree of Sharon et al. (2013), and it gives up on hard cases.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.support.jit import kernel, leaf
from mechanism.allocation.listed import Table
from solvers.frontier.joint import (
    FIRST_VERTEX,
    GARAGE,
    MOST_PLACES_IN_A_MASK,
    Ground,
    Scratch,
    can_meet,
    find_moves,
)
from solvers.task import Routes

MOST_AGENTS = 6

_WORK = 10_000_000
_MOST_VECTORS, _MOST_VERDICTS, _MOST_PLANS, _MOST_LAYERS = 4096, 4096, 128, 256
_SEEN_BITS = 13


@leaf
def _all_within(steps: np.ndarray, latest: np.ndarray, group: np.ndarray) -> bool:
    within = True
    for agent in group:
        within &= steps[agent] <= latest[agent]
    return within


@leaf
def _failing_group(
    ground: Ground, scratch: Scratch, groups: np.ndarray, verdicts: np.ndarray, latest: np.ndarray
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
            met = int(can_meet(ground, scratch, group, latest))
            row = known[0, 0] = min(known[0, 0] + 1, len(known) - 1)
            for agent in group:
                known[row, agent] = latest[agent]
            known[row, -1] = met
        if not met:
            return number
    return -1


@kernel
def _frontier(
    ground: Ground, scratch: Scratch, groups: np.ndarray, vectors: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The numbers of the frontier's rows in `vectors`, which grows from its first row, or none if
    work or room runs out. The moves of each are written to `places` [plans, layers, n]."""
    n_agents, everybody = len(ground.starts), groups[-1, 1:]
    verdicts = np.empty((len(groups), _MOST_VERDICTS // len(groups), n_agents + 1), np.int64)
    for number in range(len(groups)):
        verdicts[number, 0, 0] = 0
    find_moves(ground, scratch)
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
            for other in range(total - 1, current, -1):
                if _all_within(vectors[total], vectors[other], everybody):
                    break
            else:
                total += 1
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
        return [
            np.array([sum(t == GARAGE), *t[t != GARAGE] - FIRST_VERTEX], np.int32) for t in tracks
        ]


def _scratch(n_agents: int, n_vertices: int) -> Scratch:
    places = n_vertices + FIRST_VERTEX
    masked = n_agents if n_agents > 1 and places <= MOST_PLACES_IN_A_MASK else 0
    place, tried = np.full((2, _MOST_LAYERS, n_agents), GARAGE)
    seen, studied = np.zeros((2**_SEEN_BITS, 3), np.int64), np.full((masked, masked), -1)
    sources, onward = np.zeros((2, masked, places), np.int64)
    alive = np.empty((masked, masked, _MOST_LAYERS, places), np.int64)
    return Scratch(place, tried, seen, np.array([_WORK, 0]), sources, onward, studied, alive)


def quick_frontier(instance: Instance) -> Table | None:
    """The frontier of plans that serve everyone, whatever the horizon, if it is easily found."""
    graph, count = instance.graph, instance.n_agents
    if count > MOST_AGENTS or (graph.n_vertices + 2) ** count >= 2**63:
        return None
    ground = Ground(*graph.adjacency, instance.starts.copy(), graph.distances_from(instance.goals))
    vectors = np.empty((_MOST_VECTORS, count), np.int64)
    vectors[0] = instance.distances
    places = np.empty((_MOST_PLANS, _MOST_LAYERS, count), np.int32)
    steps = vectors[
        _frontier(ground, _scratch(count, graph.n_vertices), _groups(count), vectors, places)
    ]
    if len(steps) == 0:
        return None
    return Table(steps, _Plans(steps, places[: len(steps), : steps.max() + 1].copy()))
