"""What the commands share about karma markets: their options."""

import argparse
from typing import Any

from fair_mapf_env.errors import whole_number
from mechanism.karma.costs import DISTRIBUTIONS
from mechanism.karma.terms import DEFAULT_ENDOWMENT, DEFAULT_ROUNDS

FLAGS = ("--rounds", "--endowment", "--costs")


def add_market_arguments(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--rounds", type=int, metavar="N", help=f"of an episode (default: {DEFAULT_ROUNDS})")
    add(
        "--endowment",
        type=float,
        default=DEFAULT_ENDOWMENT,
        metavar="K",
        help=f"everybody's karma at the start (default: {DEFAULT_ENDOWMENT:g})",
    )
    add(
        "--costs",
        choices=DISTRIBUTIONS,
        help="urgent: one day in five is ten times as urgent (default: uniform costs)",
    )


def market_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those options, as keywords of `KarmaWrapper`."""
    rounds = None if args.rounds is None else whole_number(args.rounds, "--rounds", 1)
    return {"rounds": rounds, "endowment": args.endowment, "costs": args.costs}
