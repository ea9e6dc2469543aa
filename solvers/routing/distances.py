"""An instance's geometry, as the arrays that the exact searches read."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.instance import Instance
from solvers.clock import Clock

MAX_TABLE_ENTRIES = 2**27
"""Agents times vertices. Two tables of this size take 1 GB."""

_ENTRIES_AT_ONCE = 2**22


class Atlas(NamedTuple):
    """The graph's adjacency, each agent's ends [n], and its distances from and to them [n, V]."""

    offsets: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    goals: np.ndarray
    from_start: np.ndarray
    to_goal: np.ndarray
    distances: np.ndarray


def fits(instance: Instance) -> bool:
    return instance.n_agents * instance.graph.n_vertices <= MAX_TABLE_ENTRIES


def survey(instance: Instance, clock: Clock) -> Atlas:
    graph, count = instance.graph, instance.n_agents
    if not fits(instance):
        raise LimitError(
            f"{count:,} agents on {graph.n_vertices:,} vertices are too many for an exact search, "
            f"whose limit is a product of {MAX_TABLE_ENTRIES:,}; use the solver 'fair-lns'"
        )
    ends = np.concatenate((instance.starts, instance.goals))
    batch = max(1, _ENTRIES_AT_ONCE // graph.n_vertices)
    tables = np.empty((len(ends), graph.n_vertices), np.int32)
    for first in range(0, len(ends), batch):
        clock.check()
        tables[first : first + batch] = graph.distances_from(ends[first : first + batch])
    starts, goals, to_goal = ends[:count], ends[count:], tables[count:]
    distances = to_goal[np.arange(count), starts].astype(np.int64)
    offsets, targets = graph.adjacency
    return Atlas(offsets, targets, starts, goals, tables[:count], to_goal, distances)
