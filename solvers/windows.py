"""The arrival windows that a floor on welfare, and an envy limit above it, give the agents."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.clock import Clock
from solvers.objectives import TIE
from solvers.task import ENVY_SLACK, OUT, Task

NO_SHAPES = np.zeros((0, 4), np.int64)

_WORK_AT_ONCE = 2**22


class Windows(NamedTuple):
    """Agent i arrives from `earliest[i]` to `latest[i]`, or is left out if `optional[i]`."""

    earliest: np.ndarray
    latest: np.ndarray
    optional: np.ndarray

    @property
    def first(self) -> np.ndarray:
        """The least steps that the windows allow."""
        return np.where(self.earliest > self.latest, OUT, self.earliest)

    @property
    def caps(self) -> np.ndarray:
        """The most steps that they allow."""
        return np.where(self.optional, OUT, self.latest)


def widest_windows(task: Task) -> Windows | None:
    """The windows under no floor; None if an agent that must be served cannot be in time."""
    if (task.optional | (task.motion.soonest <= task.latest)).all():
        return Windows(task.motion.soonest, task.latest, task.optional)
    return None


def highest_windows(
    task: Task, floor: float, clock: Clock, shapes: np.ndarray = NO_SHAPES
) -> tuple[float, Windows] | None:
    """The highest floor, up to `floor`, at which no window is empty; None if there is none.

    `shapes` has rows (last row of the shape, agent, earliest, latest). Each shape is a set of
    windows that fails however it is shifted in time, and floors that give one are passed over.
    """
    if task.opt_out and floor <= 0:
        return 0.0, Windows(task.motion.soonest, task.latest, task.optional)
    windows = Windows(task.motion.soonest.copy(), task.latest.copy(), np.zeros_like(task.optional))
    tie = TIE * max(task.values.max(), abs(floor))
    spread = np.inf
    if task.epsilon is not None:
        tie, spread = min(tie, ENVY_SLACK / 10), task.epsilon + ENVY_SLACK
    settled = False
    while not settled and floor > -np.inf:
        clock.check()
        settled, floor = _lower_floor(
            task.values, task.costs, task.latest, floor, tie, spread, shapes, *windows[:2]
        )
    return (floor, windows) if settled else None


@leaf
def _last_step(value: float, cost: float, floor: float, spread: float, most: int) -> int:
    """The last step from -1 to `most` with welfare over `floor` by more than `spread`."""
    if cost == 0:
        return most if value - floor > spread else -1
    step = int(min(max((value - floor - spread) / cost, -1.0), most))
    # The quotient is a guess: welfare is defined by the product, rounding and all.
    for _ in range(2):
        if step < most and value - cost * (step + 1) - floor > spread:
            step += 1
        elif step >= 0 and value - cost * step - floor <= spread:
            step -= 1
    return step


@kernel
def _lower_floor(
    values: np.ndarray,
    costs: np.ndarray,
    limits: np.ndarray,
    floor: float,
    tie: float,
    spread: float,
    shapes: np.ndarray,
    earliest: np.ndarray,
    latest: np.ndarray,
) -> tuple[bool, float]:
    """Lower the floor, for a bounded time, until the windows [n] that it fills in may be kept.

    Returns whether it got there, and the floor, which is -inf if it never can.
    """
    for _ in range(_WORK_AT_ONCE // (len(values) + len(shapes))):
        lower, settled = floor, True
        for agent in range(len(values)):
            value, cost, most = values[agent], costs[agent], limits[agent]
            envied = _last_step(value, cost, floor - tie, spread, most)
            earliest[agent] = max(earliest[agent], envied + 1)
            # The least number below zero turns "more than" into "at least".
            latest[agent] = _last_step(value, cost, floor - tie, -1e-300, most)
            if earliest[agent] > most:
                return False, -np.inf
            if earliest[agent] > latest[agent]:
                lower, settled = min(lower, value - cost * earliest[agent]), False
        least_shift, most_shift, escape = -OUT, OUT, -np.inf
        for row in range(len(shapes) if settled else 0):
            agent = shapes[row, 1]
            most_shift = min(most_shift, earliest[agent] - shapes[row, 2])
            least_shift = max(least_shift, latest[agent] - shapes[row, 3])
            if latest[agent] < limits[agent]:
                escape = max(escape, values[agent] - costs[agent] * (latest[agent] + 1))
            if shapes[row, 0]:
                if least_shift <= most_shift:
                    lower, settled = min(lower, escape), False
                least_shift, most_shift, escape = -OUT, OUT, -np.inf
        if settled or lower == -np.inf:
            return settled, lower
        floor = lower
    return False, floor
