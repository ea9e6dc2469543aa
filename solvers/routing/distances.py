"""A motion and its distance tables, as the arrays that the exact searches' kernels read."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.bfs import UNREACHABLE, Adjacency, fill_distances, flood
from fair_mapf_env.support.jit import kernel
from solvers.model.clock import Clock
from solvers.model.motion import Motion

MAX_TABLE_ENTRIES = 2**27
"""Agents times vertices. Two tables of this size take 1 GB."""

_ENTRIES_AT_ONCE = 2**22


class VisitsByVertex(NamedTuple):
    """Reserved routes by vertex. Those of v are `first_visit[v]:first_visit[v + 1]`, in order of
    `time`, and each came from the vertex `source`, or from NOWHERE."""

    first_visit: np.ndarray
    time: np.ndarray
    source: np.ndarray


class DistanceTables(NamedTuple):
    """The steps `forward` and `backward` along the graph's edges, each agent's distances
    `from_start` and `to_goal` [n, V], and the facts of the `Motion`."""

    forward: Adjacency
    backward: Adjacency
    starts: np.ndarray
    goals: np.ndarray
    from_start: np.ndarray
    to_goal: np.ndarray
    distances: np.ndarray
    soonest: np.ndarray
    standing: np.ndarray
    parks: bool
    traffic: VisitsByVertex


@kernel
def distances_round(backward: Adjacency, goal: int, walls: np.ndarray) -> np.ndarray:
    """Distances [V] to `goal` that pass through none of `walls`, which themselves get 0."""
    lengths = np.empty(len(backward.offsets) - 1, np.int32)
    for vertex in range(len(lengths)):
        lengths[vertex] = UNREACHABLE
    for wall in walls:
        lengths[wall] = 0
    flood(backward, goal, lengths, np.empty(len(lengths), np.int32))
    return lengths


def fits(motion: Motion) -> bool:
    return motion.n_agents * motion.graph.n_vertices <= MAX_TABLE_ENTRIES


def build_tables(motion: Motion, clock: Clock) -> DistanceTables:
    graph, count = motion.graph, motion.n_agents
    if not fits(motion):
        raise LimitError(
            f"{count:,} agents on {graph.n_vertices:,} vertices are too many for an exact search, "
            f"whose limit is a product of {MAX_TABLE_ENTRIES:,}; use the solver 'fair-lns'"
        )
    starts, goals = motion.starts.astype(np.int32), motion.goals.astype(np.int32)
    return DistanceTables(
        forward=graph.adjacency,
        backward=graph.reverse,
        starts=starts,
        goals=goals,
        from_start=_flood_all(graph.adjacency, starts, clock),
        to_goal=_flood_all(graph.reverse, goals, clock)
        if motion.to_goal is None
        else motion.to_goal,
        distances=motion.distances.astype(np.int64),
        soonest=motion.soonest,
        standing=motion.standing,
        parks=bool(motion.parks),
        traffic=_index_traffic(motion),
    )


def _flood_all(steps: Adjacency, sources: np.ndarray, clock: Clock) -> np.ndarray:
    table = np.empty((len(sources), len(steps.offsets) - 1), np.int32)
    batch = max(1, _ENTRIES_AT_ONCE // table.shape[1])
    for first in range(0, len(sources), batch):
        clock.check()
        fill_distances(steps, sources[first : first + batch], table[first:])
    return table


def _index_traffic(motion: Motion) -> VisitsByVertex:
    first_visit = np.zeros(motion.graph.n_vertices + 1, np.int64)
    if not motion.reserved:
        return VisitsByVertex(first_visit, first_visit[:0], first_visit[:0])
    visits = motion.reserved_visits
    np.cumsum(np.bincount(visits.vertex, minlength=motion.graph.n_vertices), out=first_visit[1:])
    order = np.lexsort((visits.time, visits.vertex))
    return VisitsByVertex(first_visit, visits.time[order], visits.source[order])
