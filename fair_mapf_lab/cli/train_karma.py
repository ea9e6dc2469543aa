"""`fair-mapf train --karma`: PPO bidders in self-play, beside pacing, and what a response gains."""

import argparse
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.errors import require, whole_number
from fair_mapf_env.formats.agents import Loaded
from fair_mapf_env.support.atomic import as_path, replacing
from fair_mapf_lab.cli import markets, options
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.output import print_json, print_notes, print_table
from mechanism import (
    KarmaEvaluation,
    KarmaWrapper,
    audit_karma,
    evaluate_karma,
    pacing,
    plot_karma_bids,
    train,
)
from mechanism.karma.evaluation import checked_rounds

STEPS = 1_500_000
"""A third of these wins nearly as much of the gap, but leaves more to a best response."""

_HEADINGS = {
    "bidder": "bidder",
    "share": "share of the gap",
    "cost_of_delay": "cost of delay",
    "gain": "a best response gains",
    "error": "standard error",
    "relative_gain": "of its cost of delay",
}
_FOR_MONEY = (
    *("--payment", "--mechanism", "--objective", "--epsilon", "--samples", "--order", "--tolls"),
    *("--time-limit", "--online", "--period", "--priority-from", "--team"),
)
_PICTURE = "karma.png"
_ROUNDS_LISTED, _TRIPS_SEARCHED, _MOST_PANELS = 20_000, 4000, 4


def run(args: argparse.Namespace, loaded: Loaded, seeds: range) -> int:
    refuse(args, _FOR_MONEY, "--karma has one rule, and no money")
    if args.rivals == "truthful":
        refuse(args, ["--rivals"], "karma has no truthful bid, so its bidders learn in self-play")
    core = fm.parallel_env(instance=loaded.instance, resample=args.resample)
    env = KarmaWrapper(core, **markets.market_options(args))
    is_listed = checked_rounds(env, 1).geometries.fixed_plans() is not None
    rounds = _ROUNDS_LISTED if is_listed else _TRIPS_SEARCHED // env.max_num_agents
    usual = max(1, rounds // env.rounds)
    episodes = usual if args.episodes is None else whole_number(args.episodes, "--episodes", 1)
    checked_rounds(env, episodes)
    require("stable_baselines3", "train")
    folder = as_path(args.out)
    folder.mkdir(parents=True, exist_ok=True)
    files = {seed: str(folder / f"karma-{seed}.zip") for seed in seeds}
    options.check_outputs(args, *files.values(), str(folder / _PICTURE))
    rows: list[dict[str, Any]] = []
    found: dict[str, KarmaEvaluation] = {}

    def judge(name: str, policy: Any, file: str | None) -> None:
        found[name] = own = evaluate_karma(env, policy, episodes, args.seed)
        gains: tuple[float | None, ...] = (None, None, None)
        if is_listed:
            report = audit_karma(env, policy, episodes=max(2, 5 * episodes), seed=args.seed)
            gains = report.gain, report.error, report.relative_gain
        cells = (name, own.share, own.cost_of_delay(), *gains)
        rows.append(dict(zip(_HEADINGS, cells, strict=True), model=file))

    try:
        judge("pacing", pacing, None)
        for seed, file in files.items():
            name = f"PPO, seed {seed}"
            model = train(
                env, args.steps, seed, "learners", name, bids_per_update=args.bids_per_update
            )
            with replacing(file) as temporary:
                model.save(temporary)
            judge(name, model, file)
    finally:
        # Also after Ctrl-C, for the models that are done.
        if rows:
            _report(args, env, episodes, loaded.notes, rows)
    plot_karma_bids(dict(list(found.items())[:_MOST_PANELS]), folder / _PICTURE)
    return 0


def _report(
    args: argparse.Namespace,
    env: KarmaWrapper,
    episodes: int,
    notes: tuple[str, ...],
    rows: list[dict[str, Any]],
) -> None:
    if args.json:
        chosen = {
            name: getattr(args, name) for name in ("karma", "resample", "steps", "bids_per_update")
        }
        chosen |= markets.market_options(args) | {"rounds": env.rounds, "episodes": episodes}
        print_json("train", {"options": chosen, "notes": notes, "results": rows})
        return
    print(f"Karma in self-play, on {episodes:,} episodes of {env.rounds:,} rounds")
    gap = "the gap is from a planner that is blind to costs to one that knows them"
    print_notes((*notes, gap, "the best response is agent 0's, and needs fixed trips of a few"))
    print()
    print_table(list(_HEADINGS.values()), ([row[key] for key in _HEADINGS] for row in rows))
    print(f"\nThe models are in {args.out}.")
