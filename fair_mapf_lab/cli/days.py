"""What the commands share about lifelong days: their options, their files and their figures."""

import argparse
import math
import os
from collections.abc import Mapping
from contextlib import suppress

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import InstanceFormat
from fair_mapf_env.formats.instances.json_lifelong import RUN_FORMAT
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.formats.table import detect
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_table
from solvers.lifelong.planner import DEFAULT_STEP_LIMIT

_FIGURES = {
    "throughput": "throughput (tasks a step)",
    "mean_delay": "mean delay",
    "p95_delay": "95th percentile of delay",
    "max_delay": "worst delay",
    "fewest_tasks": "tasks of the worst-off robot",
    "social_welfare": "social welfare",
}


def add_day_arguments(group: argparse._ArgumentGroup) -> None:
    """Where the goals of a random day are, and how hard the planner tries."""
    add = group.add_argument
    add(
        "--stations",
        type=_sites,
        metavar="N|LETTERS",
        help="goals are at N random stations, or at the map's cells with these letters, such as E "
        "(default: anywhere)",
    )
    add(
        "--shelves",
        type=_sites,
        metavar="N|LETTERS|anywhere",
        help="robots go to a shelf and to a station in turn",
    )
    add("--dwell", type=int, metavar="T", help="steps spent on each goal but a shelf (default: 0)")
    add(
        "--step-limit",
        type=float,
        metavar="SECONDS",
        help=f"our planner's time for a step, in the mean (default: {DEFAULT_STEP_LIMIT})",
    )
    add(
        "--iterations",
        type=int,
        metavar="N",
        help="in place of --step-limit, moves of the search for a step: the same on any machine",
    )


def _sites(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


def saved_day(
    args: argparse.Namespace, *read: str
) -> tuple[fm.LifelongInstance, fm.LifelongRun | fm.Plan] | None:
    """The run in `args.plan`, or a plan for a lifelong `--instance`. None if it is neither.

    Any flag is refused but `--instance` and those that the command will `read`.
    """
    has_run = is_run(args.plan)
    if not has_run and not getattr(_format_of(args.instance), "read_lifelong", None):
        return None
    idle = [flag for flag in args.given if flag not in ("--instance", *read)]
    refuse(args, idle, "a lifelong day is taken as its files have it")
    if has_run:
        run = fm.load_run(args.plan)
        own = run.instance
        if args.instance is not None and fm.load_lifelong(args.instance, own.duration) != own:
            raise InputError(f"{args.plan} is a run of another instance than {args.instance}")
        return own, run
    plan = fm.load_plan(args.plan, fm.load_lifelong(args.instance))
    # The League's problems have no duration, so the plan says how long the day was.
    steps = max((steps for steps in plan.steps if steps), default=None)
    return fm.load_lifelong(args.instance, steps), plan


def is_run(path: str) -> bool:
    return _format_of(path) is RUN_FORMAT


def _format_of(path: str | None) -> InstanceFormat | None:
    # A pipe can be read only once. What is wrong with a file is told by whoever reads it next.
    if path is not None and os.path.isfile(path):
        with suppress(InputError):
            return detect(Source.read(path), InstanceFormat, "an instance")
    return None


def heading(instance: fm.LifelongInstance) -> str:
    return f"{instance.n_agents} robots on {instance.graph!r}, for {instance.duration} steps"


def figures(run: fm.LifelongRun) -> dict[str, object]:
    """A run's part of `--json`."""
    tasks = list(map(len, run.finishes))
    return {"steps": run.duration, **run.measures(), "tasks_finished": tasks}


def print_figures(columns: Mapping[str, Mapping[str, float]]) -> None:
    """Set the `measures` of several runs side by side, under their names."""
    rows = ([words, *(each[key] for each in columns.values())] for key, words in _FIGURES.items())
    print_table(("", *columns), ([None if x is math.nan else x for x in row] for row in rows))
