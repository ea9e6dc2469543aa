"""`fair-mapf audit`: find the best lie of each agent, or of a coalition, under each payment."""

import argparse
from dataclasses import asdict
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.formats.agents import Loaded
from fair_mapf_lab.cli import audit_search, options, rules
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import cell, print_json, print_notes, print_table
from mechanism import (
    CoalitionReport,
    NoPlanError,
    NotProvedError,
    Report,
    audit,
    audit_coalition,
    plot_audits,
)
from mechanism.amounts import checked_bids
from mechanism.plots import check_picture_name
from mechanism.rules.any_rule import rule_from

_COLUMNS = ("agent", "step_cost", "truthful_utility", "best_bid", "regret")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without a map or an instance, two agents meet on the crossing."
    options.add_instance_file(parser)
    options.add_instance_arguments(parser)
    rules.add_rule_arguments(parser, several=True)
    rules.add_bids_argument(parser, "what each agent bids while a rival is audited")
    parser.add_argument(
        "--agent", type=int, nargs="+", metavar="I", help="audit only these (default: all)"
    )
    parser.add_argument(
        "--coalition",
        type=int,
        nargs="+",
        metavar="I",
        help="also find the best joint lie of these two or three agents",
    )
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw utility against bid for the agents with the most regret, as PNG, PDF or SVG",
    )
    audit_search.add_arguments(parser)
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.take_instance_file(args)
    if args.search:
        return audit_search.run(args)
    refuse(args, ("--claim", "--out", "--tries", "--timing"), "this flag is for --search")
    if args.plot is not None:
        check_picture_name(args.plot)
    options.check_outputs(args, args.plot)
    instance, notes = _instance(args)
    bids = checked_bids(args.bids, instance)
    reports, coalitions = {}, {}
    try:
        for name, make_rule in rules.rule_makers(args, instance.rules).items():
            rule = rule_from(make_rule, instance)
            if args.coalition is not None:
                coalitions[name] = audit_coalition(rule, args.coalition, bids)
            reports[name] = audit(rule, bids, agents=args.agent or args.coalition)
    except (NoPlanError, NotProvedError) as error:
        return rules.report_failure(error)
    if args.json:
        audits = {name: _as_json(report, coalitions.get(name)) for name, report in reports.items()}
        print_json("audit", {"options": rules.rule_options(args), "notes": notes, "audits": audits})
    else:
        terms = "".join(f"; {rules.describe(name, args)}" for name in reports)
        print(f"{instance.n_agents} agents on {instance.graph!r}{terms}")
        print_notes(notes)
        for name, report in reports.items():
            print(f"\n{name}: {_verdict(report)}")
            print_table([column.replace("_", " ") for column in _COLUMNS], _rows(report))
            if name in coalitions:
                _print_coalition(coalitions[name])
    if args.plot is not None:
        plot_audits(reports, args.plot)
    return 0


def _instance(args: argparse.Namespace) -> Loaded:
    if rules.names_an_instance(args) or args.seed:
        return options.instance_from(args)
    agents = [fm.Agent((0, 1), (2, 1), 1.0, 0.15), fm.Agent((1, 0), (1, 2), 1.0, 0.10)]
    note = "two agents with the value 1 meet on the crossing; --search tries many instances"
    return options.with_setting(Loaded(fm.Instance(fm.load_map("crossing"), agents), (note,)), args)


def _rows(report: Report) -> list[tuple[float, ...]]:
    columns = (report.agents, report.costs, report.utilities, report.best_bid, report.regret)
    return list(zip(*columns, strict=True))


def _as_json(report: Report, coalition: CoalitionReport | None) -> dict[str, Any]:
    names = ("truthful", "individually_rational", "exact", "tolerance")
    found = {name: getattr(report, name) for name in names}
    found["agents"] = [dict(zip(_COLUMNS, row, strict=True)) for row in _rows(report)]
    if coalition is not None:
        verdict = {"gain": coalition.gain, "each_gains": coalition.each_gains}
        found["coalition"] = verdict | asdict(coalition)
    return found


def _verdict(report: Report) -> str:
    if report.truthful:
        truth = "truthful here" if report.exact else "no gain was found"
    else:
        truth = f"NOT truthful, a lie gains {cell(max(report.regret))}"
    rational = f"{'' if report.individually_rational else 'NOT '}individually rational"
    return f"{truth}; {rational} ({'exact' if report.exact else 'probed, not exact'})"


def _print_coalition(found: CoalitionReport) -> None:
    if not found.gain:
        print(f"no joint lie that gains was found in {found.tries:,} tries")
        return
    alone = found.without_side_payments
    if alone is None:
        who = "in every lie that was found, some member loses"
    else:
        who = "each can gain" if found.each_gains else "some can gain while the others lose nothing"
    print(f"a joint lie gains {cell(found.gain)}; without side payments, {who}")
    headings = ["agent", "joint bid", "gain", *["bid without side payments", "gain"] * bool(alone)]
    rows = [
        [agent, *(x for lie in (found, alone) if lie for x in (lie.bids[agent], lie.gains[row]))]
        for row, agent in enumerate(found.agents)
    ]
    print_table(headings, rows)
