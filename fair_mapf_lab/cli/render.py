"""`fair-mapf render`: draw or animate a plan."""

import argparse

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.output import print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan_arguments(parser)
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="an animation (.gif) or a picture (.png)"
    )
    parser.add_argument(
        "--time", type=int, metavar="T", help="the moment that a picture shows (default: all paths)"
    )


def run(args: argparse.Namespace) -> int:
    is_animation = args.out.lower().endswith(".gif")
    if is_animation and args.time is not None:
        raise InputError("--time is for a picture; an animation shows every time")
    options.check_outputs(args, args.out)
    (instance, notes), plan = options.instance_and_plan_from(args)
    if is_animation:
        fm.save_animation(instance, plan, args.out)
    else:
        fm.save_picture(instance, plan, args.out, time=args.time)
    print_notes(notes)
    return 0
