"""`fair-mapf compare`: every mechanism on the same instances, in one table."""

import argparse
from functools import partial

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_lab.cli import options, rules
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_json, print_notes, print_table
from mechanism.comparison import Standing, rules_for, standings_of
from mechanism.rules.online import in_rounds

_MAP = "bridge"
_MOST_RUNS = 100_000
_SHARES = ("failed", "served", "deficits", "losers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_file(parser)
    options.add_instance_arguments(parser, default_map=_MAP)
    group = parser.add_argument_group("comparison")
    group.add_argument(
        "--runs", type=int, default=20, metavar="N", help="instances, from --seed on (default: 20)"
    )
    group.add_argument(
        "--audits",
        type=int,
        default=5,
        metavar="N",
        help="how many of them are audited (default: 5)",
    )
    group.add_argument(
        "--only",
        nargs="+",
        metavar="RULE",
        help="our rows to keep, as in myerson/leximin or clarke",
    )
    group.add_argument(
        "--mechanism",
        nargs="+",
        action="extend",
        metavar="MODULE:NAME",
        help="rules of your own, each a class or function that makes it from an Instance",
    )
    group.add_argument(
        "--time-limit",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="for the exact solves of one auction (default: 10)",
    )
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.take_instance_file(args)
    options.check_seconds(args.time_limit, "--time-limit")
    seeds = range(args.seed, args.seed + whole_number(args.runs, "--runs", 1, _MOST_RUNS))
    audits = min(whole_number(args.audits, "--audits"), len(seeds))
    unnamed = (args.map, args.scen, args.instance) == (None, None, None)
    given = vars(args) | ({"map": _MAP} if unnamed else {})
    instances = [
        options.instance_from(argparse.Namespace(**given | {"seed": seed})).instance
        for seed in seeds
    ]
    makers = rules_for(instances[0], args.seed, args.time_limit)
    own = dict(map(rules.own_rule, args.mechanism or ()))
    if instances[0].releases.any():
        own |= {f"online/{name}": partial(in_rounds, maker=maker) for name, maker in own.items()}
    for wanted in args.only or ():
        if not any(_is_named(name, wanted.replace(":", ".")) for name in makers | own):
            raise InputError(
                f"--only: {wanted!r} is no rule for these instances; use {', '.join(makers | own)}"
            )
    if args.only is not None:
        makers = {n: m for n, m in makers.items() if any(_is_named(n, w) for w in args.only)}
    if all(name.partition("/")[0] in ("sampled", "priority") for name in makers):
        refuse(args, ["--time-limit"], "none of these rules is passed a time limit")
    standings = standings_of(makers | own, instances, audits)
    if args.json:
        shared = {"runs": args.runs, "audits": audits, "seed": args.seed}
        rows = [{"rule": name, **standing._asdict()} for name, standing in standings.items()]
        print_json("compare", {"options": shared, "rules": rows})
        return 0
    print(f"{args.runs} truthful auctions like {instances[0]!r}\n")
    headings = ["rule", *(field.replace("_", " ") for field in Standing._fields)]
    print_table(headings, ([name, *_cells(standing)] for name, standing in standings.items()))
    if any(standing.failed for standing in standings.values()):
        print_notes(["all figures are over the same auctions; a rule that held too few has none"])
    return 0


def _is_named(rule: str, wanted: str) -> bool:
    return wanted in (rule, rule.partition("/")[0])


def _cells(standing: Standing) -> list[object]:
    figures = standing._asdict().items()
    return [f"{x:.1%}" if name in _SHARES and x is not None else x for name, x in figures]
