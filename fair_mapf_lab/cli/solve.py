"""`fair-mapf solve`: plan, play the plan, and report it."""

import argparse
from dataclasses import dataclass, field
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError, non_negative
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.assessment import (
    Assessment,
    add_all_agents_argument,
    check_all_agents,
    words,
)
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import FAILED, INTERRUPTED, cell, print_json, print_notes, print_table
from fair_mapf_lab.cli.progress import progress_line
from solvers import Interrupted, OnlineResult, Result, solve, solve_online
from solvers.exact.solver import EXACT_SEARCHES
from solvers.model.query import Query
from solvers.objectives import OBJECTIVES, STRICT, get_objective
from solvers.proofs.proof import PROVABLE

_MOST_JUDGE_SECONDS = 10.0
_MEANINGS = {
    "optimal": "proved best",
    "feasible": "not proved best",
    "infeasible": "proved: no such plan exists within the horizon and the deadlines",
    "timeout": "no plan was found in time",
}
_PLANNED = ("optimal", "feasible")
_COMPARED = ("sum_of_costs", "makespan", "max_delay")
_COMPARED_TOO = ("social_welfare", "least_welfare", "envy_gap")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_instance_file(parser)
    options.add_instance_arguments(parser)
    _add_planner_arguments(parser)
    options.add_online_arguments(parser)
    add("--iterations", type=int, metavar="N", help="a budget that makes fair-lns reproducible")
    add(
        "--beside",
        choices=OBJECTIVES,
        metavar="OBJECTIVE",
        help="also plan for this objective, without --epsilon, and show the two side by side",
    )
    add(
        "--judge-time",
        type=float,
        metavar="SECONDS",
        help="for the further solves that judge the plan's fairness in welfare; 0 skips them "
        f"(default: the time limit, at most {_MOST_JUDGE_SECONDS:g}; 0 for a delay objective)",
    )
    add("--out", metavar="FILE", help="save the plan, as JSON")
    add("--proof", metavar="FILE", help="save a proof that it is optimal, for 'check --proof'")
    add("--save-instance", metavar="FILE", help="save the instance, as JSON")
    add("--gif", metavar="FILE", help="write an animation of the plan")
    add("--html", metavar="FILE", help="write a page that replays the plan, and needs no network")
    add_all_agents_argument(parser)
    options.add_json_argument(parser)


def _add_planner_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("planner")
    add = group.add_argument
    add("--solver", default="auto", help="auto (default), fair-icts, fair-cbs or fair-lns")
    add(
        "--objective",
        default="welfare",
        help=f"{', '.join(OBJECTIVES)} or {STRICT} (default: welfare)",
    )
    options.add_fairness_arguments(group)
    help = "stop once the value is provably within this share of the optimum, such as 0.02"
    add("--gap", type=float, default=0.0, metavar="G", help=help)
    add(
        "--time-limit",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="how long to search (default: 60)",
    )


@dataclass
class _Findings:
    """What the command has so far. It is filled in piece by piece, so Ctrl-C loses nothing."""

    instance: fm.Instance
    result: Result
    interrupted: bool
    notes: list[str] = field(default_factory=list)
    assessment: Assessment | None = None
    beside: Result | None = None


def run(args: argparse.Namespace) -> int:
    _check_arguments(args)
    planner = options.planner_options(args) | (options.online_options(args) or {})
    instance, notes = options.instance_from(args)
    if args.beside is not None:
        Query.of(instance, args.beside, None, args.opt_out)  # What it refuses, it refuses now.
    if args.save_instance is not None:
        instance.save(args.save_instance)
    result = _search(instance, planner, args)
    found = _Findings(instance, result, result.interrupted, list(notes))
    try:
        if result.plan is not None:
            _follow_up(found, result.plan, planner, args)
    except KeyboardInterrupt:
        found.interrupted = True
    finally:
        # Also if the disk is full: the search is not to be lost.
        try:
            _report(found, args)
        finally:
            # Also if the reader of a pipe has gone.
            _draw(found, args)
    return INTERRUPTED if found.interrupted else 0 if result.status in _PLANNED else FAILED


def _is_about_welfare(objective: str) -> bool:
    return objective == STRICT or get_objective(objective).score == "welfare"


def _check_arguments(args: argparse.Namespace) -> None:
    check_all_agents(args)
    options.take_instance_file(args)
    if args.solver in EXACT_SEARCHES or (args.objective == STRICT and args.beside is None):
        refuse(args, ["--iterations"], "an exact search makes no moves of fair-lns")
    if args.online:
        refuse(args, ["--gap"], "the rounds of --online have no common bound")
    if non_negative(args.gap, "--gap"):
        refuse(args, ["--proof"], "a plan within a gap is not proved optimal")
    if args.judge_time is not None:
        options.check_seconds(args.judge_time, "--judge-time")
    elif args.online or _is_about_welfare(args.objective):
        args.judge_time = min(_MOST_JUDGE_SECONDS, args.time_limit)
    if args.beside == args.objective and args.epsilon is None:
        raise InputError(f"--beside {args.beside} would show the same plan twice")
    if args.objective not in PROVABLE or args.epsilon is not None or args.online:
        scope = f"proofs are for {' and '.join(PROVABLE)}, without --epsilon or --online"
        refuse(args, ["--proof"], scope)
    for path in (args.out, args.save_instance, args.proof):
        options.check_json(path, "solve")
    options.check_suffix(args.gif, "gif")
    options.check_suffix(args.html, "html")
    options.check_outputs(args, args.out, args.save_instance, args.proof, args.gif, args.html)


def _search(instance: fm.Instance, planner: dict[str, Any], args: argparse.Namespace) -> Result:
    try:
        if args.online:
            return solve_online(instance, **planner, iterations=args.iterations)
        with progress_line() as report:
            effort = {"iterations": args.iterations, "gap": args.gap}
            return solve(instance, **planner, **effort, on_progress=report)
    except Interrupted as stop:
        return stop.result


def _follow_up(
    found: _Findings, plan: fm.Plan, planner: dict[str, Any], args: argparse.Namespace
) -> None:
    """Save the plan, then find the one to set beside it, and judge it."""
    assessment = Assessment(found.instance, plan, args.epsilon, args.opt_out, args.online)
    found.assessment = assessment
    if args.objective == "welfare" and args.epsilon is None and not args.online:
        assessment.optimum = found.result
    if args.out is not None:
        options.save_plan(args, plan)
    if args.proof is not None:
        if found.result.proof is None:
            found.notes.append(f"the plan is not proved optimal, so {args.proof} was not written")
        else:
            found.result.proof.save(args.proof)
    if args.beside is not None and not found.interrupted:
        other = planner | {"objective": args.beside, "epsilon": None}
        found.beside = _search(found.instance, other, args)
        found.interrupted = found.beside.interrupted
        if args.beside == "welfare" and not args.online:
            assessment.optimum = found.beside
    if not found.interrupted:
        assessment.examine(args.judge_time or 0, args.seed)


def _names(args: argparse.Namespace) -> tuple[str, str]:
    """What to call the plan beside, and the plan itself."""
    return args.beside, args.objective + ("" if args.epsilon is None else f", ε = {args.epsilon:g}")


def _draw(found: _Findings, args: argparse.Namespace) -> None:
    shown: Any = found.result.plan
    if found.beside is not None and found.beside.plan is not None:
        shown = dict(zip(_names(args), (found.beside.plan, shown), strict=True))
    for path in (args.html, args.gif):
        if path is not None and shown is not None:
            fm.save_animation(found.instance, shown, path)


def _report(found: _Findings, args: argparse.Namespace) -> None:
    result, assessment, notes = found.result, found.assessment, found.notes
    if result.plan is None and (
        paths := [p for p in (args.out, args.proof, args.gif, args.html) if p]
    ):
        notes.append(f"there is no plan to write to {' or '.join(paths)}")
    beside = None
    if found.beside is not None:
        beside = {"objective": args.beside, **_outcome(found.beside), "totals": None}
        if (plan := found.beside.plan) is not None:
            beside["totals"] = Assessment(found.instance, plan, None, args.opt_out).totals()
    if args.json:
        content = {"options": options.planner_options(args), "notes": notes, **_outcome(result)}
        content["options"]["gap"] = args.gap
        content |= {"rules": found.instance.rules, "interrupted": found.interrupted}
        figures = assessment.as_json() if assessment else dict.fromkeys(Assessment.PARTS)
        online = None
        if isinstance(result, OnlineResult):
            online = {"rounds": len(result.rounds), "proved_rounds": result.proved_rounds}
            online |= (assessment and assessment.service) or {}
        print_json("solve", content | figures | {"beside": beside, "online": online})
        return
    instance = found.instance
    print(f"{instance.n_agents} agents on {instance.graph!r}, under the {instance.rules} rules")
    print_notes(notes)
    if assessment is not None:
        with_welfare = args.judge_time is not None or _is_about_welfare(
            args.beside or args.objective
        )
        print()
        assessment.show(args.all_agents, with_welfare)
        print()
        if beside is not None and beside["totals"] is not None:
            both = beside["totals"], assessment.totals()
            keys = _COMPARED + _COMPARED_TOO * with_welfare
            print_table(("", *_names(args)), ((words(k), *(t[k] for t in both)) for k in keys))
            print()
    if found.beside is not None:
        print(_summary(args.beside, found.beside))
    print(_summary(args.objective, result))


def _outcome(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("status", "value", "bound", "runtime")}


def _summary(objective: str, result: Result) -> str:
    meaning = _MEANINGS[result.status]
    if isinstance(result, OnlineResult):
        meaning = f"{result.proved_rounds} of {len(result.rounds)} rounds proved"
        meaning += "; a round found no plan for its newcomers" * (result.status not in _PLANNED)
    if result.interrupted:
        meaning = "interrupted"
    summary = f"{objective}: {result.status} ({meaning}) after {result.runtime:.2f} s"
    if result.status == "feasible":
        summary += f"; value {cell(result.value)}, bound {cell(result.bound)}"
    return summary
