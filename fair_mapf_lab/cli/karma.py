"""`fair-mapf karma`: who waits with no bids, with money and with karma."""

import argparse

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_lab.cli import markets, options
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_json, print_notes, print_table
from mechanism import KarmaWrapper, busy_crossing, evaluate_karma, pacing
from mechanism.karma.comparison import URGENT_SHARE, SchemeFigures, by_wealth, on_the_floor
from mechanism.karma.plots import plot_delays
from mechanism.plots import check_picture_name

Tables = dict[str, dict[str, SchemeFigures]]

_MAP, _AGENTS, _ROBOTS, _DURATION = "gen-random-32-32-20", 100, 200, 300
_RICHES = 10.0
_CROSSING_EPISODES, _FLEET_EPISODES, _DAYS = 100, 1, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Karma's bidders pace themselves, and those of clarke tell the truth. Without --map or "
        "--agents, the four agents of the crossing come first."
    )
    group = parser.add_argument_group("the market")
    add = group.add_argument
    add("--map", help=f"where fresh trips are drawn, as for solve (default: {_MAP})")
    options.add_cell_size_argument(group)
    add("--agents", type=int, metavar="N", help=f"(default: {_AGENTS}, or {_ROBOTS} robots)")
    add(
        "--wealth",
        type=float,
        default=_RICHES,
        metavar="W",
        help=f"half of the agents are this many times as rich (default: {_RICHES:g})",
    )
    markets.add_market_arguments(group)
    add(
        "--lifelong",
        action="store_true",
        help=f"robots bid for each task of a working day, of --rounds steps (default: {_DURATION})",
    )
    add(
        "--episodes",
        type=int,
        metavar="N",
        help=f"(default: {_CROSSING_EPISODES} on the crossing, {_FLEET_EPISODES} with fresh "
        f"trips, {_DAYS} working days)",
    )
    add("--seed", type=int, default=0, help="seeds all that is drawn (default: 0)")
    parser.add_argument("--plot", metavar="FILE", help="draw the mean delays, as PNG, PDF or SVG")
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        check_picture_name(args.plot)
    options.check_outputs(args, args.plot)
    if args.episodes is not None:
        whole_number(args.episodes, "--episodes", 1)
    whole_number(args.seed, "--seed")
    graph = fm.load_map(_MAP if args.map is None else args.map, args.cell_size)
    usual = _ROBOTS if args.lifelong else _AGENTS
    count = usual if args.agents is None else whole_number(args.agents, "--agents", 2)
    notes = [f"delays are in steps; urgent is the top {URGENT_SHARE:.0%} of step costs"]
    if args.lifelong:
        tables, groups = _floor(graph, count, args), ["urgent", "others"]
        notes.append("the cost of delay is that of all robots in a step")
    else:
        tables, groups = (
            _trips(graph, count, args),
            ["rich", "poor", "rich, urgent", "poor, urgent"],
        )
        notes.append("the cost of delay is that of all agents in a round, with wealth divided out")
    if args.json:
        chosen = markets.market_options(args) | {"seed": args.seed, "episodes": args.episodes}
        chosen |= {"map": args.map or _MAP, "agents": count}
        chosen |= {} if args.lifelong else {"wealth": args.wealth}
        print_json("karma", {"options": chosen, "notes": notes, "results": tables})
    else:
        print_notes(notes)
        print()
        rows = [(name, *entry) for name, table in tables.items() for entry in table.items()]
        cells = ([name, scheme, *row.values()] for name, scheme, row in rows)
        print_table(["market", "scheme", *rows[0][2]], cells)
    if args.plot is not None:
        plot_delays(tables, groups, args.plot)
    return 0


def _trips(graph: fm.Graph, count: int, args: argparse.Namespace) -> Tables:
    if not args.wealth >= 1:
        raise InputError(f"--wealth is {args.wealth:g}; the rich must be at least 1 times as rich")
    settings = [(f"{count} agents, fresh trips", fm.parallel_env(graph, count), _FLEET_EPISODES)]
    if args.map is None and args.agents is None:
        crossing = fm.parallel_env(instance=busy_crossing(), resample="costs")
        settings.insert(0, ("the crossing", crossing, _CROSSING_EPISODES))
    tables = {}
    for name, env, episodes in settings:
        is_rich = np.arange(env.max_num_agents) < env.max_num_agents // 2
        wealth = np.where(is_rich, args.wealth, 1.0)
        market = KarmaWrapper(env, wealth=wealth, **markets.market_options(args))
        found = evaluate_karma(market, pacing, args.episodes or episodes, args.seed, name)
        tables[name] = by_wealth(found, is_rich)
    return tables


def _floor(graph: fm.Graph, count: int, args: argparse.Namespace) -> Tables:
    refuse(args, ["--wealth"], "no money is bid on the floor")
    terms = markets.market_options(args)
    market = KarmaWrapper(fm.lifelong_env(graph, count, duration=args.rounds or _DURATION), **terms)
    return {f"{count} robots": on_the_floor(market, pacing, args.episodes or _DAYS, args.seed)}
