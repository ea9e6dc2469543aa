"""The objectives of `solvers.objectives` for kernels, and the bid at which two plans tie.

A welfare vector is boiled down to a key, and keys compare column by column:

    welfare       sum
    max_min       least, sum
    leximin       every welfare, least first
    proportional  how many are positive, the sum of their logarithms, sum
"""

import math
from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.objectives import TIE
from solvers.task import OUT

OBJECTIVES = ("welfare", "max_min", "leximin", "proportional")
WELFARE, MAX_MIN, LEXIMIN, PROPORTIONAL = range(4)

_ABOVE_ALL = 1e300


class Ranking(NamedTuple):
    """An objective's number, whether agents may be left out, and the size of the values."""

    objective: int
    opt_out: bool
    scale: float


@leaf
def key_width(ranking: Ranking, n_agents: int) -> int:
    if ranking.objective == LEXIMIN:
        return n_agents
    return 3 if ranking.objective == PROPORTIONAL else 2 if ranking.objective == MAX_MIN else 1


@leaf
def fill_welfare(
    ranking: Ranking, steps: np.ndarray, values: np.ndarray, bids: np.ndarray, welfare: np.ndarray
) -> None:
    """Write the welfare [n] of one plan. With opt-out, whoever would not gain is left out."""
    for agent in range(len(steps)):
        served = values[agent] - bids[agent] * steps[agent]
        left_out = steps[agent] == OUT or (ranking.opt_out and served <= 0)
        welfare[agent] = 0.0 if left_out else served


@leaf
def fill_key(ranking: Ranking, welfare: np.ndarray, without: int, key: np.ndarray) -> None:
    """Write the key of `welfare` [n], less the agent `without` if there is one of that number."""
    total, least, logs, positive, placed = 0.0, _ABOVE_ALL, 0.0, 0, 0
    for agent in range(len(welfare)):
        amount = welfare[agent]
        if agent == without:
            continue
        total += amount
        least = min(least, amount)
        if ranking.objective == PROPORTIONAL and amount > 0:
            positive += 1
            logs += math.log(amount)
        elif ranking.objective == LEXIMIN:
            place = placed
            while place > 0 and key[place - 1] > amount:
                key[place] = key[place - 1]
                place -= 1
            key[place] = amount
            placed += 1
    if ranking.objective != LEXIMIN:
        key[-1] = total
    elif placed < len(key):
        key[-1] = _ABOVE_ALL
    if ranking.objective == MAX_MIN:
        key[0] = least
    elif ranking.objective == PROPORTIONAL:
        key[0], key[1] = positive, logs


@leaf
def gap(one: float, other: float, scale: float) -> float:
    """`one - other`, or 0 if that is only rounding among figures of size `scale`."""
    return one - other if abs(one - other) > TIE * max(abs(one), abs(other), scale) else 0.0


@leaf
def first_gap(ranking: Ranking, one: np.ndarray, other: np.ndarray) -> tuple[int, float]:
    """The first column in which two keys differ, and the difference, which is 0 if they tie."""
    for column in range(len(one)):
        is_amount = ranking.objective != PROPORTIONAL or column == 2
        difference = gap(one[column], other[column], ranking.scale if is_amount else 1.0)
        if difference != 0:
            return column, difference
    return len(one), 0.0


@leaf
def _uses_up(lead: float, rate: float) -> float:
    """The bid that uses up `lead`, if each unit of it costs `rate`."""
    if rate == 0:
        return np.inf if lead >= 0 else 0.0
    return lead / rate


@leaf
def tie_bid(
    ranking: Ranking,
    value: float,
    slow: np.ndarray,
    steps: int,
    fast: np.ndarray,
    fast_steps: int,
) -> float:
    """The bid of an agent below which one plan ranks above another that serves it sooner.

    `slow` and `fast` are the plans' keys without the agent. If the second plan leaves it out,
    `fast_steps` is OUT and `fast` counts it with a welfare of 0. A result of 0 or less means never.
    """
    is_out = fast_steps == OUT
    lead = gap(slow[-1] + value if is_out else slow[-1], fast[-1], ranking.scale)
    sums_tie = _uses_up(lead, float(steps if is_out else steps - fast_steps))
    if ranking.objective == WELFARE:
        return sums_tie
    column, ahead = first_gap(ranking, slow, fast)
    if ranking.objective == PROPORTIONAL:
        more_positive = slow[0] + is_out - fast[0]
        if more_positive != 0:
            return _uses_up(value, float(steps)) if more_positive > 0 else 0.0
        ratio = math.exp(gap(fast[1], slow[1], 1.0))
        if is_out:
            return _uses_up(value - ratio, float(steps))
        return value * (1 - ratio) / (steps - ratio * fast_steps) if ratio < 1 else 0.0
    if ranking.objective == MAX_MIN and column > 0:
        return min(sums_tie, _uses_up(value - fast[0], float(steps)))
    # The slow plan spares a rival some welfare, and wins until the agent sinks to that level.
    return _uses_up(value - fast[column], float(steps)) if ahead > 0 else 0.0
