"""`fair-mapf check`: validate anyone's plan, and judge its fairness."""

import argparse
from dataclasses import asdict

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.assessment import Assessment
from fair_mapf_lab.cli.output import FAILED, INTERRUPTED, one_line, print_json, print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan_arguments(parser)
    options.add_planner_arguments(parser, without=("--solver", "--objective", "--time-limit"))
    parser.add_argument(
        "--time-limit",
        type=float,
        default=20.0,
        metavar="SECONDS",
        help="for the solves that judge the plan's fairness; 0 skips them (default: 20)",
    )
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.planner_options(args)
    (instance, notes), plan = options.instance_and_plan_from(args)
    if violations := list(fm.violations(instance, plan)):
        _report_invalid(args, instance, notes, violations)
        return FAILED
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
        verdict = {"valid": True, "violations": [], "notes": notes}
        print_json("check", verdict | assessment.as_json())
    else:
        print(f"valid: {instance.n_agents} agents on {instance.graph!r}")
        print_notes(notes)
        print()
        assessment.show()
    return status


def _report_invalid(
    args: argparse.Namespace,
    instance: fm.Instance,
    notes: tuple[str, ...],
    violations: list[fm.Violation],
) -> None:
    if 2 * sum(violation.kind == "start" for violation in violations) > instance.n_agents:
        notes += ("most paths miss their start: is this the plan's instance, with x before y?",)
    if args.json:
        verdict = {"valid": False, "violations": list(map(asdict, violations)), "notes": notes}
        print_json("check", verdict | dict.fromkeys(("totals", "fairness", "agents")))
        return
    print(f"invalid: {len(violations)} violation{'s' * (len(violations) > 1)}")
    for violation in violations:
        print(one_line(str(violation)))
    print_notes(notes)
