"""Figures that summarise the agents' welfare."""

import math
from collections.abc import Sequence

import numpy as np

Welfare = Sequence[float] | np.ndarray


def nash_welfare(welfare: Welfare) -> float:
    """The geometric mean of the positive welfares, or 0 if there is none."""
    logs = [math.log(w) for w in welfare if w > 0]
    return math.exp(math.fsum(logs) / len(logs)) if logs else 0.0


def envy_gap(welfare: Welfare) -> float:
    """The greatest welfare less the least."""
    return float(max(welfare) - min(welfare))


def gini(welfare: Welfare) -> float:
    """The Gini index, from 0 (equal) towards 1.

    Differences are scaled by the mean absolute welfare, so negative welfare keeps it in range.
    """
    ordered = np.sort(np.asarray(welfare, float))
    count, scale = len(ordered), np.abs(ordered).sum()
    weights = 2 * np.arange(count) - count + 1
    return max(0.0, float(weights @ ordered / (count * scale))) if scale else 0.0


def price_of_fairness(social_welfare: float, optimum: float) -> float | None:
    """The share of the plain welfare `optimum` that is given up; None if that optimum is 0."""
    return (optimum - social_welfare) / abs(optimum) if optimum else None
