"""`fair-mapf bench`: run or resume a sweep, and write its report."""

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fair_mapf_env.errors import FormatError, InputError
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.support.atomic import as_path
from fair_mapf_lab.cli.days import add_day_arguments
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.options import add_cell_size_argument, add_json_argument
from fair_mapf_lab.cli.output import INTERRUPTED, one_line, print_json, print_notes, print_table
from fair_mapf_lab.records.columns import DAY_FIGURES, SETTING
from fair_mapf_lab.records.ledger import OPTIONS_FILE, read_ledger
from fair_mapf_lab.records.pairing import paired_summary
from fair_mapf_lab.records.ranking import MEASURES, measures_for, verdict
from fair_mapf_lab.records.results import sampling_advice
from fair_mapf_lab.records.store import first_difference
from fair_mapf_lab.report import write_report
from fair_mapf_lab.sweep import Results, bench, load_results
from fair_mapf_lab.sweep.design import OPTIONS, PRESETS, lay_out
from fair_mapf_lab.sweep.idle import idle_options
from fair_mapf_lab.sweep.models import SAMPLED
from solvers.objectives import OBJECTIVES, STRICT

_RUNS = ("runs", "success", "infeasible", "timeout", "unfinished", "failed", "median_time")
_LONGEST_TABLE = 60
_PAIRED = (
    "means are over the runs compared: the instances of a map and size on which all succeeded. A "
    "policy that would leave fewer than half of them has no means"
)


def _or_none(kind: type) -> Callable[[str], object]:
    def parse(text: str) -> object:
        try:
            return None if text.lower() == "none" else kind(text)
        except ValueError:
            number = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is neither {number} nor 'none'") from None

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to run (a flag overrides the preset)")
    add = group.add_argument
    add(
        "--preset",
        choices=list(PRESETS),
        help="paper: its experiments; quick: a few minutes of them; crowded: the sum of costs "
        "against the largest delay; online: streams by rate and period; lifelong: "
        "working days under each objective, beside PIBT",
    )
    many = {"nargs": "+", "action": "extend"}
    lists = {
        "--maps": ("MAP", str, "built-in maps, fetched benchmark maps or files"),
        "--agents": ("N", int, "the numbers of agents"),
        "--solvers": ("S", str, "auto (default), fair-icts, fair-cbs, fair-lns, or none"),
        "--objectives": (
            "O",
            str,
            f"{', '.join(OBJECTIVES)} or {STRICT} (default: welfare); for days, "
            "throughput (default), welfare or max_delay",
        ),
        "--epsilons": ("E", _or_none(float), "envy limits; none (default) is no limit"),
        "--delay-limits --delay-limit": (
            "D",
            _or_none(int),
            "the most steps by which our planners may delay anybody (default: none)",
        ),
        "--rates": ("R", float, "in place of --agents, streams with R releases a step"),
        "--periods": (
            "P",
            _or_none(int),
            "our planners plan online, every P steps; none (default) is offline",
        ),
        "--policies": (
            "[NAME=]POLICY",
            str,
            "random, greedy, fcfs, pibt, module:function, planner:module:function, "
            "factory:module:function, or a Stable-Baselines3 .zip (a pickle: use only one that "
            "you trust), which takes its likeliest actions; sampled:MODEL.zip samples them; A+B "
            "shares each episode",
        ),
    }
    for flag, (metavar, kind, text) in lists.items():
        add(*flag.split(), metavar=metavar, type=kind, help=text, **many)  # type: ignore[arg-type]
    add_cell_size_argument(group)
    add("--rules", choices=RULES, help="how agents come and go (default: garage)")
    add("--duration", type=int, metavar="T", help="steps of a stream (default: 100) or a day (500)")
    add("--depots", type=int, metavar="N", help="a stream's trips start from N random depots")
    add("--replan", action="store_true", default=None, help="online planners plan again")
    add("--runs", type=int, metavar="R", help="instances of each map and size (default: 10)")
    add("--time-limit", type=float, metavar="SECONDS", help="for each run (default: 60)")
    add("--seed", type=int, help="run r has this seed plus r (default: 0)")
    add("--opt-out", action="store_true", default=None, help="planners may leave agents out")
    add("--delay-probability", type=float, metavar="P", help="that a move is held up (default: 0)")
    add("--max-steps", type=int, metavar="N", help="when to stop a policy that follows no plan")
    add(
        "--obs-radius",
        type=int,
        metavar="R",
        help="how far policies see (default: 5); a model's own is read from its shape",
    )
    group = parser.add_argument_group("lifelong days")
    group.add_argument(
        "--lifelong", action="store_true", default=None, help="play days of endless tasks"
    )
    add_day_arguments(group)

    add = parser.add_argument_group("how to run it").add_argument
    add("--out", metavar="DIR", help="the sweep's folder (default with a preset: results/PRESET)")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--baseline", metavar="NAME", help="set the others beside this policy (default: the best)")
    add("--report-only", action="store_true", help="run nothing; report on what DIR has so far")
    add("--no-report", action="store_true", help="write results.csv, but no page or figures")
    add("--quiet", action="store_true", help="show no progress bar")
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.out is None and args.preset is None:
        raise InputError("give --out DIR with --maps and --agents, or a --preset")
    out = os.path.join("results", args.preset) if args.out is None else args.out
    options = {name: getattr(args, name) for name in ("preset", *OPTIONS)}
    if args.solvers == ["none"]:
        options["solvers"] = []
    if args.policies is not None:
        options["policies"] = _named(args.policies)
    if args.report_only:
        _check_report_only(args, out, options)
        write_report(out, args.baseline)
        results = replace(load_results(out), baseline=args.baseline)
        for advice in sampling_advice(results):
            print(f"fair-mapf: {advice}", file=sys.stderr)
        _show(results, args)
        return 0
    # A sweep that was begun with an idle option can be resumed only with it.
    if not os.path.exists(as_path(out) / OPTIONS_FILE):
        _refuse_what_nobody_reads(args, options)
    how = {"workers": args.workers, "scheduler": args.scheduler, "baseline": args.baseline}
    try:
        results = bench(out, **options, **how, progress=not args.quiet, report=not args.no_report)
    except KeyboardInterrupt as interrupt:
        try:
            results = load_results(out)
        except FormatError:
            raise interrupt from None
        print(
            f"fair-mapf: interrupted with {len(results.rows)} of {results.expected} runs stored; "
            "the same command resumes, and with --report-only it reports on these",
            file=sys.stderr,
        )
        return INTERRUPTED
    _show(results, args)
    return 0


def _refuse_what_nobody_reads(args: argparse.Namespace, options: dict[str, Any]) -> None:
    options = {name: options[name] for name in OPTIONS}
    for names, reason in idle_options(lay_out(args.preset, options), options):
        flags = [f"--{name.replace('_', '-')}" for name in names]
        refuse(args, flags + ["--delay-limit"] * ("delay_limits" in names), reason)


def _check_report_only(args: argparse.Namespace, out: str, options: dict[str, Any]) -> None:
    """The command that began a sweep may be given again with this flag; no other options may."""
    if args.no_report:
        raise InputError("--report-only and --no-report leave nothing to do")
    read = ["--report-only", "--out", "--json", "--quiet", "--baseline"]
    read += ["--preset"] * (args.out is None)
    if others := [flag for flag in args.given if flag not in read]:
        stored, _ = read_ledger(as_path(out))
        with suppress(InputError):
            if not first_difference(stored, lay_out(options.pop("preset"), options).as_json()):
                if args.workers is not None or args.scheduler is not None:
                    print("fair-mapf: --report-only starts no workers", file=sys.stderr)
                return
        refuse(args, others, f"--report-only runs nothing, and reports on all that {out} holds")


def _named(texts: list[str]) -> dict[str, str]:
    policies: dict[str, str] = {}
    for text in texts:
        name, named, policy = text.rpartition("=")
        if not named or os.path.isfile(text.removeprefix(SAMPLED)):
            name = policy = text
        # A model's path may hold an equals sign too, as in best=runs/lr=0.1/model.zip.
        for place in (p for p, character in enumerate(text) if character == "="):
            if name != text and os.path.isfile(text[place + 1 :].removeprefix(SAMPLED)):
                name, policy = text[:place], text[place + 1 :]
                break
        if policies.setdefault(name, policy) != policy:
            raise InputError(f"two different policies are called {name!r}")
    return policies


def _show(results: Results, args: argparse.Namespace) -> None:
    done = len(results.rows)
    if args.json:
        counts = {"folder": str(results.folder), "rows": done, "expected": results.expected}
        print_json("bench", {**counts, "ranking": results.ranking(), "summary": results.summary()})
        return
    summary, measures = paired_summary(results.rows), measures_for(results.options)
    if 0 < len(summary) <= _LONGEST_TABLE:
        figures = DAY_FIGURES if results.options["lifelong"] else measures[:-1]
        wanted = (*SETTING, "actions", *_RUNS, "compared", *figures)
        columns = [c for c in wanted if any(row[c] is not None for row in summary)]
        print_table([c.replace("_", " ") for c in columns], (map(r.get, columns) for r in summary))
        if any(row["compared"] < row["runs"] for row in summary):
            print_notes([_PAIRED])
        print()
    elif short := sum(row["unfinished"] for row in summary):
        print_notes([f"{short} of the runs were unfinished"])
    for measure in measures if summary else ():
        told = f"By {MEASURES[measure].words}: {verdict(results.ranking(measure))}"
        print(*map(one_line, told.splitlines()), sep="\n  ")
    if failed := [row for row in results.rows if row["status"] == "failed"]:
        first = "{policy}: {error}".format_map(failed[0])
        print_notes([f"{len(failed)} of the runs failed; the first was {first}"])
    written = results.folder / ("results.csv" if args.no_report else "report.html")
    print(f"{done} of {results.expected} runs; see {one_line(str(written))}")
