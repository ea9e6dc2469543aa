"""`solve`: one call for every solver and objective."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fair_mapf_env.errors import InputError, check_function, non_negative, shown, whole_number
from fair_mapf_env.problem.instance import Instance
from solvers.auto import run_auto, solvers_needed
from solvers.bounded import UntilWithin, run_to_gap
from solvers.certificate import is_max_min, is_proportional
from solvers.exact.solver import EXACT_SEARCHES, ExactSolver
from solvers.lns.search import FairLns
from solvers.model.clock import Clock, checked_limit
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.objectives import OBJECTIVES, Objective, is_strict
from solvers.precompile import precompile
from solvers.proofs.derivation import Grounds, derive
from solvers.proofs.proof import PROVABLE
from solvers.result import Interrupted, Result, summarise
from solvers.routing.sipp.detours import without_detours

SOLVERS = ("auto", *EXACT_SEARCHES, "fair-lns")

_GRACE = 0.01
"""The share of the time limit by which taking out detours may pass it."""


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
    gap: float = 0.0,
) -> Result:
    """Find the best plan for `instance`.

    Args:
        instance: The agents and their graph.
        solver: `fair-icts` or `fair-cbs` (exact), `fair-lns` (anytime), or `auto`, which proves
            the optimum if it can and otherwise returns the best plan found.
        objective: `welfare`, `max_min`, `leximin`, `proportional` or `strict`; `sum_of_costs`,
            `makespan`, `max_delay` or `leximin_delay`; or an `Objective`.
        epsilon: Admit only plans whose greatest and least welfare differ by at most this.
        opt_out: Let the planner leave agents in the garage; none is served at a loss.
        time_limit: Seconds, not counting the compiling of kernels. None for no limit.
        seed: The seed of Fair-LNS. The exact searches draw nothing.
        iterations: How many moves Fair-LNS makes. Without it, it stops when they no longer help.
        on_progress: Called with the value and the bound of each better plan.
        gap: Stop, as `feasible`, once the value is within this share of the bound.

    Raises:
        Interrupted: On Ctrl-C. It is a `KeyboardInterrupt` that holds the best plan so far.
    """
    if on_progress is not None:
        check_function(on_progress, "on_progress")
    strict = is_strict(objective)
    query = Query.of(instance, "proportional" if strict else objective, epsilon, opt_out)
    progress = Progress(query, on_progress)
    try:
        exact = solve_query(progress, solver, time_limit, seed, iterations, strict, gap)
    except KeyboardInterrupt:
        _straighten(progress, Clock(0.0))
        raise Interrupted(summarise(instance, progress, interrupted=True)) from None
    result = summarise(instance, progress)
    names = [name for name in PROVABLE if type(query.objective) is type(OBJECTIVES[name])]
    if names and result.plan is not None and result.status == "optimal" and query.epsilon is None:
        grounds = Grounds(names[0], query.opt_out, checked_limit(time_limit), tuple(exact.nogoods))
        return replace(result, _derive=partial(derive, instance, result.plan, grounds))
    return result


def solve_query(
    progress: Progress,
    solver: str = "auto",
    time_limit: float | None = 60.0,
    seed: int = 0,
    iterations: int | None = None,
    strict: bool = False,
    gap: float = 0.0,
) -> ExactSolver:
    """Solve `progress.query` into `progress`, which so keeps the best plan if Ctrl-C comes.

    The options are those of `solve`. With `strict` the query's objective must be `proportional`.
    Returns the exact solver, with whatever it has learned.
    """
    query = progress.query
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise InputError(f"unknown solver {shown(solver)}; use {', '.join(SOLVERS)}")
    if strict and query.opt_out:
        raise InputError("opt_out cannot be combined with the objective 'strict'")
    if strict and solver == "fair-lns":
        raise InputError("the objective 'strict' needs a proof, which 'fair-lns' cannot give")
    if (gap := non_negative(gap, "gap")) and strict:
        raise InputError("the objective 'strict' needs a proof, so it takes no gap")
    if gap and iterations is not None and solver == "auto":
        raise InputError("with a gap, 'auto' makes as many moves as it needs; leave out iterations")
    seed = whole_number(seed, "seed")
    iterations = None if iterations is None else whole_number(iterations, "iterations")
    seconds = checked_limit(time_limit)
    progress.limit(query.objective.bound(query.scores(query.motion.soonest), None))
    exact = ExactSolver(query.motion, solver if solver in EXACT_SEARCHES else "auto")
    needed = solvers_needed(query.motion) if solver == "auto" else [solver]
    if gap and solver == "auto":
        needed = list(dict.fromkeys([*needed, "fair-lns"]))
    if "fair-lns" in needed and query.motion.standing.any():
        needed.append("lacam")
    precompile(*needed)
    clock = Clock(seconds)
    limit = UntilWithin(clock, progress, gap) if gap else clock
    try:
        if strict:
            _solve_strictly(exact, progress, clock)
        elif gap and solver == "auto":
            run_to_gap(exact, progress, clock, seed, gap)
        elif solver == "auto":
            run_auto(exact, progress, clock, seed, iterations)
        elif solver == "fair-lns":
            FairLns(progress, seed).run(limit, iterations)
        else:
            exact.run(progress, limit)
        _straighten(progress, Clock(max(clock.remaining, _GRACE * seconds)))
    finally:
        progress.runtime = clock.elapsed
    return exact


def _straighten(progress: Progress, clock: Clock) -> None:
    if progress.routes is not None:
        progress.routes = without_detours(progress.query.motion, progress.routes, clock)


def _solve_strictly(exact: ExactSolver, progress: Progress, clock: Clock) -> None:
    """Keep the `proportional` optimum only if it is proportionally fair and max-min fair."""
    best = exact.run(Progress(progress.query, progress.listener), clock)
    progress.limit(best.ceiling)
    progress.out_of_room = best.out_of_room
    if best.proved and best.welfare is not None:
        for notion in (is_proportional, is_max_min):
            if not (holds := notion(exact, progress.query, best.welfare, clock)):
                progress.proved = holds is False
                return
        progress.routes, progress.welfare = best.routes, best.welfare
    progress.proved = best.proved
