"""`solve`: one call for every solver and objective."""

from collections.abc import Callable

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.instance import Instance
from solvers.certificate import is_max_min, is_proportional
from solvers.clock import Clock, checked_limit
from solvers.objectives import STRICT, Objective
from solvers.planner import EXACT_SEARCHES, Planner
from solvers.result import Interrupted, Result, summarise
from solvers.task import Progress, Task

SOLVERS = ("auto", *EXACT_SEARCHES, "fair-lns")


def solve(
    instance: Instance,
    solver: str = "auto",
    objective: str | Objective = "welfare",
    epsilon: float | None = None,
    opt_out: bool = False,
    time_limit: float | None = 60.0,
    seed: int = 0,
    *,
    iterations: int | None = None,
    on_progress: Callable[[float, float], object] | None = None,
) -> Result:
    """Plan for `instance`."""
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}; use {', '.join(SOLVERS)}")
    strict = objective == STRICT
    if strict and opt_out:
        raise InputError("opt_out cannot be combined with the objective 'strict'")
    task = Task.of(instance, "proportional" if strict else objective, epsilon, opt_out)
    whole_number(seed, "seed")
    clock = Clock(checked_limit(time_limit))
    progress = Progress(task, on_progress)
    planner = Planner(instance, solver if solver in EXACT_SEARCHES else "fair-icts")
    try:
        planner.run(progress, clock)
        if strict:
            progress = _filter(planner, progress, clock)
    except KeyboardInterrupt:
        kept = Progress(task, bound=progress.bound) if strict else progress
        raise Interrupted(summarise(kept, clock.elapsed, interrupted=True)) from None
    return summarise(progress, clock.elapsed)


def _filter(planner: Planner, progress: Progress, clock: Clock) -> Progress:
    """Keep the `proportional` optimum only if it is proportionally fair and max-min fair."""
    if progress.proved and progress.welfare is not None:
        for notion in (is_proportional, is_max_min):
            if not (holds := notion(planner, progress.task, progress.welfare, clock)):
                return Progress(progress.task, bound=progress.bound, proved=holds is False)
    return progress if progress.proved else Progress(progress.task, bound=progress.bound)
