"""Fair-LNS's first plan: prioritised planning, and then forcing in those that it left over."""

import numpy as np

from solvers.clock import Clock
from solvers.lns.mover import Mover
from solvers.lns.stakes import first_order, stakes_for
from solvers.routes import OUT
from solvers.routing.traffic import Traffic
from solvers.task import Progress, Task
from solvers.windows import Windows, highest_windows, widest_windows

_MOST_FLOORS_TRIED = 200
_SPARE_FORCES = 256
_CROWDED = 4
"""The mean delay from which on it pays to plan again with the crowd in mind."""


def windows_under(task: Task, floor: float, clock: Clock) -> Windows | None:
    """The windows of the highest floor up to `floor`, if the task has a floor at all."""
    if not task.has_floor:
        return widest_windows(task)
    found = highest_windows(task, floor, clock)
    return None if found is None else found[1]


def find_first_plan(
    progress: Progress, traffic: Traffic, mover: Mover, top: Windows, clock: Clock
) -> bool:
    """Offer `progress` a plan, and leave it in `traffic`. `top` is the highest floor's windows.

    If the agents do not fit under an envy limit, a lower floor spreads them out in time.
    """
    task, drop = progress.task, 0.0
    windows = widest_windows(task) if task.epsilon is None else top
    floor = np.inf
    for _ in range(_MOST_FLOORS_TRIED):
        if windows is None:
            break
        _fill(
            progress, traffic, windows, first_order(task, windows, task.motion.distances + 1), clock
        )
        steps = traffic.steps
        delays = (steps - task.motion.soonest)[steps < OUT]
        if task.optional.all():
            # In a crowd, plan again now that the usual delay and the scarce vertices are known.
            if len(delays) and delays.mean() >= _CROWDED:
                order = first_order(task, windows, traffic.footprints, delays.mean())
                _fill(progress, traffic, windows, order, clock)
            return True
        stakes = stakes_for(task, windows, task.scores(windows.first))
        if mover.fit(stakes, _SPARE_FORCES + len(steps), clock):
            progress.offer(traffic.routes)
            return True
        if task.epsilon is not None:
            drop = max(1.25 * drop, float(np.median(task.costs[steps == OUT])))
            floor = min(floor, float(task.welfare(windows.first).min())) - drop
            windows = windows_under(task, floor, clock)
    return False


def _fill(
    progress: Progress, traffic: Traffic, windows: Windows, order: np.ndarray, clock: Clock
) -> None:
    traffic.clear()
    try:
        traffic.fill(order, windows.earliest, windows.latest, clock)
    finally:
        # If all may be left out, even half of a pass is a plan.
        if progress.task.optional.all():
            progress.offer(traffic.routes)
