"""Fair-LNS's first plan.

Prioritised planning routes the agents one at a time, and those that it leaves over are forced in.
Without a garage that fails in a crowd, so there LaCAM moves the agents that stand on the map, and
only the others are routed past them.
"""

import numpy as np

from solvers.clock import Clock
from solvers.lacam.guidance import Guidance
from solvers.lacam.search import Lacam, crowd_of
from solvers.lns.mover import Mover
from solvers.lns.stakes import first_order, stakes_for
from solvers.routes import OUT
from solvers.routing.traffic import Traffic
from solvers.task import Progress, Task
from solvers.windows import Windows, highest_windows, widest_windows

_SPARE_ATTEMPTS, _MOST_FLOORS = 10, 200
_SPARE_FORCES = 256
_CROWDED_SHARE = 0.04
"""The share of the vertices with agents on them from which LaCAM's plan is the better one."""

_CROWDED_DELAY = 4
"""The mean delay from which on it pays to plan again with the crowd in mind."""

_WINDOW = 24
_SPARE_TRIES, _MOST_DOUBLINGS = 1000, 10


def windows_under(task: Task, floor: float, clock: Clock) -> Windows | None:
    """The windows of the highest floor up to `floor`, if the task has a floor at all."""
    if not task.has_floor:
        return widest_windows(task)
    found = highest_windows(task, floor, clock)
    return None if found is None else found[1]


class FirstPlanner:
    """Looks for any admitted plan of `progress.task`, in a different way at each attempt."""

    def __init__(self, progress: Progress, traffic: Traffic, mover: Mover, seed: int) -> None:
        self._progress, self._task = progress, progress.task
        self._traffic, self._mover, self._seed = traffic, mover, seed
        crowd = crowd_of(self._task.motion)
        self._crowd = crowd[~self._task.optional[crowd]]
        self._searches = 0

    def run(self, top: Windows, clock: Clock, briefly: bool = False) -> None:
        """Offer a plan or prove that there is none, unless every attempt fails: two if `briefly`.

        Under an envy limit it begins in the windows `top` of the highest floor. If the agents do
        not fit, a lower floor spreads them out in time.
        """
        task, traffic, floor, drop = self._task, self._traffic, np.inf, 0.0
        windows = widest_windows(task) if task.epsilon is None else top
        is_crowded = len(self._crowd) > _CROWDED_SHARE * task.motion.graph.n_vertices
        attempts = _SPARE_ATTEMPTS + task.motion.n_agents if task.epsilon is None else _MOST_FLOORS
        for attempt in range(2 if briefly else attempts):
            if windows is None:
                return
            traffic.clear()
            if len(self._crowd) > 1 and attempt % 2 != is_crowded and not self._move_crowd(clock):
                if self._progress.proved:
                    return
                continue
            self._fill(windows, first_order(task, windows, task.motion.distances + 1), clock)
            if task.optional.all():
                self._thin_out(windows, clock)
                return
            steps, stakes = traffic.steps, stakes_for(task, windows, task.scores(windows.first))
            if self._mover.fit(stakes, _SPARE_FORCES + len(steps), clock):
                self._progress.offer(traffic.routes)
                return
            if task.epsilon is not None:
                misfits = (steps < windows.earliest) | (steps > windows.latest)
                drop = max(1.25 * drop, float(np.median(task.costs[misfits])))
                floor = min(floor, float(task.welfare(windows.first).min())) - drop
                windows = windows_under(task, floor, clock)

    def _move_crowd(self, clock: Clock) -> bool:
        """Give the standing agents LaCAM's routes. Each search has twice the tries of the last."""
        motion, heuristic = self._task.motion, self._traffic.sipp.heuristic
        seed, doublings = self._seed + self._searches, min(self._searches, _MOST_DOUBLINGS)
        # In a puzzle, guidance only slows the search down, so every other one does without.
        guidance = None if self._searches % 2 else Guidance(heuristic, motion.parks, _WINDOW, seed)
        self._searches += 1
        search = Lacam(motion, self._crowd, heuristic, seed, guidance)
        routes = search.run((_SPARE_TRIES + 2 * int(motion.distances.max())) << doublings, clock)
        self._progress.proved = search.exhausted
        if routes is not None:
            self._traffic.load(routes)
        return routes is not None

    def _fill(self, windows: Windows, order: np.ndarray, clock: Clock) -> None:
        """Route those of `order` that have no route."""
        traffic = self._traffic
        try:
            traffic.fill_quickly(
                order[traffic.steps[order] == OUT], windows.earliest, windows.latest, clock
            )
        finally:
            # If all may be left out, even half of a pass is a plan.
            if self._task.optional.all():
                self._progress.offer(traffic.routes)

    def _thin_out(self, windows: Windows, clock: Clock) -> None:
        """In a crowd, plan again now that the usual delay and the scarce vertices are known."""
        task, traffic = self._task, self._traffic
        delays = (traffic.steps - task.motion.soonest)[traffic.steps < OUT]
        if len(delays) and delays.mean() >= _CROWDED_DELAY:
            order = first_order(task, windows, traffic.footprints, delays.mean())
            traffic.clear()
            self._fill(windows, order, clock)
