"""`fair-mapf auction`: run a mechanism once, and report who pays what."""

import argparse
from typing import Any

import fair_mapf_env as fm
from fair_mapf_lab.cli import options, rules
from fair_mapf_lab.cli.assessment import LONGEST_TABLE, add_all_agents_argument, check_all_agents
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_facts, print_json, print_notes, print_table
from mechanism import NoPlanError, NotProvedError, Outcome
from mechanism.amounts import checked_bids
from mechanism.rules.any_rule import rule_from, scored_outcome
from solvers import measure_online

_COLUMNS = ("agent", "value", "step_cost", "bid", "steps", "welfare", "payment", "utility")
_FEW = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_file(parser)
    options.add_instance_arguments(parser)
    rules.add_rule_arguments(parser, several=False)
    rules.add_bids_argument(parser, "a bid for each agent")
    parser.add_argument("--out", metavar="FILE", help="save the plan")
    parser.add_argument(
        "--html", metavar="FILE", help="write a page that replays the plan, with bids and payments"
    )
    parser.add_argument(
        "--judge-time",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="with --online, for finding the offline optimum (default: 10)",
    )
    add_all_agents_argument(parser)
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.take_instance_file(args)
    check_all_agents(args)
    if not args.online:
        refuse(args, ["--judge-time"], "only an --online auction is set beside the optimum")
    options.check_seconds(args.judge_time, "--judge-time")
    options.check_suffix(args.html, "html")
    options.check_outputs(args, args.out, args.html)
    instance, notes = options.instance_from(args)
    ((payment, make_rule),) = rules.rule_makers(args, instance.rules).items()
    try:
        outcome = scored_outcome(rule_from(make_rule, instance), checked_bids(args.bids, instance))
    except (NoPlanError, NotProvedError) as error:
        return rules.report_failure(error)
    if args.out is not None:
        options.save_plan(args, outcome.plan)
    if args.html is not None:
        fm.save_animation(instance, outcome, args.html, f"Auction: {rules.describe(payment, args)}")
    rows, totals = _rows(instance, outcome), _totals(outcome)
    headings = [*_COLUMNS, *["release"] * bool(instance.releases.any())]
    if args.online:
        totals |= measure_online(instance, outcome.plan, rules.leaves_out(payment), args.judge_time)
    if args.json:
        agents = [dict(zip(headings, row, strict=False)) for row in rows]
        content = {"options": {"payment": payment, **rules.rule_options(args)}, "notes": notes}
        print_json("auction", content | {"agents": agents, "totals": totals})
        return 0
    print(f"{instance.n_agents} agents on {instance.graph!r}; {rules.describe(payment, args)}")
    print_notes(notes)
    print()
    is_cut = len(rows) > LONGEST_TABLE and not args.all_agents
    shown = sorted(rows, key=lambda row: row[_COLUMNS.index("utility")])[:_FEW] if is_cut else rows
    print_table([name.replace("_", " ") for name in headings], (r[: len(headings)] for r in shown))
    if is_cut:
        which = f"the {_FEW} of {len(rows)} agents with the least utility"
        print_notes([f"these are {which}; --all-agents prints all"])
    print()
    print_facts({name.replace("_", " "): total for name, total in totals.items()})
    return 0


def _rows(instance: fm.Instance, outcome: Outcome) -> list[tuple[Any, ...]]:
    """For each agent, its `_COLUMNS` and its release."""
    facts = instance.values.tolist(), instance.step_costs.tolist(), outcome.bids, outcome.plan.steps
    money = outcome.welfare, outcome.payments, outcome.utilities
    columns = range(instance.n_agents), *facts, *money, instance.releases.tolist()
    return list(zip(*columns, strict=True))


def _totals(outcome: Outcome) -> dict[str, Any]:
    return {
        "served": sum(steps is not None for steps in outcome.plan.steps),
        "social_welfare": outcome.social_welfare,
        "revenue": outcome.revenue,
        "subsidy": outcome.subsidy,
        "losers": sum(utility < 0 for utility in outcome.utilities),
    }
