"""`fair-mapf audit`: find each agent's best lie under each payment."""

import argparse
from typing import Any

from fair_mapf_lab.cli import options, rules
from fair_mapf_lab.cli.output import cell, print_json, print_notes, print_table
from mechanism import NoPlanError, NotProvedError, Report, audit, plot_audits
from mechanism.plots import check_picture_name

_COLUMNS = ("agent", "step_cost", "truthful_utility", "best_bid", "regret")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    rules.add_rule_arguments(parser, several=True)
    rules.add_bids_argument(parser, "what each agent bids while a rival is audited")
    parser.add_argument(
        "--agent", type=int, nargs="+", metavar="I", help="audit only these (default: all)"
    )
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw utility against bid for the agents with the most regret, as PNG, PDF or SVG",
    )
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    makers = rules.rule_makers(args)
    if args.plot is not None:
        check_picture_name(args.plot)
    options.check_outputs(args, args.plot)
    instance, notes = options.instance_from(args)
    bids = rules.bids_from(args, instance)
    made = {name: make_rule(instance) for name, make_rule in makers.items()}
    try:
        reports = {name: audit(rule, bids, agents=args.agent) for name, rule in made.items()}
    except (NoPlanError, NotProvedError) as error:
        return rules.report_failure(error)
    if args.json:
        audits = {name: _as_json(report) for name, report in reports.items()}
        print_json("audit", {"options": rules.rule_options(args), "notes": notes, "audits": audits})
    else:
        print(f"{instance.n_agents} agents on {instance.graph!r}; {args.objective}")
        print_notes(notes)
        for name, report in reports.items():
            print(f"\n{name}: {_verdict(report)}")
            print_table([column.replace("_", " ") for column in _COLUMNS], _rows(report))
    if args.plot is not None:
        plot_audits(reports, args.plot)
    return 0


def _rows(report: Report) -> list[tuple[float, ...]]:
    columns = (report.agents, report.costs, report.utilities, report.best_bid, report.regret)
    return list(zip(*columns, strict=True))


def _as_json(report: Report) -> dict[str, Any]:
    names = ("truthful", "individually_rational", "exact", "tolerance")
    agents = [dict(zip(_COLUMNS, row, strict=True)) for row in _rows(report)]
    return {name: getattr(report, name) for name in names} | {"agents": agents}


def _verdict(report: Report) -> str:
    if report.truthful:
        truth = "truthful here" if report.exact else "no gain was found"
    else:
        truth = f"NOT truthful, a lie gains {cell(max(report.regret))}"
    rational = f"{'' if report.individually_rational else 'NOT '}individually rational"
    return f"{truth}; {rational} ({'exact' if report.exact else 'probed, not exact'})"
