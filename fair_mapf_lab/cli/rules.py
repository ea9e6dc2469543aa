"""The options that name a mechanism, for `auction`, `audit` and `train`."""

import argparse
import sys
from functools import partial
from typing import Any

from fair_mapf_env import Instance
from fair_mapf_env.errors import InputError
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.output import FAILED, one_line
from mechanism import Mechanism, SampledMechanism
from mechanism.any_rule import RuleMaker
from mechanism.payments import PAYMENTS
from mechanism.rules.base import checked_bids
from solvers.objectives import WELFARE_OBJECTIVES as OBJECTIVES

SAMPLED = "sampled"


def add_rule_arguments(parser: argparse.ArgumentParser, several: bool) -> None:
    """The options that `rule_makers` reads. With `several`, `--payment` takes a list."""
    group = parser.add_argument_group("mechanism")
    default = f"{' '.join(PAYMENTS)}, less myerson under --epsilon" if several else "myerson"
    group.add_argument(
        "--payment",
        nargs="+" if several else 1,
        choices=(*PAYMENTS, SAMPLED),
        default=None if several else ["myerson"],
        help=f"{SAMPLED} is VCG over sampled plans, for large fleets (default: {default})",
    )
    group.add_argument("--objective", default="welfare", help=f"{', '.join(OBJECTIVES)} (welfare)")
    group.add_argument(
        "--epsilon", type=float, metavar="E", help="an envy limit, for critical and none"
    )
    group.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help=f"how many plans {SAMPLED} chooses among (default: 32, or down to 4 for large fleets)",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="for the exact solves of one auction (default: 60)",
    )


def rule_makers(args: argparse.Namespace) -> dict[str, RuleMaker]:
    """For each payment asked for, the function from an instance to its rule."""
    options.check_seconds(args.time_limit, "--time-limit")
    names = args.payment or [
        p for p in PAYMENTS if args.epsilon is None or not PAYMENTS[p].truthful
    ]
    if SAMPLED in names and (args.objective != "welfare" or args.epsilon is not None):
        raise InputError(f"--payment {SAMPLED} maximises welfare, and takes no --epsilon")
    if SAMPLED not in names and args.samples is not None:
        raise InputError(f"--samples is for --payment {SAMPLED}")
    exact = {"objective": args.objective, "epsilon": args.epsilon, "time_limit": args.time_limit}
    return {
        name: partial(SampledMechanism, samples=args.samples, seed=args.seed)
        if name == SAMPLED
        else partial(Mechanism, payment=name, **exact)
        for name in names
    }


def rule_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that all the rules share, for JSON output."""
    return {name: getattr(args, name) for name in ("objective", "epsilon", "samples", "seed")}


def add_bids_argument(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "--bids", type=float, nargs="+", metavar="B", help=f"{meaning} (default: the true costs)"
    )


def bids_from(args: argparse.Namespace, instance: Instance) -> tuple[float, ...]:
    return checked_bids(args.bids or instance.step_costs.tolist(), instance.n_agents)


def report_failure(error: Exception) -> int:
    """Say why good input gave no auction, and return the status for that."""
    print(f"fair-mapf: no auction: {one_line(str(error))}", file=sys.stderr)
    return FAILED
