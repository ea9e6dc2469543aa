"""`fair-mapf check`: validate anyone's plan, and judge its fairness."""

import argparse
from dataclasses import asdict
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.tracks import Cut
from fair_mapf_lab.cli import days, options
from fair_mapf_lab.cli.assessment import Assessment, add_all_agents_argument, check_all_agents
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import FAILED, INTERRUPTED, one_line, print_json, print_notes
from solvers.proofs.checker import DEFAULT_SECONDS, check_proof

_JUDGE_SECONDS = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan_arguments(parser)
    options.add_fairness_arguments(parser.add_argument_group("planner"))
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for the solves that judge the plan's fairness; 0 skips them (default: "
        f"{_JUDGE_SECONDS:g}); or for checking a proof ({DEFAULT_SECONDS:g})",
    )
    parser.add_argument(
        "--proof",
        metavar="FILE",
        help="in place of judging fairness, check this proof that the plan is optimal",
    )
    add_all_agents_argument(parser)
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    try:
        day = days.saved_day(args, "--json")
    except fm.FormatError as error:
        # A run is validated as it is read, and its faults are an answer rather than bad input.
        if isinstance(error.__context__, fm.PlanError):
            return _report_day(args, None, [], [str(error)])
        raise
    if day is not None:
        return _check_day(args, *day)
    check_all_agents(args)
    if args.time_limit is None:
        args.time_limit = _JUDGE_SECONDS if args.proof is None else DEFAULT_SECONDS
    if args.proof is not None:
        idle = ["--epsilon", "--opt-out", "--all-agents"]
        refuse(args, idle, "a proof says itself what it is for, and no fairness is judged")
    options.planner_options(args)
    (instance, notes), plan, cut = options.read_plan(args)
    notes += () if cut is None else tuple(cut.notes())
    if violations := list(fm.violations(instance, plan)):
        _report_invalid(args, instance, notes, violations, cut)
        return FAILED
    if args.proof is not None:
        found = check_proof(instance, plan, args.proof, args.time_limit)
        if args.json:
            print_json("check", _verdict(instance, notes, [], cut) | {"proof": asdict(found)})
        else:
            print("proved:" if found else "not proved:", found.reason)
            print_notes(notes)
        return 0 if found else FAILED
    leaves_out = None in plan.steps
    if leaves_out and args.epsilon is not None:
        raise InputError("the plan leaves agents out, which cannot be combined with --epsilon")
    if leaves_out and not args.opt_out:
        notes += ("the plan leaves agents out, so it is set beside plans that may do so too",)
    assessment = Assessment(instance, plan, args.epsilon, args.opt_out or leaves_out)
    status = 0
    try:
        assessment.examine(args.time_limit, args.seed)
    except KeyboardInterrupt:
        status = INTERRUPTED
    if args.json:
        verdict = _verdict(instance, notes, [], cut)
        print_json("check", verdict | assessment.as_json())
    else:
        print(f"valid{_proviso(instance, cut)}: {instance.n_agents} agents on {instance.graph!r}")
        print_notes(notes)
        print()
        assessment.show(args.all_agents)
    return status


def _check_day(
    args: argparse.Namespace, instance: fm.LifelongInstance, day: fm.LifelongRun | fm.Plan
) -> int:
    if violations := list(fm.violations(instance, day)):
        return _report_day(args, None, violations, [])
    run = fm.LifelongRun(instance, day) if isinstance(day, fm.Plan) else day
    return _report_day(args, run, [], [])


def _report_day(
    args: argparse.Namespace,
    run: fm.LifelongRun | None,
    violations: list[fm.Violation],
    notes: list[str],
) -> int:
    if args.json:
        verdict = {"valid": run is not None, "rules": "lifelong", "notes": notes}
        found = {"violations": list(map(asdict, violations)), "run": run and days.figures(run)}
        print_json("check", verdict | found)
    elif run is not None:
        print(f"valid: {days.heading(run.instance)}\n")
        days.print_figures({f"{run.duration} steps": run.measures()})
    elif violations:
        _print_violations(violations)
    else:
        print("invalid:", *map(one_line, notes))
    return FAILED if run is None else 0


def _proviso(instance: fm.Instance, cut: Cut | None) -> str:
    """Another tool's plan was most likely meant for the classic rules, so breaking them is news."""
    if cut is None or not cut.classic_faults:
        return ""
    return f" under the {instance.rules} rules, but INVALID under the classic rules"


def _verdict(
    instance: fm.Instance, notes: tuple[str, ...], violations: list[fm.Violation], cut: Cut | None
) -> dict[str, Any]:
    """The part of the JSON that valid and invalid plans share."""
    return {
        "valid": not violations,
        "rules": instance.rules,
        "violations": list(map(asdict, violations)),
        "cut": cut and [{"agent": agent, "steps": steps} for agent, steps in cut.steps.items()],
        "classic_faults": cut and cut.classic_faults,
        "notes": notes,
    }


def _report_invalid(
    args: argparse.Namespace,
    instance: fm.Instance,
    notes: tuple[str, ...],
    violations: list[fm.Violation],
    cut: Cut | None,
) -> None:
    if 2 * sum(violation.kind == "start" for violation in violations) > instance.n_agents:
        notes += ("most paths miss their start: is this the plan's instance, with x before y?",)
    if args.json:
        verdict = _verdict(instance, notes, violations, cut)
        print_json("check", verdict | dict.fromkeys(Assessment.PARTS))
        return
    _print_violations(violations)
    print_notes(notes)


def _print_violations(violations: list[fm.Violation]) -> None:
    print(f"invalid: {len(violations)} violation{'s' * (len(violations) > 1)}")
    for violation in violations:
        print(one_line(str(violation)))
