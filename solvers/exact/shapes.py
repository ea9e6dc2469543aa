"""Arrival windows that fail however far they are shifted in time.

An envy limit may ask two like agents to arrive together on a crossing, or six to reach one goal
within five steps, and ask it again at every floor down to the horizon. Such a *shape* is refuted
once, and `highest_windows` then passes over every floor that gives it.
"""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np

from solvers.exact.counting.overload import find_overload
from solvers.exact.counting.queues import Queue
from solvers.model.clock import Clock
from solvers.model.windows import NO_SHAPES, Windows
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.timeless import MOST_AGENTS, fails_at_any_time

_MOST_GROUPS_TRIED = 32


class Shapes:
    """The shapes found so far. `rows` holds them as `highest_windows` takes them."""

    def __init__(self, tables: DistanceTables, queues: list[Queue]) -> None:
        self.rows = NO_SHAPES
        self._tables = tables
        # At a door, an agent that is due late may pass early, so only goals count here.
        self._goals = [queue for queue in queues if queue.is_at_goal]
        self._tried: set[tuple[tuple[int, int, int], ...]] = set()

    def count_at_goals(self, windows: Windows) -> bool:
        """Add a shape if `windows` overload a shared goal. Returns whether they do."""
        for queue in self._goals:
            if overload := find_overload(queue.no_sooner(windows.earliest), windows.latest):
                agents = overload.queue.agents.tolist()
                self._add([(agent, overload.first, overload.last) for agent in agents])
                return True
        return False

    def search_among(self, agents: list[int], windows: Windows, clock: Clock) -> None:
        """Look among `agents`, whose windows just failed, for a few that always will."""
        groups = (g for size in range(2, MOST_AGENTS + 1) for g in combinations(agents, size))
        for group in islice(groups, _MOST_GROUPS_TRIED):
            shift = min(windows.earliest.item(agent) for agent in group)
            shape = tuple(
                (a, windows.earliest.item(a) - shift, windows.latest.item(a) - shift) for a in group
            )
            if shape not in self._tried:
                self._tried.add(shape)
                if fails_at_any_time(self._tables, shape, clock):
                    self._add(shape)
                    return

    def _add(self, shape: Sequence[tuple[int, int, int]]) -> None:
        rows = [(window is shape[-1], *window) for window in shape]
        self.rows = np.concatenate((self.rows, np.array(rows, np.int64)))
