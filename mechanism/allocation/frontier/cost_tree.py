"""The frontier of a handful of agents in one kernel call, which gives up on hard cases.

This is the plain increasing cost tree of Sharon et al. (2013). A node is a vector of deadlines. If
it cannot be kept, take the smallest group of agents that fails. One of them must be later, so the
node has a child for each, in which that agent has one more step.

Auctions of 4 agents on 6x6 maps take 2.5 times as long with `learning` alone (100 instances).
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from mechanism.allocation.frontier.joint import (
    FIRST_VERTEX,
    MOST_PLACES_IN_A_MASK,
    WAITING,
    WORK_LEFT,
    JointSearch,
    Journeys,
    can_meet,
    find_moves,
)
from solvers.model.motion import Motion
from solvers.model.routes import Routes, make_route

MOST_PLANS = 128

_MOST_AGENTS = 6
_WORK = 10_000_000
_MOST_VECTORS, _MOST_VERDICTS, _MOST_LAYERS = 4096, 4096, 256
_SEEN_BITS = 13


class Frontier(NamedTuple):
    """Plans that serve everybody, as their arrival times [m, n] and as their routes."""

    arrivals: np.ndarray
    routes: Sequence[Routes]


class _Groups(NamedTuple):
    """Every group of two or more agents, smallest first: g is `members[g, :sizes[g]]`."""

    sizes: np.ndarray
    members: np.ndarray


class _Verdicts(NamedTuple):
    """Group g was tried on `counts[g]` rows of `deadlines[g]`, and `met[g]` says which it kept."""

    counts: np.ndarray
    deadlines: np.ndarray
    met: np.ndarray


@leaf
def _all_within(steps: np.ndarray, latest: np.ndarray, group: np.ndarray) -> bool:
    within = True
    for agent in group:
        within &= steps[agent] <= latest[agent]
    return within


@leaf
def _failing_group(
    trips: Journeys, search: JointSearch, groups: _Groups, verdicts: _Verdicts, latest: np.ndarray
) -> int:
    """The first of `groups` that cannot keep the deadlines `latest`, or -1."""
    for number in range(len(groups.sizes)):
        group = groups.members[number, : groups.sizes[number]]
        tried, met = verdicts.deadlines[number], verdicts.met[number]
        for row in range(verdicts.counts[number] - 1, -1, -1):
            easier, harder = (latest, tried[row]) if met[row] else (tried[row], latest)
            if _all_within(harder, easier, group):
                break
        else:
            row = min(verdicts.counts[number], len(met) - 1)
            verdicts.counts[number], met[row] = row + 1, can_meet(trips, search, group, latest)
            for agent in group:
                tried[row, agent] = latest[agent]
        if not met[row]:
            return number
    return -1


@kernel
def _frontier(
    trips: Journeys, search: JointSearch, groups: _Groups, vectors: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """The numbers of the frontier's rows in `vectors`, or none if work or room runs out.

    `vectors` grows from its first row. Each plan's moves are written to `places` [plans, time, n].
    """
    n_agents, n_groups, everybody = len(trips.starts), len(groups.sizes), groups.members[-1]
    rows = _MOST_VERDICTS // n_groups
    verdicts = _Verdicts(
        np.zeros(n_groups, np.int64),
        np.empty((n_groups, rows, n_agents), np.int64),
        np.empty((n_groups, rows), np.int64),
    )
    find_moves(trips, search)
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
        if last + 3 > len(search.place) or count == len(found) or total + n_agents > len(vectors):
            return found[:0]
        failing = _failing_group(trips, search, groups, verdicts, latest)
        if search.counts[WORK_LEFT] <= 0:
            return found[:0]
        if failing < 0:
            for time in range(last + 1):
                for agent in everybody:
                    places[count, time, agent] = search.place[time + 1, agent]
            found[count], count = current, count + 1
            continue
        for late in groups.members[failing, : groups.sizes[failing]]:
            for agent in everybody:
                vectors[total, agent] = latest[agent] + (agent == late)
            for other in range(total - 1, current, -1):
                if _all_within(vectors[total], vectors[other], everybody):
                    break
            else:
                total += 1
    return found[:count]


@cache
def _groups(n_agents: int) -> _Groups:
    sets = ([a for a in range(n_agents) if bits >> a & 1] for bits in range(1, 2**n_agents))
    groups = sorted((group for group in sets if len(group) >= min(2, n_agents)), key=len)
    members = [group + [0] * (n_agents - len(group)) for group in groups]
    return _Groups(np.array([len(group) for group in groups]), np.array(members))


class _LazyRoutes(Sequence[Routes]):
    """Routes cut from places [plans, time, n] when they are first asked for, which is seldom."""

    def __init__(self, arrivals: np.ndarray, places: np.ndarray) -> None:
        self._arrivals, self._places = arrivals, places
        self._cut: dict[int, Routes] = {}

    def __len__(self) -> int:
        return len(self._arrivals)

    def __getitem__(self, plan: Any) -> Any:
        if plan not in self._cut:
            ends = enumerate(self._arrivals[plan].tolist())
            tracks = (self._places[plan, : k + 1, agent].tolist() for agent, k in ends)
            self._cut[plan] = [
                make_route(track.count(WAITING), [p - FIRST_VERTEX for p in track if p != WAITING])
                for track in tracks
            ]
        return self._cut[plan]


def _new_search(n_agents: int, n_vertices: int) -> JointSearch:
    places = n_vertices + FIRST_VERTEX
    masked = n_agents if n_agents > 1 and places <= MOST_PLACES_IN_A_MASK else 0
    place, tried = np.full((2, _MOST_LAYERS, n_agents), WAITING)
    seen, solved_for = np.zeros((2**_SEEN_BITS, 3), np.int64), np.full((masked, masked), -1)
    sources, onward = np.zeros((2, masked, places), np.int64)
    alive = np.empty((masked, masked, _MOST_LAYERS, places), np.int64)
    return JointSearch(
        place=place,
        tried=tried,
        seen=seen,
        counts=np.array([_WORK, 0]),
        sources=sources,
        onward=onward,
        solved_for=solved_for,
        alive=alive,
    )


def quick_frontier(motion: Motion) -> Frontier | None:
    """The frontier of agents that all wait in the garage, if it is easily found."""
    graph, count = motion.graph, motion.n_agents
    # The joint search takes no account of the time, and packs all the places into one integer.
    is_timed = len(motion.reserved) > 0 or np.count_nonzero(motion.first_entry) > 0
    if is_timed or count > _MOST_AGENTS or (graph.n_vertices + FIRST_VERTEX) ** count >= 2**63:
        return None
    starts, to_goal = motion.starts.astype(np.int32), motion.distances_to_goals()
    vectors = np.empty((_MOST_VECTORS, count), np.int64)
    vectors[0] = motion.soonest
    places = np.empty((MOST_PLANS, _MOST_LAYERS, count), np.int32)
    trips = Journeys(graph.adjacency, starts, to_goal)
    search = _new_search(count, graph.n_vertices)
    arrivals = vectors[_frontier(trips, search, _groups(count), vectors, places)]
    if len(arrivals) == 0:
        return None
    kept = places[: len(arrivals), : arrivals.max() + 1].copy()
    return Frontier(arrivals, _LazyRoutes(arrivals, kept))
