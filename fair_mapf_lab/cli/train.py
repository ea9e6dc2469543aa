"""`fair-mapf train`: train PPO bidders against each payment, and measure what lying gains them."""

import argparse
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError, require, whole_number
from fair_mapf_env.formats.agents import Loaded
from fair_mapf_env.support.atomic import as_path, replacing
from fair_mapf_lab.cli import markets, options, rules, train_karma
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_json, print_notes, print_table
from mechanism import (
    BiddingWrapper,
    Evaluation,
    OnlineBiddingWrapper,
    busy_crossing,
    crossing_in_waves,
    evaluate,
    plot_bids,
    train,
)
from mechanism.bidding.base import BiddingEnv
from mechanism.bidding.batch import RIVALS
from mechanism.bidding.evaluation import DEFAULT_EPISODES
from mechanism.training import BIDS_PER_UPDATE, DEFAULT_STEPS

_HEADINGS = {
    "payment": "payment",
    "seed": "seed",
    "gain": "gain",
    "interval": "95% interval",
    "largest_gain": "largest",
    "untrained_gain": "untrained",
    "best_policy": "best policy",
    "best_response": "best response",
}
_PICTURE = "bids.png"
# Among more agents, each bid that is evaluated takes a large auction, and its best response dozens.
_FEW_AGENTS, _BIDS_EVALUATED = 8, 4000
_MOST_BIDS, _MOST_STEPS = 10**7, 10**10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without a map or an instance, four agents meet on the crossing."
    options.add_instance_file(parser)
    options.add_instance_arguments(parser)
    rules.add_rule_arguments(parser, several=True)
    group = parser.add_argument_group("training")
    group.add_argument(
        "--resample",
        choices=("costs", "agents"),
        default="costs",
        help="what each episode draws anew (default: costs)",
    )
    group.add_argument(
        "--rivals",
        choices=RIVALS,
        default="truthful",
        help="whom a learner bids against; learners is self-play (default: truthful)",
    )
    group.add_argument(
        "--team",
        type=int,
        nargs="+",
        default=[],
        metavar="I",
        help="reward each of these agents with the sum of their utilities",
    )
    group.add_argument(
        "--episodes",
        type=int,
        metavar="N",
        help=f"unseen episodes to evaluate on (default: {DEFAULT_EPISODES}, fewer for many agents)",
    )
    group.add_argument(
        "--steps",
        type=int,
        metavar="N",
        help=f"bids to learn from, for each model (default: {DEFAULT_STEPS}, or "
        f"{train_karma.STEPS} with --karma)",
    )
    for flag, default, meaning in (
        ("--seeds", 1, "models for each payment, with seeds from --seed on"),
        ("--bids-per-update", BIDS_PER_UPDATE, "fewer learn sooner and less finely"),
    ):
        text = f"{meaning} (default: {default})"
        group.add_argument(flag, type=int, default=default, metavar="N", help=text)
    group.add_argument(
        "--out",
        metavar="DIR",
        default="bidders",
        help=f"gets PAYMENT-SEED.zip for each model, and {_PICTURE} (default: bidders)",
    )
    group = parser.add_argument_group("karma")
    help = "in place of money, bid karma in self-play over many rounds; --out gets karma.png"
    group.add_argument("--karma", action="store_true", help=help)
    markets.add_market_arguments(group)
    options.add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    options.take_instance_file(args)
    if args.steps is None:
        args.steps = train_karma.STEPS if args.karma else DEFAULT_STEPS
    whole_number(args.steps, "--steps", 0, _MOST_STEPS)
    whole_number(args.bids_per_update, "--bids-per-update", 1, _MOST_BIDS)
    whole_number(args.seed, "--seed", 0, 2**31)
    seeds = range(args.seed, args.seed + whole_number(args.seeds, "--seeds", 1, 1000))
    instance, notes = _instance(args)
    if args.karma:
        return train_karma.run(args, Loaded(instance, notes), seeds)
    refuse(args, markets.FLAGS, "there is no karma market without --karma")
    is_small = instance.n_agents <= _FEW_AGENTS and not args.online
    if args.episodes is None:
        args.episodes = (
            DEFAULT_EPISODES if is_small else max(2, _BIDS_EVALUATED // instance.n_agents)
        )
    whole_number(args.episodes, "--episodes", 2, _MOST_BIDS // instance.n_agents)
    envs = _environments(args, instance)
    require("stable_baselines3", "train")
    folder = as_path(args.out)
    folder.mkdir(parents=True, exist_ok=True)
    files = {(name, seed): str(folder / f"{name}-{seed}.zip") for name in envs for seed in seeds}
    options.check_outputs(args, *files.values(), str(folder / _PICTURE))

    rows: list[dict[str, Any]] = []
    firsts: dict[str, Evaluation] = {}
    try:
        for (name, seed), file in files.items():
            lesson = (args.steps, seed, args.rivals, f"{name}, seed {seed}")
            model = train(envs[name], *lesson, bids_per_update=args.bids_per_update)
            with replacing(file) as temporary:
                model.save(temporary)
            # Truthful rivals are the same for every seed, and so is what there is to gain.
            is_known = name in firsts and args.rivals == "truthful"
            trial = (args.episodes, args.seed, args.rivals)
            found = evaluate(envs[name], model, *trial, references=is_small and not is_known)
            untrained = evaluate(envs[name], train(envs[name], 0, seed), *trial, references=False)
            first = firsts.setdefault(name, found)
            best = first if is_known else found
            cells = (name, seed, found.gain, found.interval, found.largest_gain, untrained.gain)
            row = zip(_HEADINGS, (*cells, best.best_policy, best.best_response), strict=True)
            rows.append(dict(row, model=file))
    finally:
        # Also after Ctrl-C, for the models that are done.
        if rows:
            _report(args, notes, rows)
    plot_bids(firsts, folder / _PICTURE)
    return 0


def _environments(args: argparse.Namespace, instance: fm.Instance) -> dict[str, BiddingEnv]:
    core = fm.parallel_env(instance=instance, resample=args.resample)
    makers = rules.rule_makers(args, instance.rules)
    if args.online:
        if args.team:
            raise InputError("--team is for agents that bid together; leave out --online")
        return {name: OnlineBiddingWrapper(core, mechanism=m) for name, m in makers.items()}
    teams = [[f"agent_{member}" for member in args.team]]
    return {name: BiddingWrapper(core, mechanism=m, teams=teams) for name, m in makers.items()}


def _instance(args: argparse.Namespace) -> Loaded:
    anew = f"each {'round' if args.karma else 'episode'} draws the {args.resample} anew"
    if rules.names_an_instance(args):
        instance, notes = options.instance_from(args)
        return Loaded(instance, (*notes, anew))
    who = "waves of three agents" if args.online else "four agents"
    note = f"{who} meet on the crossing, and {anew}"
    instance = crossing_in_waves() if args.online else busy_crossing()
    return options.with_setting(Loaded(instance, (note,)), args)


def _report(args: argparse.Namespace, notes: tuple[str, ...], rows: list[dict[str, Any]]) -> None:
    if args.json:
        names = ("resample", "rivals", "team", "steps", "bids_per_update", "episodes")
        chosen = {name: getattr(args, name) for name in names}
        content = {"options": rules.rule_options(args) | chosen, "notes": notes, "results": rows}
        print_json("train", content)
        return
    print(f"Mean gain over truthful bidding on {args.episodes:,} episodes; rivals: {args.rivals}")
    print_notes(notes)
    print()
    shown = [row | {"interval": "{:.4f} to {:.4f}".format(*row["interval"])} for row in rows]
    print_table(list(_HEADINGS.values()), ([row[key] for key in _HEADINGS] for row in shown))
    print(f"\nThe models are in {args.out}.")
