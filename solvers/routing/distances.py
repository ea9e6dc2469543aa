"""A motion and its distance tables, as the arrays that the exact searches read."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import LimitError
from solvers.clock import Clock
from solvers.motion import Motion

MAX_TABLE_ENTRIES = 2**27
"""Agents times vertices. Two tables of this size take 1 GB."""

_ENTRIES_AT_ONCE = 2**22


class DistanceTables(NamedTuple):
    """The graph's adjacency, each agent's ends [n], and its distances from and to them [n, V]."""

    offsets: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    goals: np.ndarray
    from_start: np.ndarray
    to_goal: np.ndarray
    distances: np.ndarray


def fits(motion: Motion) -> bool:
    return motion.n_agents * motion.graph.n_vertices <= MAX_TABLE_ENTRIES


def build_tables(motion: Motion, clock: Clock) -> DistanceTables:
    graph, count = motion.graph, motion.n_agents
    if not fits(motion):
        raise LimitError(
            f"{count:,} agents on {graph.n_vertices:,} vertices are too many for an exact search, "
            f"whose limit is a product of {MAX_TABLE_ENTRIES:,}; use the solver 'fair-lns'"
        )
    ends = np.concatenate((motion.starts, motion.goals))
    batch = max(1, _ENTRIES_AT_ONCE // graph.n_vertices)
    tables = np.empty((len(ends), graph.n_vertices), np.int32)
    for first in range(0, len(ends), batch):
        clock.check()
        tables[first : first + batch] = graph.distances_from(ends[first : first + batch])
    starts, goals, to_goal = ends[:count], ends[count:], tables[count:]
    distances = to_goal[np.arange(count), starts].astype(np.int64)
    offsets, targets = graph.adjacency
    return DistanceTables(offsets, targets, starts, goals, tables[:count], to_goal, distances)
