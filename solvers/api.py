"""`solve`: one call for every solver and objective."""

from collections.abc import Callable

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.instance import Instance
from solvers.auto import run_auto, solvers_needed
from solvers.certificate import is_max_min, is_proportional
from solvers.clock import Clock, checked_limit
from solvers.lns.search import improve
from solvers.objectives import STRICT, Objective
from solvers.exact import EXACT_SEARCHES, Planner
from solvers.priming import prime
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
    """Find the best plan for `instance`.

    Args:
        instance: The agents and their graph.
        solver: `fair-icts` or `fair-cbs` (exact), `fair-lns` (anytime), or `auto`, which proves
            the optimum if it can and otherwise returns the best plan found.
        objective: `welfare`, `max_min`, `leximin`, `proportional`, `strict` or an `Objective`.
        epsilon: Admit only plans whose greatest and least welfare differ by at most this.
        opt_out: Let the planner leave agents in the garage; none is served at a loss.
        time_limit: Seconds, not counting the compiling of kernels. None for no limit.
        seed: The seed of Fair-LNS. The exact searches draw nothing.
        iterations: How many moves Fair-LNS makes. Without it, it stops when they no longer help.
        on_progress: Called with the value and the bound of each better plan.

    Raises:
        Interrupted: On Ctrl-C. It is a `KeyboardInterrupt` that holds the best plan so far.
    """
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}; use {', '.join(SOLVERS)}")
    strict = objective == STRICT
    if strict and opt_out:
        raise InputError("opt_out cannot be combined with the objective 'strict'")
    if strict and solver == "fair-lns":
        raise InputError("the objective 'strict' needs a proof, which 'fair-lns' cannot give")
    task = Task.of(instance, "proportional" if strict else objective, epsilon, opt_out)
    seed = whole_number(seed, "seed")
    iterations = None if iterations is None else whole_number(iterations, "iterations")
    seconds, progress = checked_limit(time_limit), Progress(task, on_progress)
    progress.limit(task.objective.bound(task.values, None))
    planner = Planner(instance, solver if solver in EXACT_SEARCHES else "fair-icts")
    for part in solvers_needed(instance) if solver == "auto" else [solver]:
        prime(part)
    clock = Clock(seconds)
    try:
        if strict:
            progress = _keep_if_strict(planner, planner.run(progress, clock), clock)
        elif solver == "auto":
            run_auto(planner, progress, clock, seed, iterations)
        elif solver == "fair-lns":
            improve(progress, clock, seed, iterations)
        else:
            planner.run(progress, clock)
    except KeyboardInterrupt:
        kept = Progress(task, bound=progress.bound) if strict else progress
        raise Interrupted(summarise(kept, clock.elapsed, interrupted=True)) from None
    return summarise(progress, clock.elapsed)


def _keep_if_strict(planner: Planner, progress: Progress, clock: Clock) -> Progress:
    """Keep the `proportional` optimum only if it is proportionally fair and max-min fair."""
    if progress.proved and progress.welfare is not None:
        for notion in (is_proportional, is_max_min):
            if not (holds := notion(planner, progress.task, progress.welfare, clock)):
                return Progress(progress.task, bound=progress.bound, proved=holds is False)
    return progress if progress.proved else Progress(progress.task, bound=progress.bound)
