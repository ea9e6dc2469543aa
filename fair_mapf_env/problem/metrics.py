"""Figures that summarise the agents' welfare and delays."""

import math
from collections.abc import Sequence

import numpy as np

from fair_mapf_env.problem.instance import Instance

WelfareVector = Sequence[float] | np.ndarray


def nash_welfare(welfare: WelfareVector) -> float:
    """The geometric mean of the positive welfares, or 0 if there is none."""
    logs = [math.log(w) for w in welfare if w > 0]
    return math.exp(math.fsum(logs) / len(logs)) if logs else 0.0


def envy_gap(welfare: WelfareVector) -> float:
    """The greatest welfare less the least."""
    return float(max(welfare) - min(welfare))


def gini(welfare: WelfareVector) -> float:
    """The Gini index, from 0 (equal) towards 1.

    Differences are scaled by the mean absolute welfare, so negative welfare keeps it in range.
    """
    ordered = np.sort(np.asarray(welfare, float))
    count, scale = len(ordered), np.abs(ordered).sum()
    weights = 2 * np.arange(count) - count + 1
    return max(0.0, float(weights @ ordered / (count * scale))) if scale else 0.0


def welfare_measures(welfare: Sequence[float]) -> dict[str, float]:
    """The figures of the whole, under the names that the command and the sweeps give them."""
    return {
        "social_welfare": math.fsum(welfare),
        "least_welfare": min(welfare),
        "nash_welfare": nash_welfare(welfare),
        "envy_gap": envy_gap(welfare),
        "gini_index": gini(welfare),
    }


def price_of_fairness(social_welfare: float, optimum: float) -> float | None:
    """The share of the plain welfare `optimum` that is given up; None if that optimum is 0."""
    return (optimum - social_welfare) / abs(optimum) if optimum else None


def traffic_measures(instance: Instance, steps: Sequence[int | None]) -> dict[str, float | None]:
    """How much of a stream is served, and how late, from each agent's arrival time or None.

    Returns:
        `share_served`; `throughput`, the arrivals a step from the first release to the last
        arrival; and the served agents' `mean_delay`, `p95_delay` (the least that 95% of them do
        not exceed) and `max_delay`, which are None if nobody is served.
    """
    soonest = (instance.releases + instance.distances).tolist()
    delays = sorted(k - alone for k, alone in zip(steps, soonest, strict=True) if k is not None)
    served, span = len(delays), max(k or 0 for k in steps) - int(instance.releases.min()) + 1
    return {
        "share_served": served / instance.n_agents,
        "throughput": served / span if served else 0.0,
        "mean_delay": sum(delays) / served if served else None,
        "p95_delay": delays[(95 * served - 1) // 100] if served else None,
        "max_delay": delays[-1] if served else None,
    }
