"""What a bidding environment tells each agent of its auction."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.reports import NO_STEPS
from solvers.model.routes import OUT


def columns_of(
    bids: np.ndarray,
    arrivals: np.ndarray,
    payments: np.ndarray,
    utilities: np.ndarray,
    is_numeric: bool,
) -> list[list[Any]]:
    """These arrays as flat lists. An arrival time from OUT up means left out."""
    steps = arrivals.astype(np.int64).astype(object)
    steps[arrivals >= OUT] = NO_STEPS if is_numeric else None
    return [array.ravel().tolist() for array in (bids, steps, payments, utilities)]


def infos_of(columns: list[list[Any]]) -> list[dict[str, Any]]:
    """An info for each agent, from `columns_of` its auction."""
    return [
        {"bid": bid, "steps": steps, "payment": paid, "utility": kept}
        for bid, steps, paid, kept in zip(*columns, strict=True)
    ]


def last_infos_of(
    columns: list[list[Any]], rewards: np.ndarray, observations: np.ndarray
) -> list[dict[str, Any]]:
    """The same with what Stable-Baselines3 expects at the end of an episode.

    These dicts are most of a step's work, and adding to those of `infos_of` is slower.
    """
    rows = zip(*columns, rewards.tolist(), observations, strict=True)
    return [
        {
            "bid": bid,
            "steps": steps,
            "payment": paid,
            "utility": kept,
            "episode": {"r": reward, "l": 1},
            "terminal_observation": observation,
            "TimeLimit.truncated": False,
        }
        for bid, steps, paid, kept, reward, observation in rows
    ]
