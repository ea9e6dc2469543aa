"""Judging anyone's plan by the three notions of fairness."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.metrics import envy_gap
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.tolerance import SLACK, difference, envies, exceeds
from fair_mapf_env.problem.validator import validate
from solvers.exact.solver import ExactSolver
from solvers.model.clock import Clock, checked_limit
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.objectives import OBJECTIVES
from solvers.routing.distances import fits


@dataclass(frozen=True)
class Certificate:
    """Which notions of fairness a plan meets. None means that time or room ran out first.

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
    query = Query.of(instance, "max_min", epsilon, opt_out)
    clock = Clock(checked_limit(time_limit))
    validate(instance, plan)
    if epsilon is None and None in plan.steps:
        query = replace(query, optional=np.ones_like(query.optional))
    welfare, exact = np.array(instance.welfare(plan)), ExactSolver(query.motion)
    return Certificate(
        is_envy_free(instance, plan, query.epsilon),
        is_max_min(exact, query, welfare, Clock(clock.remaining / 2)),
        is_proportional(exact, query, welfare, clock),
        envy_gap(welfare),
    )


def is_envy_free(instance: Instance, plan: Plan, epsilon: float | None) -> bool:
    """Whether no two welfares are further apart than `epsilon`, if there is one."""
    if epsilon is None:
        return True
    welfare, values = np.array(instance.welfare(plan)), instance.values
    poorest = welfare.argmin()
    return not envies(welfare[poorest], welfare, epsilon, values[poorest] + values).any()


def is_max_min(exact: ExactSolver, query: Query, welfare: np.ndarray, clock: Clock) -> bool | None:
    """Whether no plan that `query` admits has a greater least welfare."""
    poorest = welfare.argmin()

    def beats(rival: np.ndarray) -> bool:
        return bool(exceeds(rival, welfare[poorest], query.values + query.values[poorest]).all())

    floor_first = replace(query, objective=OBJECTIVES["max_min"])
    return _is_unbeaten(exact, floor_first, beats, welfare.item(poorest), clock)


def is_proportional(
    exact: ExactSolver, query: Query, welfare: np.ndarray, clock: Clock
) -> bool | None:
    """Whether no plan that `query` admits has `sum((W' - W) / W) > 1e-9`."""
    if (welfare <= 0).any():
        return False
    weighted = replace(query, objective=OBJECTIVES["welfare"], weights=1 / welfare)

    def beats(shares: np.ndarray) -> bool:
        return bool(difference(shares, 1.0, weighted.sizes).sum() > SLACK)

    return _is_unbeaten(exact, weighted, beats, len(welfare) + SLACK, clock)


class _Decided(Exception):
    """Stops a search whose answer is already known."""


def _is_unbeaten(
    exact: ExactSolver,
    query: Query,
    beats: Callable[[np.ndarray], bool],
    value: float,
    clock: Clock,
) -> bool | None:
    """Whether no plan has scores that `beats` accepts. None of at most `value` does."""
    if not beats(query.scores(query.motion.soonest)):
        return True
    if not fits(query.motion):
        return None

    def stop_if_beaten(*_: float) -> None:
        if progress.welfare is not None and beats(progress.welfare):
            raise _Decided

    progress = Progress(query, stop_if_beaten)
    try:
        exact.run(progress, clock)
    except _Decided:
        return False
    return True if progress.proved or not exceeds(progress.bound, value, 0.0) else None
