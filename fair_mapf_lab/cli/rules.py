"""The options that name a mechanism, for `auction`, `audit` and `train`."""

import argparse
import sys
from collections.abc import Collection
from functools import partial
from typing import Any

from fair_mapf_env.errors import InputError, InputWarning, warn
from fair_mapf_env.problem.rules import DEFAULT_RULES, rules_named
from fair_mapf_lab.cli import options
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import FAILED, one_line
from fair_mapf_lab.sweep.entrants import import_named
from mechanism import Mechanism, OnlineMechanism, PriorityMechanism, SampledMechanism
from mechanism.payments import PAYMENTS
from mechanism.priority.orders import ORDERS
from mechanism.rules.any_rule import RuleMaker, checked_maker
from mechanism.rules.online import in_rounds
from solvers.objectives import WELFARE_OBJECTIVES

SAMPLED, PRIORITY, CONTROL = "sampled", "priority", "priority-no-refunds"
AUCTION_SECONDS = 60.0
_OWN = "--mechanism"
_TAKEN_BY = {
    "--objective": PAYMENTS,
    "--epsilon": PAYMENTS,
    "--time-limit": PAYMENTS,
    "--samples": (SAMPLED,),
    "--order": (PRIORITY, CONTROL),
    "--tolls": (PRIORITY, CONTROL),
    "--online": (*PAYMENTS, PRIORITY, _OWN),
    "--period": (*PAYMENTS, PRIORITY, _OWN),
    "--priority-from": PAYMENTS,
}
"""Which payments read each flag. A user's rule is made from the instance of each auction."""


def add_rule_arguments(parser: argparse.ArgumentParser, several: bool) -> None:
    """The options that `rule_makers` reads. With `several`, `--payment` takes a list."""
    group = parser.add_argument_group("mechanism")
    default = "myerson, or clarke without a garage" + "; then critical and none" * several
    group.add_argument(
        "--payment",
        nargs="+" if several else 1,
        choices=(*PAYMENTS, SAMPLED, PRIORITY, CONTROL),
        help=f"for large fleets, {PRIORITY} sells places in prioritised planning, {CONTROL} is its "
        f"control, and {SAMPLED} is VCG over sampled plans (default: {default})",
    )
    group.add_argument(
        "--mechanism",
        metavar="MODULE:NAME",
        help="a rule of your own: a class or function that makes it from an Instance",
    )
    group.add_argument(
        "--objective", default="welfare", help=f"{', '.join(WELFARE_OBJECTIVES)} (welfare)"
    )
    group.add_argument(
        "--epsilon", type=float, metavar="E", help="an envy limit, for critical and none"
    )
    group.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help=f"how many plans {SAMPLED} chooses among (default: 32, or down to 4 for large fleets)",
    )
    group.add_argument("--order", choices=ORDERS, help=f"how {PRIORITY} ranks bids (welfare)")
    group.add_argument(
        "--tolls",
        type=float,
        nargs="+",
        metavar="T",
        help=f"for {PRIORITY}: one for all, or one for each agent (default: set to cover refunds)",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for the exact solves of one auction (default: {AUCTION_SECONDS:g})",
    )
    options.add_online_arguments(parser, replan=False)
    group.add_argument(
        "--priority-from",
        type=int,
        metavar="N",
        help=f"with --online, a round of N or more newcomers holds the {PRIORITY} auction",
    )
    parser.set_defaults(compares_rules=several)


def rule_makers(
    args: argparse.Namespace, rules: str = DEFAULT_RULES, also_read: Collection[str] = ()
) -> dict[str, RuleMaker]:
    """For each rule asked for, the function that makes it from an instance under `rules`.

    A flag that none of them takes is refused, unless it is among those that the caller `also_read`.
    """
    options.check_seconds(args.time_limit or 0, "--time-limit")
    names = args.payment or ([] if args.mechanism is not None else _usual_payments(args, rules))
    _check_options_fit(args, names, also_read)
    makers = {name: _maker(name, args) for name in names}
    if args.mechanism is not None:
        if names and not args.compares_rules:
            raise InputError("--mechanism replaces --payment; give one of the two")
        unread = [flag for flag, takers in _TAKEN_BY.items() if _OWN not in takers]
        if idle := [flag for flag in unread if flag in args.given and flag not in also_read]:
            warn(f"--mechanism is not passed {' or '.join(idle)}; only --payment is", InputWarning)
        name, own = own_rule(args.mechanism)
        makers[name] = partial(in_rounds, maker=own, period=args.period) if args.online else own
    return makers


def own_rule(given: str) -> tuple[str, RuleMaker]:
    """The name and the maker of the rule that `--mechanism` was `given`."""
    return given.replace(":", "."), checked_maker(import_named(given, "mechanism"), _OWN)


def _check_options_fit(
    args: argparse.Namespace, names: list[str], also_read: Collection[str]
) -> None:
    for name in names:
        if name not in PAYMENTS and (args.objective != "welfare" or args.epsilon is not None):
            raise InputError(f"--payment {name} takes no --objective and no --epsilon")
    asked = {*names, *[_OWN] * (args.mechanism is not None)}
    for flag, takers in _TAKEN_BY.items():
        # The rules for large fleets have the objective welfare, and it may be spelt out.
        is_implied = flag == "--objective" and names and args.objective == "welfare"
        if flag not in also_read and not is_implied and not set(takers) & asked:
            own = ", and is not passed to --mechanism" * (args.mechanism is not None)
            refuse(args, [flag], f"{flag} is for --payment {', '.join(takers)}{own}")
    if options.online_options(args) is None:
        refuse(args, ["--priority-from"], "there are no rounds without --online")
    elif {SAMPLED, CONTROL} & set(names) or args.order or args.tolls:
        raise InputError(f"--online takes no --order or --tolls, nor {SAMPLED} or {CONTROL}")
    elif args.priority_from == 1 and args.objective != "welfare":
        refuse(args, ["--objective"], f"with --priority-from 1 every round is by {PRIORITY}")


def describe(name: str, args: argparse.Namespace) -> str:
    """The rule of this name with the flags that it takes, as in `myerson, leximin, period 2`."""
    terms = {
        "--objective": args.objective,
        "--epsilon": args.epsilon is not None and f"epsilon {args.epsilon:g}",
        "--samples": args.samples and f"{args.samples} samples",
        "--order": args.order and f"{args.order} order",
        "--online": args.online and f"online with period {args.period or 1}",
        "--priority-from": args.priority_from and f"priority from {args.priority_from}",
    }
    taker = name if name in (args.payment or PAYMENTS) else _OWN
    taken = (term for flag, term in terms.items() if term and taker in _TAKEN_BY[flag])
    return one_line(", ".join((name, *taken)))


def _usual_payments(args: argparse.Namespace, rules: str) -> list[str]:
    truthful = ["myerson" if rules_named(rules).has_garage else "clarke"]
    if not args.compares_rules:
        return truthful
    return [*(truthful if args.epsilon is None else []), "critical", "none"]


def _maker(name: str, args: argparse.Namespace) -> RuleMaker:
    if name == SAMPLED:
        return partial(SampledMechanism, samples=args.samples, seed=args.seed)
    online = options.online_options(args)
    if name == PRIORITY and online is not None:
        return partial(OnlineMechanism, priority_from=1, seed=args.seed, **online)
    if name in (PRIORITY, CONTROL):
        tolls = args.tolls[0] if args.tolls and len(args.tolls) == 1 else args.tolls
        terms = {"order": args.order or "welfare", "tolls": tolls, "refunds": name == PRIORITY}
        return partial(PriorityMechanism, seed=args.seed, **terms)
    seconds = AUCTION_SECONDS if args.time_limit is None else args.time_limit
    exact = {"payment": name, "objective": args.objective, "time_limit": seconds}
    if online is not None:
        large = {"priority_from": args.priority_from, "seed": args.seed}
        return partial(OnlineMechanism, epsilon=args.epsilon, **online, **exact, **large)
    return partial(Mechanism, epsilon=args.epsilon, **exact)


def leaves_out(name: str) -> bool:
    """Whether the rule of this name may leave agents in the garage."""
    return name not in PAYMENTS or PAYMENTS[name].opt_out


def rule_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that all the rules share, for JSON output."""
    names = ("objective", "epsilon", "samples", "order", "tolls", "priority_from", "seed")
    shared = {name: getattr(args, name) for name in names}
    if args.mechanism is not None and not args.payment:
        shared["objective"] = None
    return shared | (options.online_options(args) or {})


def names_an_instance(args: argparse.Namespace) -> bool:
    """Whether any option says which map or agents to use."""
    names = ("map", "cell_size", "scen", "instance", "agents", "rate", "duration", "depots")
    return any(getattr(args, name) is not None for name in names)


def add_bids_argument(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "--bids", type=float, nargs="+", metavar="B", help=f"{meaning} (default: the true costs)"
    )


def report_failure(error: Exception) -> int:
    """Say why good input gave no auction, and return the status for that."""
    print(f"fair-mapf: no auction: {one_line(str(error))}", file=sys.stderr)
    return FAILED
