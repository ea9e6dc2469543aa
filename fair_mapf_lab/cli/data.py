"""`fair-mapf data`: the MovingAI benchmark's files."""

import argparse
import sys

from fair_mapf_env.maps import benchmark_data
from fair_mapf_lab.cli.flags import refuse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        choices=("fetch", "list", "path"),
        help="download the archives; list the maps that are there; or print the folder, which "
        "is in your cache unless FAIR_MAPF_DATA names another",
    )
    parser.add_argument(
        "--url",
        default=benchmark_data.URL,
        help="where to fetch the archives; hashes are checked all the same (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    if args.action == "fetch":
        benchmark_data.fetch(args.url, progress=sys.stderr.isatty())
    else:
        refuse(args, ["--url"], f"'data {args.action}' downloads nothing")
    folder = benchmark_data.data_folder()
    if args.action == "path":
        print(folder)
        return 0
    maps, scenarios = benchmark_data.names(".map"), benchmark_data.names(".scen")
    if args.action == "list":
        for name in maps:
            print(name)
    hint = "" if maps else "; run 'fair-mapf data fetch'"
    summary = f"{len(maps)} maps and {len(scenarios)} scenarios in {folder}{hint}"
    print(summary, file=sys.stderr if args.action == "list" else sys.stdout)
    return 0
