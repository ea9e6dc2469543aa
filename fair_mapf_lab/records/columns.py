"""The columns of a sweep's rows.

A *contender* is a policy with its options, and a *setting* is a contender on one map and size. The
size is a number of `agents`, or the `rate` of a stream. A *day* is a lifelong instance.
"""

import re
from typing import Any

Row = dict[str, Any]

STATUSES = ("optimal", "feasible", "infeasible", "timeout", "unfinished", "failed")
SIZE = ("agents", "rate")
CONTENDER = ("policy", "objective", "epsilon", "delay_limit", "period", "replan")
SETTING = ("map", *SIZE, *CONTENDER)
FAIRNESS = ("social_welfare", "least_welfare", "nash_welfare", "envy_gap", "gini_index")
SERVICE = ("sum_of_costs", "mean_delay", "p95_delay", "max_delay", "throughput", "share_served")
DAY_FIGURES = ("throughput", "mean_delay", "p95_delay", "max_delay", "fewest_tasks")
DAY_CONDITIONS = ("lifelong", "step_limit", "iterations", "stations", "shelves", "dwell")
CONDITIONS = (
    *("time_limit", "opt_out", "delay_probability", "max_steps", "obs_radius"),
    *("rules", "duration", "depots"),
)
COLUMNS = (
    *SETTING,
    *("run", "seed", "status", "planning_time"),
    *FAIRNESS,
    *("price_of_fairness", "welfare_optimum", "welfare_share", "blocked_moves", "delayed_moves"),
    *("arrived", "makespan"),
    *SERVICE,
    *CONDITIONS,
    *("source", "error", "row", "format_version", "actions", "fewest_tasks"),
    *DAY_CONDITIONS,
)


def pick(row: Row, columns: tuple[str, ...]) -> tuple:
    """The values of those columns, as a key. One that a version 1 entry lacks is None."""
    return tuple(map(row.get, columns))


def instance_of(row: Row) -> tuple:
    """What is equal in just those rows that played the same instance."""
    return pick(row, ("run", "map", *SIZE))


def succeeded(row: Row) -> bool:
    """Whether the run served everybody that it had to, within the time limit."""
    return row["status"] in ("optimal", "feasible")


def models_in(source: str) -> list[tuple[str, str]]:
    """The digest of each model in a policy's `source`, and which actions it takes.

    >>> models_in("mixed 1:1 of model #0123456789ab sampling + model #ba9876543210")
    [('0123456789ab', 'sampled'), ('ba9876543210', 'likeliest')]
    """
    found = re.findall(r"(?:^|of |\+ )model #(\w{12})( sampling)?", source)
    return [(digest, "sampled" if sampling else "likeliest") for digest, sampling in found]


def size_of(row: Row) -> str:
    """The size of a row or setting, in words."""
    return f"{row['agents']} agents" if row["rate"] is None else f"rate {row['rate']:g}"


def notion(row: Row) -> str:
    """What one of our planners was asked for, in words; empty for any other policy.

    >>> notion({"objective": "welfare", "epsilon": 0.3, "period": 4, "replan": True})
    'welfare, ε = 0.3, period 4, replanning'
    """
    forms = {
        "objective": "{}",
        "epsilon": "ε = {:.12g}",
        "delay_limit": "delay ≤ {}",
        "period": "period {}",
    }
    words = [form.format(row[key]) for key, form in forms.items() if row.get(key) is not None]
    return ", ".join(words + ["replanning"] * bool(row.get("replan")))


def contender_name(row: Row) -> str:
    """The policy of a row, with its notion."""
    return f"{row['policy']} ({notion(row)})" if notion(row) else row["policy"]
