"""Tie points: what an objective must know of itself to be used in a mechanism.

Take two plans, and let one agent's bid rise from 0. Its welfare falls faster in the plan that gives
it more steps, so that plan can only lose ground. The *tie point* is the bid up to which it still
ranks higher. The breakpoints of the agent's allocation curve are among these.

Two agents of value 1 cross, and the second bids 0.1. If the first takes 3 steps, not 2, the second
has 0.8, not 0.7. By the sum of the welfares that is worth it up to a bid of 0.1:

>>> duel = Duel(np.array([1, 0.8]), np.array([1, 0.7]), 3, 2, 1.0, np.ones(2))
>>> round(sums_tie_at(duel), 9)
0.1
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import difference, margin
from fair_mapf_env.support.jit import kernel, kernel_with, leaf

# The columns of `pairs`, which has a row for each duel. SERVES is 0 where the agent is dropped.
AGENT, SLOW_PLAN, SLOW_STEPS, SLOW_SERVES, FAST_PLAN, FAST_STEPS, FAST_SERVES = range(7)


class Duel(NamedTuple):
    """Two plans, as one agent's bid varies and its rivals' bids are fixed.

    At the bid z that agent's welfare is its entry in `slow`, less `z * slow_steps`, and likewise in
    `fast`. Where the fast plan leaves it out, its entry and its steps are both 0.

    Attributes:
        slow, fast: [n] Everybody's welfare in the two plans, if that agent bids 0.
        slow_steps, fast_steps: Its steps. The first are never the fewer.
        value: Its entry in `slow`.
        values: [n] Everybody's values, which are the sizes for `tolerance`.
    """

    slow: np.ndarray
    fast: np.ndarray
    slow_steps: int
    fast_steps: int
    value: float
    values: np.ndarray


def each_tie_point(
    tie_point: Callable[[Duel], float], welfare: np.ndarray, values: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """`tie_point` [e, d] of each of `pairs` [d, 7] in each auction of `welfare` [e, m, n]."""
    bids = np.empty((len(welfare), len(pairs)))
    slow, fast = np.empty(len(values)), np.empty(len(values))
    for auction in range(len(welfare)):
        for row in range(len(pairs)):
            for rival in range(len(values)):
                slow[rival] = welfare[auction, pairs[row, SLOW_PLAN], rival]
                fast[rival] = welfare[auction, pairs[row, FAST_PLAN], rival]
            agent = pairs[row, AGENT]
            slow[agent] = values[agent] * pairs[row, SLOW_SERVES]
            fast[agent] = values[agent] * pairs[row, FAST_SERVES]
            slow_steps, fast_steps = pairs[row, SLOW_STEPS], pairs[row, FAST_STEPS]
            duel = Duel(slow, fast, slow_steps, fast_steps, slow[agent], values)
            bids[auction, row] = tie_point(duel)
    return bids


def each_first_best(
    lead: Callable[[np.ndarray, np.ndarray, np.ndarray], float],
    scores: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """The first best plan [e] in each list of `scores` [e, m, n], by the sign of `lead`."""
    chosen = np.empty(len(scores), np.int64)
    for auction in range(len(scores)):
        best = 0
        for plan in range(1, scores.shape[1]):
            if lead(scores[auction, plan], scores[auction, best], values) > 0:
                best = plan
        chosen[auction] = best
    return chosen


# The same loops for kernels. Numba caches no kernel that passes a function on, unless inlined.
compiled_tie_points = kernel_with(inline="always")(each_tie_point)
compiled_first_best = kernel_with(inline="always")(each_first_best)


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


@kernel
def sums_tie_at(duel: Duel) -> float:
    """The tie point, if plans are ranked by the sum of the welfares."""
    lead = sum_lead(duel.slow, duel.fast, duel.values)
    return bid_that_uses_up(lead, float(duel.slow_steps - duel.fast_steps))


@kernel
def sinks_to_at(duel: Duel, level: float) -> float:
    """The bid at which the agent's welfare in the slow plan falls to `level`."""
    return bid_that_uses_up(difference(duel.value, level, 0.0), float(duel.slow_steps))
