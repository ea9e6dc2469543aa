"""The outer loop of both exact searches, which turns fairness into arrival windows.

Fix a floor on the least welfare. Every agent then has a last arrival time, and under an envy limit
a first one; within those windows each objective is a plain sum over agents. The loop tries floors
from the highest down. It skips to the next at which an agent that the search wanted later may be
later: between the two, any plan could be cut back to fit the windows just searched.
"""

from itertools import combinations, islice
from typing import Protocol

import numpy as np

from solvers.clock import Clock
from solvers.routing.distances import DistanceTables
from solvers.routing.timeless import MOST_AGENTS, fails_at_any_time
from solvers.task import Progress
from solvers.windows import NO_SHAPES, Windows, highest_windows, widest_windows

_FAILURES_BEFORE_DOUBT = 16
_MOST_GROUPS_TRIED = 32


class Search(Protocol):
    """An exact search within windows."""

    def run(self, windows: Windows, progress: Progress, clock: Clock) -> np.ndarray:
        """Offer `progress` the best plan within `windows`, unless it is no better than its own.

        Returns for each agent [n] the least steps past its window that could have changed the
        answer, or OUT if none could.
        """


def optimise(search: Search, tables: DistanceTables, progress: Progress, clock: Clock) -> None:
    """Find the optimum of `progress.task` and prove it, or raise `OutOfTime`."""
    task = progress.task
    if task.has_floor:
        _descend(search, tables, progress, clock)
    elif windows := widest_windows(task):
        progress.limit_by(task.motion.soonest)
        search.run(windows, progress, clock)
    progress.proved = True


def _descend(search: Search, tables: DistanceTables, progress: Progress, clock: Clock) -> None:
    task = progress.task
    progress.limit_by(task.motion.soonest)
    ceilings = task.welfare(task.motion.soonest)
    floor, size = float(ceilings.min()), task.values.item(ceilings.argmin())
    shapes, failures = _Shapes(tables), 0
    while found := highest_windows(task, floor, clock, shapes.rows, size):
        floor, windows = found
        if task.objective.floor_first:
            progress.limit(floor)
        elif progress.could_gain(windows.first):
            progress.limit_by(windows.first)
        else:
            return
        wanted = search.run(windows, progress, clock)
        if progress.routes is not None and task.objective.floor_first:
            return
        pressed = np.flatnonzero((wanted <= task.latest) & ~windows.optional)
        # Below a floor of 0 the optional agents may be left out, whatever they wanted.
        may_opt_out = task.opt_out and floor > 0
        if len(pressed):
            welfare = task.welfare(wanted[pressed], pressed)
            floor, size = float(welfare.max()), task.values.item(pressed[welfare.argmax()])
        elif not may_opt_out:
            return
        if may_opt_out and (len(pressed) == 0 or floor < 0):
            floor, size = 0.0, 0.0
        failures += progress.routes is None
        if task.epsilon is not None and failures > _FAILURES_BEFORE_DOUBT:
            shapes.study(pressed.tolist(), windows, clock)


class _Shapes:
    """Windows that fail however they are shifted, as `highest_windows` takes them."""

    def __init__(self, tables: DistanceTables) -> None:
        self.rows = NO_SHAPES
        self._tables = tables
        self._tried: set[tuple[tuple[int, int, int], ...]] = set()

    def study(self, agents: list[int], windows: Windows, clock: Clock) -> None:
        """Look among `agents`, whose windows just failed, for a few that always will."""
        groups = (g for size in range(2, MOST_AGENTS + 1) for g in combinations(agents, size))
        for group in islice(groups, _MOST_GROUPS_TRIED):
            shift = min(windows.earliest.item(agent) for agent in group)
            shape = tuple(
                (a, windows.earliest.item(a) - shift, windows.latest.item(a) - shift) for a in group
            )
            if shape in self._tried:
                continue
            self._tried.add(shape)
            if fails_at_any_time(self._tables, shape, clock):
                rows = [(window is shape[-1], *window) for window in shape]
                self.rows = np.concatenate((self.rows, np.array(rows, np.int64)))
                return
