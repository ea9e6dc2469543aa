"""The outer loop of both exact searches, which turns fairness into arrival windows.

The least welfare ties all agents together, which a search of small groups cannot handle. So fix it:
under a *floor* each agent has an arrival window (see `windows`), and within those windows every
objective is a plain sum over agents. The loop tries floors from the highest down.

A search reports the agents that it *wanted* to delay past the ends of their windows. The next floor
is the highest that allows one of those delays, since any floor between would give the same answer.
So no plan whose least welfare is above the present floor is better than the best found.

On a crossing, A (value 1, cost 0.1) and B (value 0.9, cost 0.2) need 2 steps, and one must wait.
The highest floor is B's best, 0.5. It gives B no slack and A three steps, so A waits, and the first
floor is the last. With a value of 0.75 for A, neither may wait at 0.5. Both are wanted at 3 steps,
which leaves A 0.45 and B 0.3, so the next floor is 0.45:

>>> import fair_mapf_env as fm
>>> from solvers import solve
>>> for value in (1.0, 0.75):
...     agents = [fm.Agent((0, 1), (2, 1), value, 0.1), fm.Agent((1, 0), (1, 2), 0.9, 0.2)]
...     result = solve(fm.Instance(fm.load_map("crossing"), agents), objective="max_min")
...     print(result.plan.steps, round(result.value, 2))
(3, 2) 0.5
(3, 2) 0.45
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fair_mapf_env.problem.tolerance import exceeds
from solvers.exact.counting.queues import Queue
from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.counting.shortcut import settle_by_counting
from solvers.exact.counting.symmetry import twins_of
from solvers.exact.shapes import Shapes
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.windows import Floor, Windows, highest_windows, top_floor, widest_windows
from solvers.routing.distances import DistanceTables

_RETRY_THRESHOLD = 16
"""After this many floors without a plan, look for windows that fail at every floor."""


class Search(Protocol):
    """An exact search within windows."""

    @property
    def entangled(self) -> set[int]:
        """The agents on whom its bounds so far may rest. All of them is a safe answer."""

    def run(self, relaxation: Relaxation, progress: Progress, clock: Clock) -> np.ndarray:
        """Offer `progress` the best plan in `relaxation.windows`, if it is better than its own.

        Returns `wanted`: for each agent [n] the least steps past its window that could have
        changed the answer, or OUT if none could.
        """


def optimise(
    search: Search, tables: DistanceTables, queues: list[Queue], progress: Progress, clock: Clock
) -> None:
    """Find the optimum of `progress.query` and prove it, or raise `OutOfTime` or `OutOfRoom`."""
    query, twins = progress.query, twins_of(progress.query)

    def search_within(windows: Windows) -> np.ndarray:
        relaxation = Relaxation(query, windows, queues, twins)
        if settle_by_counting(relaxation, tables, progress, clock):
            return relaxation.wanted
        return search.run(relaxation, progress, clock)

    if query.has_floor:
        _descend(search_within, Shapes(tables, queues), progress, clock)
    elif windows := widest_windows(query):
        search_within(windows)
    progress.proved = True


def _descend(
    search_within: Callable[[Windows], np.ndarray], shapes: Shapes, progress: Progress, clock: Clock
) -> None:
    query, failures = progress.query, 0
    floor: Floor | None = top_floor(query)
    while floor and (found := highest_windows(query, floor, clock, shapes.rows)):
        floor, windows = found
        if query.epsilon is not None and shapes.count_at_goals(windows):
            continue
        if query.objective.floor_first:
            progress.limit(floor.level)
        elif progress.could_gain(windows.first):
            progress.limit_by(windows.first)
        else:
            return
        wanted = search_within(windows)
        if query.objective.floor_first and _is_reached(progress, floor):
            return
        pressed = np.flatnonzero((wanted <= query.latest) & ~windows.optional)
        floor = _next_floor(query, floor.level, pressed, wanted[pressed])
        failures += progress.routes is None
        if query.epsilon is not None and failures > _RETRY_THRESHOLD:
            shapes.search_among(pressed.tolist(), windows, clock)


def _is_reached(progress: Progress, floor: Floor) -> bool:
    """Whether the plan held has no welfare below `floor`."""
    if progress.welfare is None:
        return False
    return not exceeds(floor.level, progress.welfare, progress.query.values + floor.size).any()


def _next_floor(query: Query, level: float, agents: np.ndarray, steps: np.ndarray) -> Floor | None:
    """The highest floor below `level` that lets one of `agents` take its `steps`, or opt out."""
    floors = [Floor(0.0, 0.0)] if query.opt_out and level > 0 else []
    if len(agents):
        welfare = query.welfare(steps, agents)
        floors.append(Floor(float(welfare.max()), query.values.item(agents[welfare.argmax()])))
    return max(floors, default=None)
