"""`fair-mapf render`: draw, animate or replay a plan or a lifelong run."""

import argparse
from pathlib import Path

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_env.rendering.files import ANIMATION_SUFFIXES
from fair_mapf_env.rendering.replay import Shown
from fair_mapf_lab.cli import days, options
from fair_mapf_lab.cli.output import print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan_arguments(parser)
    parser.add_argument(
        "--out",
        required=True,
        metavar="FILE",
        help="a replay page (.html), an animation (.gif) or a picture (.png)",
    )
    parser.add_argument(
        "--beside", metavar="PLAN", help="a second plan for the same agents, to show on the right"
    )
    parser.add_argument(
        "--time", type=int, metavar="T", help="the moment that a picture shows (default: all paths)"
    )


def run(args: argparse.Namespace) -> int:
    suffix = Path(args.out).suffix.lower()
    if suffix not in (*ANIMATION_SUFFIXES, ".png", ""):
        raise InputError(f"cannot write {args.out}: the name must end in .html, .gif or .png")
    if suffix in ANIMATION_SUFFIXES and args.time is not None:
        raise InputError("--time is for a picture; an animation shows every time")
    options.check_outputs(args, args.out)
    instance: fm.Instance | fm.LifelongInstance
    plan: fm.Plan | fm.LifelongRun
    notes: tuple[str, ...] = ()
    if (day := days.saved_day(args, "--out", "--beside", "--time")) is None:
        (instance, notes), plan = options.instance_and_plan_from(args)
    else:
        instance, plan = day
    shown: Shown = plan
    if args.beside is not None:
        first, second = _names(args.plan, args.beside)
        is_run = day is not None and days.is_run(args.beside)
        other = fm.load_run(args.beside) if is_run else fm.load_plan(args.beside, instance)
        shown = {first: plan, second: other}
    if suffix in ANIMATION_SUFFIXES:
        fm.save_animation(instance, shown, args.out)
    else:
        fm.save_picture(instance, shown, args.out, time=args.time)
    print_notes(notes)
    return 0


def _names(one: str, other: str) -> tuple[str, str]:
    """The shortest names that tell two files apart."""
    names = [(Path(one).stem, Path(other).stem), (one, other), (one, f"{other} again")]
    return next(pair for pair in names if pair[0] != pair[1])
