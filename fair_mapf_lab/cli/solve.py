"""`fair-mapf solve`: plan, play the plan, and report it."""

import argparse
import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.write import INSTANCE_FORMATS, choose_format
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.assessment import Assessment
from fair_mapf_lab.cli.output import FAILED, INTERRUPTED, cell, print_json, print_notes
from solvers import Interrupted, Result, solve

_MOST_JUDGE_SECONDS = 10.0
_REDRAW_SECONDS = 0.1
_MEANINGS = {
    "optimal": "proved best",
    "feasible": "not proved best",
    "infeasible": "proved: no such plan exists within the horizon",
    "timeout": "no plan was found in time",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="INSTANCE", help="the same as --instance")
    options.add_instance_arguments(parser)
    options.add_planner_arguments(parser)
    parser.add_argument(
        "--iterations", type=int, metavar="N", help="a budget that makes fair-lns reproducible"
    )
    parser.add_argument(
        "--judge-time",
        type=float,
        metavar="SECONDS",
        help="for the further solves that judge the plan's fairness; 0 skips them "
        f"(default: the time limit, but at most {_MOST_JUDGE_SECONDS:g})",
    )
    parser.add_argument("--out", metavar="FILE", help="save the plan, as JSON")
    parser.add_argument("--save-instance", metavar="FILE", help="save the instance, as JSON")
    parser.add_argument("--gif", metavar="FILE", help="write an animation of the plan")
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    _check_arguments(args)
    planner = options.planner_options(args)
    instance, notes = options.instance_from(args)
    if args.save_instance is not None:
        instance.save(args.save_instance)
    try:
        with _progress_line() as report:
            result = solve(instance, **planner, iterations=args.iterations, on_progress=report)
    except Interrupted as stop:
        result = stop.result

    interrupted, assessment = result.interrupted, None
    try:
        if result.plan is not None:
            is_plain = args.objective == "welfare" and args.epsilon is None
            optimum = result if is_plain else None
            assessment = Assessment(instance, result.plan, args.epsilon, args.opt_out, optimum)
            if args.out is not None:
                result.plan.save(args.out)
            if not interrupted:
                assessment.examine(args.judge_time, args.seed)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        # Also if the disk is full: the search is not to be lost.
        try:
            _report(args, instance, notes, result, assessment, interrupted)
        finally:
            # Also if the reader of a pipe has gone.
            if args.gif is not None and result.plan is not None:
                fm.save_animation(instance, result.plan, args.gif)
    return INTERRUPTED if interrupted else FAILED if result.plan is None else 0


def _check_arguments(args: argparse.Namespace) -> None:
    if args.file is not None:
        if args.instance is not None:
            raise InputError("the instance is given twice")
        args.instance = args.file
    if args.judge_time is None:
        args.judge_time = min(_MOST_JUDGE_SECONDS, args.time_limit)
    else:
        options.check_seconds(args.judge_time, "--judge-time")
    for path in (args.out, args.save_instance):
        if path is not None and choose_format(path, None, INSTANCE_FORMATS) != "json":
            raise InputError(f"solve writes JSON, not {path}; 'fair-mapf convert' writes the rest")
    if args.gif is not None and not args.gif.lower().endswith(".gif"):
        raise InputError(f"--gif needs a name that ends in .gif, not {args.gif}")
    options.check_outputs(args, args.out, args.save_instance, args.gif)


@contextmanager
def _progress_line() -> Iterator[Callable[[float, float], None] | None]:
    """A listener that keeps the best value so far on a terminal's last line."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} [{elapsed}; Ctrl-C keeps the best plan]"
    with tqdm(desc="searching", bar_format=layout, leave=False) as line:

        def report(value: float, bound: float) -> None:
            text = f"best {cell(value)}" + (f", bound {cell(bound)}" if bound < math.inf else "")
            line.set_description_str(text, refresh=False)

        # Redrawn by the clock: a burst of better plans costs nothing, and its last one is shown.
        done = threading.Event()

        def redraw() -> None:
            while not done.wait(_REDRAW_SECONDS):
                line.refresh()

        painter = threading.Thread(target=redraw, daemon=True)
        painter.start()
        try:
            yield report
        finally:
            done.set()
            painter.join()


def _report(
    args: argparse.Namespace,
    instance: fm.Instance,
    notes: tuple[str, ...],
    result: Result,
    assessment: Assessment | None,
    interrupted: bool,
) -> None:
    if result.plan is None and (unwritten := [path for path in (args.out, args.gif) if path]):
        notes += (f"there is no plan to write to {' or '.join(unwritten)}",)
    if args.json:
        outcome = {name: getattr(result, name) for name in ("status", "value", "bound", "runtime")}
        empty = dict.fromkeys(("totals", "fairness", "agents"))
        content = {"options": options.planner_options(args), "notes": notes}
        content |= outcome | {"interrupted": interrupted}
        print_json("solve", content | (assessment.as_json() if assessment else empty))
        return
    print(f"{instance.n_agents} agents on {instance.graph!r}")
    print_notes(notes)
    meaning = "interrupted" if result.interrupted else _MEANINGS[result.status]
    summary = f"{args.objective}: {result.status} ({meaning}) after {result.runtime:.2f} s"
    if result.status == "feasible":
        summary += f"; value {cell(result.value)}, bound {cell(result.bound)}"
    if assessment is not None:
        print()
        assessment.show()
        print()
    print(summary)
