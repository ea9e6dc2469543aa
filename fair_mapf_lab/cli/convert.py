"""`fair-mapf convert`: a map, an instance or a plan in another format."""

import argparse

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.write import INSTANCE_FORMATS, PLAN_FORMATS, choose_format
from fair_mapf_env.support.atomic import as_path
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_notes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", nargs="?", help="a plan to convert; without one, the instance is")
    parser.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--format",
        help=f"for a plan {', '.join(PLAN_FORMATS)}; for an instance {', '.join(INSTANCE_FORMATS)} "
        "(default: by the suffix of --out)",
    )
    parser.add_argument(
        "--lossy",
        action="store_true",
        help="write a plan even if it means something else without a garage",
    )
    parser.add_argument(
        "--step-seconds",
        type=float,
        metavar="S",
        help="for --format timetable, a CSV of times and positions in metres: how long a step "
        "lasts (default: 1)",
    )
    parser.add_argument("--map-name", metavar="NAME", help="the map file that a scenario names")
    options.add_instance_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options.check_outputs(args, args.out)
    choices = INSTANCE_FORMATS if args.plan is None else PLAN_FORMATS
    format = choose_format(args.out, args.format, choices)
    if format == "json" and not args.format and as_path(args.out).suffix.lower() != ".json":
        raise InputError(f"{args.out} does not tell the format; give --format {'|'.join(choices)}")
    if format != "timetable":
        refuse(args, ["--step-seconds"], "only --format timetable gives times in seconds")
    if args.plan is not None:
        refuse(args, ["--map-name"], "a plan names no map")
        (instance, notes), plan = options.instance_and_plan_from(args)
        fm.validate(instance, plan)
        scenario = args.scen if format == "tracker" else None
        graph = instance.graph if format == "timetable" else None
        plan.save(args.out, format, args.lossy, scenario, graph, args.step_seconds)
        print_notes(notes)
        return 0
    refuse(args, ["--lossy"], "there is no plan to convert")
    if format == "map":
        idle = [*options.AGENT_FLAGS, *options.SETTING_FLAGS, "--seed", "--map-name"]
        if args.map is None:
            idle.remove("--scen")  # It finds the map.
        else:
            idle.append("--instance")
        refuse(args, idle, "a map file holds one map and nothing else")
        if args.map is not None:
            fm.save_map(options.map_from(args), args.out)
            return 0
    instance, notes = options.instance_from(args)
    write = INSTANCE_FORMATS[format].write
    if args.map_name is not None and write and [*write(instance, "a")] == [*write(instance, "b")]:
        refuse(args, ["--map-name"], f"the format {format} names no map file")
    map_name = args.map_name or (args.map and f"{as_path(args.map).stem}.map")
    instance.save(args.out, format, map_name)
    print_notes(notes)
    return 0
