"""A setting's runs in one row, with 95% confidence intervals."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fair_mapf_lab.records.columns import FAIRNESS, SERVICE, SETTING, STATUSES, Row, pick, succeeded

_Z = statistics.NormalDist().inv_cdf(0.975)
_RESAMPLES = 1000
MEANS = (*FAIRNESS, "price_of_fairness", "welfare_share", *SERVICE, "fewest_tasks")

SUMMARY_COLUMNS = (
    *SETTING,
    "runs",
    *STATUSES,
    *("success", "success_low", "success_high"),
    *("median_time", "mean_time", "mean_time_low", "mean_time_high", "median_success_time"),
    *MEANS,
    *("mean_return", "blocked_moves", "actions"),
)


def wilson(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's interval for a share, which stays wide when all runs or none succeed."""
    centre = (successes + _Z**2 / 2) / (runs + _Z**2)
    half = _Z * math.sqrt(successes * (runs - successes) / runs + _Z**2 / 4) / (runs + _Z**2)
    return 0.0 if successes == 0 else centre - half, 1.0 if successes == runs else centre + half


def bootstrap(values: Sequence[float]) -> tuple[float | None, float | None]:
    """A percentile interval for the mean; times are too skewed for a normal one."""
    if len(values) < 2:
        return None, None
    rng, sample = np.random.default_rng(0), np.asarray(values)
    batch = max(1, min(_RESAMPLES, 2**22 // len(sample)))
    means = [rng.choice(sample, (batch, len(sample))).mean(1) for _ in range(_RESAMPLES // batch)]
    low, high = np.percentile(means, (2.5, 97.5)).tolist()
    return low, high


def summarise(rows: Iterable[Row]) -> list[Row]:
    """A row of `SUMMARY_COLUMNS` for each setting."""
    groups = defaultdict(list)
    for row in rows:
        groups[pick(row, SETTING)].append(row)
    maps = list(dict.fromkeys(setting[0] for setting in groups))
    order = sorted(groups, key=lambda setting: (maps.index(setting[0]), setting[1] or setting[2]))
    return [dict(zip(SUMMARY_COLUMNS, (*s, *_figures(groups[s])), strict=True)) for s in order]


def _figures(rows: list[Row]) -> list[float | str | None]:
    counts, good = Counter(row["status"] for row in rows), list(filter(succeeded, rows))
    times = _known(rows, "planning_time")
    return [
        len(rows),
        *(counts[status] for status in STATUSES),
        len(good) / len(rows),
        *wilson(len(good), len(rows)),
        _median(times),
        _mean(times),
        *bootstrap(times),
        _median(_known(good, "planning_time")),
        *(_mean(_known(good, column)) for column in MEANS),
        _mean(_known(rows, "social_welfare")),
        _mean(_known(rows, "blocked_moves")),
        rows[0].get("actions"),
    ]


def _known(rows: list[Row], column: str) -> list[float]:
    return [row[column] for row in rows if row[column] is not None]


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None


def _median(values: list[float]) -> float | None:
    return statistics.median(values) if values else None
