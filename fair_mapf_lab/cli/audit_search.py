"""`fair-mapf audit --search`: look for a small instance on which each rule breaks a claim."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from fair_mapf_env import Instance
from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.agents import Loaded
from fair_mapf_env.problem.rules import DEFAULT_RULES
from fair_mapf_env.support.atomic import as_path
from fair_mapf_lab.cli import options, rules
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_json
from mechanism import CounterexampleSearch, RuleError, search_counterexample
from mechanism.auditing.claims import CLAIMS
from mechanism.auditing.search import DEFAULT_MAX_AGENTS
from mechanism.rules.any_rule import Rule, RuleMaker

_SECONDS = 20.0
_FOLDER = "counterexamples"
_NOT_FOR_SEARCH = (
    *("--map", "--cell-size", "--scen", "--instance", "--rate", "--duration", "--depots"),
    *("--bids", "--agent", "--coalition", "--plot"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "search",
        f"Here --time-limit is for each rule's search (default: {_SECONDS:g}), and --agents the "
        f"most in an instance (default: {DEFAULT_MAX_AGENTS}).",
    )
    group.add_argument(
        "--search",
        action="store_true",
        help="search small instances for a counterexample, and shrink it",
    )
    group.add_argument("--claim", choices=CLAIMS, help="what to refute (default: truthful)")
    group.add_argument(
        "--timing", action="store_true", help="also try releases, deadlines and reserved paths"
    )
    group.add_argument(
        "--tries", type=int, metavar="N", help="give up after N instances without a breach"
    )
    group.add_argument(
        "--out",
        metavar="DIR",
        help=f"each find is saved and drawn in DIR/RULE-CLAIM (default: {_FOLDER})",
    )


def run(args: argparse.Namespace) -> int:
    refuse(args, _NOT_FOR_SEARCH, "--search draws its own instances and bids")
    claim, setting = args.claim or "truthful", args.rules or DEFAULT_RULES
    root = as_path(_FOLDER if args.out is None else args.out)
    if root.exists() and not root.is_dir():
        raise InputError(f"cannot write into {root}: it is not a folder")
    searches = {}
    for name, make_rule in rules.rule_makers(args, setting, ["--time-limit"]).items():
        folder = root / f"{name}-{claim}"
        try:
            search = search_counterexample(
                partial(_make_with_setting, make_rule, args),
                claim,
                args.seed,
                _SECONDS if args.time_limit is None else args.time_limit,
                tries=args.tries,
                max_agents=DEFAULT_MAX_AGENTS if args.agents is None else args.agents,
                rules=setting,
                timing=args.timing or args.online,
            )
        except RuleError as error:
            # What is refused before there are any bids was asked for by the flags.
            is_refusal = error.bids is None and isinstance(error.__cause__, InputError)
            raise InputError(f"{name}: {error.__cause__ if is_refusal else error}") from error
        if (found := search.found) is not None:
            found = replace(found, instance=_with_setting(found.instance, args))
            found.save(folder)
        searches[name] = _as_json(search, str(folder))
        if not args.json:
            shown = "" if found is None else f"\n{found}\n\nIt is saved in {folder}.\n"
            print(f"{name}: {search}.\n{shown}", flush=True)
    if args.json:
        chosen = rules.rule_options(args) | {"claim": claim, "rules": setting}
        print_json("audit-search", {"options": chosen, "searches": searches})
    return 0


def _with_setting(instance: Instance, args: argparse.Namespace) -> Instance:
    return options.with_setting(Loaded(instance, ()), args).instance


def _make_with_setting(make_rule: RuleMaker, args: argparse.Namespace, instance: Instance) -> Rule:
    return make_rule(_with_setting(instance, args))


def _as_json(search: CounterexampleSearch, folder: str) -> dict[str, Any]:
    effort = ("instances", "runs", "skipped", "most_agents", "seconds")
    facts = None
    if (found := search.found) is not None:
        facts = {"agent": found.agent, "bid": found.bid, "gain": found.gain, "folder": folder}
        for name, side in found.sides.items():
            money = {"payments": side.payments, "utilities": side.utilities}
            facts[name] = {"bids": side.bids, "steps": side.plan.steps, **money}
    return {name: getattr(search, name) for name in effort} | {"found": facts}
