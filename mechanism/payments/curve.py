"""An agent's steps as a function of its bid, and the payments that follow from that staircase."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from mechanism.allocation.envelope import (
    PROPORTIONAL,
    Ranking,
    fill_key,
    fill_welfare,
    first_gap,
    gap,
    key_width,
    tie_bid,
)
from solvers.objectives import TIE
from solvers.task import OUT

PAYMENTS = ("myerson", "critical", "none")
MYERSON, CRITICAL, NONE = range(3)

# A bid this near to a stair, for its size, was given that stair's steps by a tie.
_NEAR = 1e-9


class Stairs(NamedTuple):
    """A bid between `edges[s]` and `edges[s + 1]` gets `steps[s]`. Edges run from 0 to infinity."""

    edges: np.ndarray
    steps: np.ndarray


@leaf
def _reach(
    ranking: Ranking, value: float, keys: np.ndarray, ranks: np.ndarray, option: int
) -> float:
    """The bid up to which `option` beats every option of lower rank."""
    reach, rank = np.inf, ranks[option]
    for other in range(len(ranks)):
        if not 0 <= ranks[other] < rank:
            continue
        if rank >= OUT:
            sooner = ranks[other] - OUT if ranks[other] >= OUT else OUT
            reach = min(
                reach, tie_bid(ranking, value, keys[option], rank - OUT, keys[other], sooner)
            )
            continue
        # Between two plans that give the agent up, its bid counts only in the final sum.
        column, ahead = first_gap(ranking, keys[option], keys[other])
        if column >= 2 or ahead < 0:
            reach = min(reach, ahead / (rank - ranks[other]))
    return reach


@kernel
def staircase(
    ranking: Ranking, plans: np.ndarray, values: np.ndarray, bids: np.ndarray, agent: int
) -> Stairs:
    """The stairs of `agent` when the best of `plans` [m, n] is chosen and its rivals bid `bids`.

    Each plan is two options: it serves the agent, or gives it up. With opt-out that is to leave it
    out. Without, only `proportional` gives agents up: it stops counting one whose welfare is not
    positive, and sends it last. Options are ranked, those that serve above the others and then by
    steps, and a rising bid moves down the ranks, as two options change places at most once.
    """
    count, n_agents = plans.shape
    gives_up = ranking.opt_out or ranking.objective == PROPORTIONAL
    welfare, ranks = np.empty(n_agents), np.empty(2 * count, np.int64)
    keys = np.empty((2 * count, key_width(ranking, n_agents)))
    for plan in range(count):
        steps = plans[plan, agent]
        fill_welfare(ranking, plans[plan], values, bids, welfare)
        welfare[agent] = 0.0
        fill_key(ranking, welfare, agent, keys[plan])
        fill_key(ranking, welfare, n_agents, keys[count + plan])
        ranks[plan] = -1 if steps == OUT or (gives_up and values[agent] == 0) else OUT + steps
        ranks[count + plan] = 0 if ranking.opt_out else steps if gives_up else -1
    reaches = np.empty(2 * count)
    for option in range(2 * count):
        reaches[option] = _reach(ranking, values[agent], keys, ranks, option)
    edges, heights = np.empty(2 * count + 1), np.empty(2 * count, np.int64)
    edges[0], stair = 0.0, 0
    while edges[stair] < np.inf:
        rank, reach = -1, np.inf
        for option in range(2 * count):
            is_ahead = ranks[option] > rank or (ranks[option] == rank and reaches[option] > reach)
            if is_ahead and reaches[option] > edges[stair] * (1 + TIE):
                rank, reach = ranks[option], reaches[option]
        heights[stair] = rank - OUT if rank >= OUT else OUT if ranking.opt_out else rank
        stair += 1
        edges[stair] = reach
    return Stairs(edges[: stair + 1], heights[:stair])


@kernel
def critical_bid(stairs: Stairs, bid: float, steps: int) -> float:
    """The least bid from which on, up to `bid`, the agent gets `steps`."""
    least = bid
    for stair in range(len(stairs.steps) - 1, -1, -1):
        if stairs.steps[stair] == steps and stairs.edges[stair + 1] >= least * (1 - _NEAR):
            least = min(least, stairs.edges[stair])
    return least


@kernel
def price(payment: int, stairs: Stairs, value: float, bid: float, steps: int) -> float:
    """What an agent pays under MYERSON or CRITICAL, if it bid `bid` and is served in `steps`."""
    if payment == CRITICAL:
        return critical_bid(stairs, bid, steps) * steps
    area = 0.0
    for stair in range(len(stairs.steps)):
        if 0 < stairs.steps[stair] < OUT and stairs.edges[stair + 1] > bid:
            area += stairs.steps[stair] * (stairs.edges[stair + 1] - max(bid, stairs.edges[stair]))
    return gap(value - bid * steps, area, value)
