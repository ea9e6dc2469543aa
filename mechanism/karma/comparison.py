"""Money against karma, and karma against no bids on the floor: the rows of their tables."""

from typing import Any

import numpy as np

from fair_mapf_env.errors import whole_number
from mechanism.bidding.single import as_policy
from mechanism.karma.evaluation import KarmaEvaluation, bids_by, unseen_seed
from mechanism.karma.floor import FloorGame
from mechanism.karma.wrapper import KarmaWrapper

SchemeFigures = dict[str, float]

URGENT_SHARE = 0.2
"""The days or tasks with this top share of the step costs are called urgent."""


def _mean(figures: np.ndarray) -> float:
    known = figures[~np.isnan(figures)]
    return known.mean().item() if len(known) else np.nan


def by_wealth(found: KarmaEvaluation, is_rich: np.ndarray) -> dict[str, SchemeFigures]:
    """For each scheme, the cost of delay, and the mean delays of the rich [n] and the others."""
    is_urgent = found.urgency >= np.quantile(found.urgency, 1 - URGENT_SHARE)
    groups = {
        "rich": np.broadcast_to(is_rich, is_urgent.shape),
        "poor": np.broadcast_to(~is_rich, is_urgent.shape),
        "rich, urgent": is_rich & is_urgent,
        "poor, urgent": ~is_rich & is_urgent,
    }
    return {
        scheme: {"cost of delay": found.cost_of_delay(scheme)}
        | {name: _mean(found.delays[scheme][members]) for name, members in groups.items()}
        for scheme in ("no bids", "clarke", "karma", "known costs")
    }


def on_the_floor(env: KarmaWrapper, policy: Any, days: int, seed: int) -> dict[str, SchemeFigures]:
    """The throughput and the delays of the same `days`, without bids and with those of `policy`.

    Delays are those of all tasks that began: an unfinished one counts with its delay so far.
    """
    act, floor, rows = as_policy(policy, "policy"), env.batch(1), {}
    assert isinstance(floor, FloorGame)
    for scheme in ("no bids", "karma"):
        runs = []
        for day in range(whole_number(days, "the number of days", 1)):
            floor.begin(unseen_seed(seed) + day)
            while floor.rounds_left:
                floor.play(bids_by(act, floor) * (scheme == "karma"))
            runs.append(floor.run())
        delays = np.concatenate([run.log.delays for run in runs]).astype(float)
        every = np.concatenate([run.instance.table.step_costs for run in runs])
        costs = np.concatenate([run.instance.table.step_costs[run.log.rows] for run in runs])
        is_urgent = costs >= np.quantile(every, 1 - URGENT_SHARE)
        rows[scheme] = {
            "throughput": float(np.mean([run.throughput for run in runs])),
            "cost of delay": float(costs @ delays) / (floor.rounds * len(runs)),
            "urgent": _mean(delays[is_urgent]),
            "others": _mean(delays[~is_urgent]),
            "worst": delays.max(initial=0).item(),
        }
    return rows
