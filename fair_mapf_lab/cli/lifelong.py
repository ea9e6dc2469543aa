"""`fair-mapf lifelong`: run a working day, and report its throughput and its delays."""

import argparse
from pathlib import Path

from tqdm import tqdm

import fair_mapf_env as fm
from fair_mapf_env.errors import whole_number
from fair_mapf_env.problem.lifelong import DEFAULT_DURATION
from fair_mapf_lab.cli import days, options
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import INTERRUPTED, print_json, print_notes
from solvers import Interrupted, LifelongResult, solve_lifelong
from solvers.lifelong.planner import checked_effort
from solvers.lifelong.weights import OBJECTIVES

_DEFAULT_MAP = "gen-random-32-32-20"
_USUAL_AGENTS, _VERTICES_AN_AGENT = 100, 4
_FOR_DRAWING = ("--map", "--cell-size", "--agents", "--stations", "--shelves", "--dwell")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_file(parser)
    group = parser.add_argument_group("the day")
    add = group.add_argument
    add("--instance", metavar="FILE", help="our JSON of a day or a run, or a League problem")
    add("--map", help=f"draw a day on this map, as for solve (default: {_DEFAULT_MAP})")
    options.add_cell_size_argument(group)
    add(
        "--agents",
        type=int,
        metavar="N",
        help=f"how many robots (default: {_USUAL_AGENTS}, or fewer on a small map)",
    )
    add(
        "--duration",
        type=int,
        metavar="T",
        help=f"how many steps (default: the file's own, or {DEFAULT_DURATION})",
    )
    add("--seed", type=int, default=0, help="seeds the day and the planner (default: 0)")
    days.add_day_arguments(group)
    add(
        "--objective",
        "--objectives",
        nargs="+",
        action="extend",
        choices=OBJECTIVES,
        metavar="O",
        help=f"{', '.join(OBJECTIVES)}; several are set side by side (default: throughput)",
    )
    add = parser.add_argument_group(
        "output (of several objectives, --out run.json writes run-throughput.json and so on)"
    ).add_argument
    add("--out", metavar="FILE", help="save the run with its instance, as JSON")
    add("--save-instance", metavar="FILE", help="save the instance, as JSON")
    add("--html", metavar="FILE", help="write a page that replays the day; two are on one page")
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    objectives = list(dict.fromkeys(args.objective or ["throughput"]))
    saves = _paths(args.out, objectives, most=1)
    pages = _paths(args.html, objectives, most=2)
    options.take_instance_file(args)
    checked_effort(objectives[0], args.step_limit, args.iterations)
    whole_number(args.seed, "--seed")
    for path in (args.out, args.save_instance):
        options.check_json(path, "lifelong")
    options.check_suffix(args.html, "html")
    options.check_outputs(args, *saves, *pages, args.save_instance)
    instance, notes = _instance(args)
    if args.save_instance is not None:
        instance.save(args.save_instance)
    runs: dict[str, LifelongResult] = {}
    try:
        for objective in objectives:
            runs[objective] = _play(instance, objective, args)
            if runs[objective].interrupted:
                notes.append(f"{objective} was interrupted after {runs[objective].duration} steps")
                break
    except KeyboardInterrupt:
        if not runs:
            raise
    notes += [f"{objective} was not run" for objective in objectives[len(runs) :]]
    is_cut = len(runs) < len(objectives) or any(each.interrupted for each in runs.values())
    # Neither a full disk nor a closed pipe is to lose the rest.
    try:
        for path, names in saves.items():
            if names[0] in runs:
                runs[names[0]].save(path)
    finally:
        try:
            _report(instance, runs, notes, is_cut, args)
        finally:
            for path, names in pages.items():
                if shown := {name: runs[name] for name in names if name in runs}:
                    fm.save_animation(instance, shown if len(shown) > 1 else runs[names[0]], path)
    return INTERRUPTED if is_cut else 0


def _paths(path: str | None, objectives: list[str], most: int) -> dict[str, list[str]]:
    """The objectives of each file to write: one file if it can hold all, and else one each."""
    if path is None:
        return {}
    if len(objectives) <= most:
        return {path: objectives}
    stem = path.removesuffix(suffix := Path(path).suffix)
    return {f"{stem}-{name}{suffix}": [name] for name in objectives}


def _instance(args: argparse.Namespace) -> tuple[fm.LifelongInstance, list[str]]:
    if args.instance is not None:
        refuse(args, _FOR_DRAWING, "an instance file holds the map, the robots and their tasks")
        return fm.load_lifelong(args.instance, args.duration), []
    graph = fm.load_map(_DEFAULT_MAP if args.map is None else args.map, args.cell_size)
    usual = max(1, min(_USUAL_AGENTS, graph.n_junctions // _VERTICES_AN_AGENT))
    count = usual if args.agents is None else whole_number(args.agents, "--agents", 1)
    duration = DEFAULT_DURATION if args.duration is None else args.duration
    sites = {"stations": args.stations, "shelves": args.shelves, "dwell": args.dwell or 0}
    instance = fm.random_lifelong(graph, count, duration, args.seed, **sites)
    return instance, [f"starts, goals, values and step costs were drawn from seed {args.seed}"]


def _play(
    instance: fm.LifelongInstance, objective: str, args: argparse.Namespace
) -> LifelongResult:
    label = f"{objective} (Ctrl-C keeps what is done)"
    # `disable=None` draws the bar only on a terminal.
    with tqdm(desc=label, total=instance.duration, unit="step", leave=False, disable=None) as bar:
        try:
            return solve_lifelong(
                *(instance, objective, args.step_limit, args.seed),
                iterations=args.iterations,
                on_step=lambda time: bar.update(),
            )
        except Interrupted as stop:
            return stop.result


def _report(
    instance: fm.LifelongInstance,
    runs: dict[str, LifelongResult],
    notes: list[str],
    is_cut: bool,
    args: argparse.Namespace,
) -> None:
    if args.json:
        asked = {name: getattr(args, name) for name in ("step_limit", "iterations", "seed")}
        found = [
            {"objective": name, "runtime": each.runtime, **days.figures(each)}
            for name, each in runs.items()
        ]
        size = {"agents": instance.n_agents, "duration": instance.duration}
        content = {"options": asked, "notes": notes, "interrupted": is_cut, "runs": found}
        print_json("lifelong", size | content)
        return
    print(days.heading(instance))
    print_notes(notes)
    print()
    days.print_figures({name: each.measures() for name, each in runs.items()})
    print()
    for name, each in runs.items():
        print(f"{name}: {each.duration} steps planned after {each.runtime:.2f} s")
