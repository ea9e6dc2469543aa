"""Judging anyone's plan by the three notions of fairness."""

from dataclasses import dataclass, replace

import numpy as np

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.metrics import envy_gap
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import validate
from solvers.clock import Clock, checked_limit
from solvers.exact import ExactSolver
from solvers.objectives import OBJECTIVES
from solvers.routing.distances import fits
from solvers.task import ENVY_SLACK, Progress, Task

_SLACK = 1e-9


@dataclass(frozen=True)
class Certificate:
    """Which notions of fairness a plan meets. None means that the time ran out first.

    Attributes:
        envy_free: Its `envy_gap` is within epsilon. Without an epsilon there is no limit to break.
        max_min: No admitted plan has a greater least welfare.
        proportional: Every welfare is positive, and no admitted plan raises the sum of the
            relative changes.
        envy_gap: The greatest welfare less the least.
    """

    envy_free: bool
    max_min: bool | None
    proportional: bool | None
    envy_gap: float


def certify(
    instance: Instance,
    plan: Plan,
    epsilon: float | None = None,
    opt_out: bool = False,
    time_limit: float | None = 60.0,
) -> Certificate:
    """Judge a valid plan against all the plans that `epsilon` and `opt_out` admit.

    A plan that leaves an agent out is judged against others that may, unless `epsilon` is given.
    """
    task = Task.of(instance, "max_min", epsilon, opt_out)
    clock = Clock(checked_limit(time_limit))
    validate(instance, plan)
    if epsilon is None and None in plan.steps:
        task = replace(task, optional=np.ones_like(task.optional))
    welfare = np.array(instance.welfare(plan))
    gap = envy_gap(welfare)
    envy_free = task.epsilon is None or gap <= task.epsilon + ENVY_SLACK
    exact = ExactSolver(task.motion)
    max_min = is_max_min(exact, task, welfare, Clock(clock.remaining / 2))
    return Certificate(envy_free, max_min, is_proportional(exact, task, welfare, clock), gap)


def is_max_min(exact: ExactSolver, task: Task, welfare: np.ndarray, clock: Clock) -> bool | None:
    """Whether no plan that `task` admits has a greater least welfare."""
    rival = replace(task, objective=OBJECTIVES["max_min"])
    return _is_unbeaten(exact, rival, float(welfare.min()), clock)


def is_proportional(
    exact: ExactSolver, task: Task, welfare: np.ndarray, clock: Clock
) -> bool | None:
    """Whether no plan that `task` admits has `sum((W' - W) / W) > 1e-9`."""
    if (welfare <= 0).any():
        return False
    rival = replace(task, objective=OBJECTIVES["welfare"], weights=1 / welfare)
    return _is_unbeaten(exact, rival, len(welfare), clock)


class _Decided(Exception):
    """Stops a search whose answer is already known."""


def _is_unbeaten(exact: ExactSolver, task: Task, value: float, clock: Clock) -> bool | None:
    if task.objective.value(task.scores(task.motion.soonest)) <= value + _SLACK:
        return True
    if not fits(task.motion):
        return None

    def stop_if_beaten(found: float, _: float) -> None:
        if found > value + _SLACK:
            raise _Decided

    try:
        progress = exact.run(Progress(task, stop_if_beaten), clock)
    except _Decided:
        return False
    return True if progress.proved or progress.bound <= value + _SLACK else None
