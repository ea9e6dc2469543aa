"""`fair-mapf bench`: run or resume a sweep, and write its report."""

import argparse
import os
import sys

from fair_mapf_env.errors import FormatError, InputError
from fair_mapf_lab.cli.options import add_json_argument
from fair_mapf_lab.cli.output import INTERRUPTED, one_line, print_json, print_notes, print_table
from fair_mapf_lab.report import write_report
from fair_mapf_lab.sweep import Results, bench, load_results
from fair_mapf_lab.sweep.design import PRESETS

_SWEEP = (
    *("preset", "maps", "agents", "runs", "solvers", "objectives", "epsilons", "policies"),
    *("time_limit", "seed", "opt_out", "delay_probability", "max_steps", "obs_radius"),
)
_SHOWN = ("map", "agents", "policy", "objective", "epsilon", "runs", "success")
_SHOWN_TOO = ("infeasible", "timeout", "failed", "median_time", "social_welfare")
_LONGEST_TABLE = 60


def _epsilon(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'none'") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to run (a flag overrides the preset)").add_argument
    add("--preset", choices=list(PRESETS), help="the paper's experiments, or a few minutes of them")
    many = {"nargs": "+", "action": "extend"}
    lists = {
        "--maps": ("MAP", str, "built-in maps, fetched benchmark maps or files"),
        "--agents": ("N", int, "the numbers of agents"),
        "--solvers": ("S", str, "auto (default), fair-icts, fair-cbs, fair-lns, or none"),
        "--objectives": ("O", str, "welfare (default), max_min, leximin, proportional, strict"),
        "--epsilons": ("E", _epsilon, "envy limits; none (default) is no limit"),
        "--policies": (
            "[NAME=]POLICY",
            str,
            "random, greedy, fcfs, module:function, planner:module:function, "
            "factory:module:function, or a Stable-Baselines3 .zip (a pickle: use only one that "
            "you trust); A+B shares each episode",
        ),
    }
    for flag, (metavar, kind, text) in lists.items():
        add(flag, metavar=metavar, type=kind, help=text, **many)  # type: ignore[arg-type]
    add("--runs", type=int, metavar="R", help="instances of each map and size (default: 10)")
    add("--time-limit", type=float, metavar="SECONDS", help="for each run (default: 60)")
    add("--seed", type=int, help="run r has this seed plus r (default: 0)")
    add("--opt-out", action="store_true", default=None, help="planners may leave agents out")
    add("--delay-probability", type=float, metavar="P", help="that a move is held up (default: 0)")
    add("--max-steps", type=int, metavar="N", help="when to stop a policy that follows no plan")
    add("--obs-radius", type=int, metavar="R", help="how far policies see (default: 5)")

    add = parser.add_argument_group("how to run it").add_argument
    add("--out", metavar="DIR", help="the sweep's folder (default with a preset: results/PRESET)")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--report-only", action="store_true", help="run nothing; report on what DIR has so far")
    add("--no-report", action="store_true", help="write results.csv, but no page or figures")
    add("--quiet", action="store_true", help="show no progress bar")
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.out is None and args.preset is None:
        raise InputError("give --out DIR with --maps and --agents, or a --preset")
    out = os.path.join("results", args.preset) if args.out is None else args.out
    if args.report_only:
        if args.no_report:
            raise InputError("--report-only and --no-report leave nothing to do")
        write_report(out)
        _show(load_results(out), args)
        return 0
    options = {name: getattr(args, name) for name in _SWEEP}
    if args.solvers == ["none"]:
        options["solvers"] = []
    if args.policies is not None:
        options["policies"] = _named(args.policies)
    how = {"workers": args.workers, "scheduler": args.scheduler}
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


def _named(texts: list[str]) -> dict[str, str]:
    policies: dict[str, str] = {}
    for text in texts:
        name, named, policy = text.rpartition("=")
        if not named or os.path.isfile(text):
            name = policy = text
        # A model's path may hold an equals sign too, as in best=runs/lr=0.1/model.zip.
        for place in (p for p, character in enumerate(text) if character == "="):
            if name != text and os.path.isfile(text[place + 1 :]):
                name, policy = text[:place], text[place + 1 :]
                break
        if policies.setdefault(name, policy) != policy:
            raise InputError(f"two different policies are called {name!r}")
    return policies


def _show(results: Results, args: argparse.Namespace) -> None:
    summary, done = results.summary(), len(results.rows)
    if args.json:
        counts = {"folder": str(results.folder), "rows": done, "expected": results.expected}
        print_json("bench", {**counts, "summary": summary})
        return
    if 0 < len(summary) <= _LONGEST_TABLE:
        columns = (*_SHOWN, *_SHOWN_TOO)
        print_table([c.replace("_", " ") for c in columns], (map(r.get, columns) for r in summary))
        print()
    if failed := [row for row in results.rows if row["status"] == "failed"]:
        first = "{policy}: {error}".format_map(failed[0])
        print_notes([f"{len(failed)} of the runs failed; the first was {first}"])
    written = results.folder / ("results.csv" if args.no_report else "report.html")
    print(f"{done} of {results.expected} runs; see {one_line(str(written))}")
