"""`fair-mapf auction`: run a mechanism once, and report who pays what."""

import argparse

from fair_mapf_lab.cli import options, rules
from fair_mapf_lab.cli.output import (
    print_facts,
    print_json,
    print_notes,
    print_table,
)
from mechanism import NoPlanError, NotProvedError

_COLUMNS = ("agent", "value", "step_cost", "bid", "steps", "welfare", "payment", "utility")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    rules.add_rule_arguments(parser, several=False)
    rules.add_bids_argument(parser, "a bid for each agent")
    parser.add_argument("--out", metavar="FILE", help="save the plan")
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    ((payment, make_rule),) = rules.rule_makers(args).items()
    options.check_outputs(args, args.out)
    instance, notes = options.instance_from(args)
    try:
        outcome = make_rule(instance).run(rules.bids_from(args, instance))
    except (NoPlanError, NotProvedError) as error:
        return rules.report_failure(error)
    facts = (instance.values.tolist(), instance.step_costs.tolist(), outcome.bids, outcome.steps)
    money = (outcome.welfare, outcome.payments, outcome.utilities)
    rows = list(zip(range(instance.n_agents), *facts, *money, strict=True))
    totals = {"served": sum(steps is not None for steps in outcome.steps)}
    totals |= {name: getattr(outcome, name) for name in ("social_welfare", "revenue", "subsidy")}
    if args.out is not None:
        outcome.plan.save(args.out)
    if args.json:
        agents = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        content = {"options": {"payment": payment, **rules.rule_options(args)}, "notes": notes}
        print_json("auction", content | {"agents": agents, "totals": totals})
        return 0
    print(f"{instance.n_agents} agents on {instance.graph!r}; {payment}, {args.objective}")
    print_notes(notes)
    print()
    print_table([column.replace("_", " ") for column in _COLUMNS], rows)
    print()
    print_facts({name.replace("_", " "): total for name, total in totals.items()})
    return 0
