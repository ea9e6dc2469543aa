"""Tie points: what an objective must know of itself to be used in a mechanism.

Take two plans, and let one agent's bid rise from 0. Its welfare falls faster in the plan that gives
it more steps, so that plan can only lose ground. The *tie point* is the bid up to which it still
ranks higher. The breakpoints of the agent's allocation curve are among these.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import difference, margin
from fair_mapf_env.support.jit import leaf


class Duels(NamedTuple):
    """p pairs of plans. In each, one agent's bid varies, and its rivals' bids are fixed.

    At the bid z that agent's welfare is its entry in `slow`, less `z * slow_steps`, and likewise in
    `fast`. Where the fast plan leaves it out, its entry and its steps are both 0.

    Attributes:
        slow, fast: [p, n] Everybody's welfare in the two plans, if that agent bids 0.
        slow_steps, fast_steps: [p] Its steps. The first are never the fewer.
        value: [p] Its entry in `slow`.
        values: [n] Everybody's values, which are the sizes for `tolerance`.
    """

    slow: np.ndarray
    fast: np.ndarray
    slow_steps: np.ndarray
    fast_steps: np.ndarray
    value: np.ndarray
    values: np.ndarray


@leaf
def bid_that_uses_up(lead: float, rate: float) -> float:
    """The bid at which `lead` is gone, if each unit of the bid costs `rate`."""
    if rate == 0:
        return np.inf if lead >= 0 else 0.0
    return lead / rate


@leaf
def sum_lead(one: np.ndarray, other: np.ndarray, values: np.ndarray) -> float:
    """How much more the welfares `one` [n] add up to than `other`; exactly 0 if they tie."""
    lead = blur = 0.0
    for agent in range(len(values)):
        if one[agent] != other[agent]:
            lead += one[agent] - other[agent]
            blur += margin(one[agent], values[agent]) + margin(other[agent], values[agent])
    return lead if abs(lead) > blur else 0.0


@leaf
def sums_tie_at(duels: Duels, duel: int) -> float:
    """The tie point of one duel, if plans are ranked by the sum of the welfares."""
    lead = sum_lead(duels.slow[duel], duels.fast[duel], duels.values)
    return bid_that_uses_up(lead, float(duels.slow_steps[duel] - duels.fast_steps[duel]))


@leaf
def sinks_to_at(duels: Duels, duel: int, level: float) -> float:
    """The bid at which the agent's welfare in the slow plan falls to `level`."""
    return bid_that_uses_up(difference(duels.value[duel], level), float(duels.slow_steps[duel]))
