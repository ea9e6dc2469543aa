"""`fair-mapf replay`: play one run of a sweep again, and draw it."""

import argparse
import math

import fair_mapf_env as fm
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.output import FAILED, one_line, print_json, print_notes, print_table
from fair_mapf_lab.records.columns import DAY_FIGURES, contender_name, size_of
from fair_mapf_lab.sweep.episode import known_measures
from fair_mapf_lab.sweep.replay import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the sweep's folder")
    add("row", type=int, metavar="ROW", help="the run, by the column 'row' of results.csv")
    add("--html", metavar="FILE", help="write a page that plays the run")
    add("--map", help="the run's map, if it is no longer where the sweep found it")
    add("--policy", help="the run's policy, as for bench, if it cannot be found by its name")
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.check_suffix(args.html, "html")
    options.check_outputs(args, args.html)
    row, recording, notes = replay(args.folder, args.row, args.map, args.policy)
    title = f"{contender_name(row)} on {row['map']}, {size_of(row)}, seed {row['seed']}"
    now: dict[str, object] = dict.fromkeys(("arrived", "makespan", "social_welfare"))
    if row["lifelong"]:
        now = dict.fromkeys((*DAY_FIGURES, "social_welfare"))
        if row["objective"] and row["iterations"] is None:
            notes.append("the planner goes by the clock; only a sweep with --iterations repeats")
    if recording is None:
        notes.append("there is no episode to play, as no plan was found in time or none exists")
    elif isinstance(recording, fm.LifelongRun):
        now.update(known_measures(recording))
    else:
        arrivals = [steps for steps in recording.steps if steps is not None]
        now.update(arrived=len(arrivals), makespan=max(arrivals, default=None))
        now["social_welfare"] = math.fsum(recording.returns)
    if recording is not None and args.html is not None:
        fm.save_animation(recording.instance, recording, args.html, title)
    if args.json:
        print_json("replay", {"stored": row, "now": now, "notes": notes})
    else:
        print(one_line(f"{title}: stored as {row['status']}"))
        print_table(("", "stored", "now"), ((k.replace("_", " "), row[k], now[k]) for k in now))
        print_notes(notes)
    return FAILED if recording is None else 0
