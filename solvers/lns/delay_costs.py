"""What each agent has to lose by a delay: the guide of Fair-LNS's orders and moves.

Every amount here is a ratio of the query's amounts, rounded well above a float's own error. So the
kernels see the very same numbers in any units, and take the same turns.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import merge_ties
from fair_mapf_env.support.jit import leaf
from solvers.model.query import Query
from solvers.model.routes import OUT
from solvers.model.windows import Windows

_BITS = 30


class DelayCosts(NamedTuple):
    """What a move may do, as arrays [n]. It guides; the objective alone decides what is best.

    Attributes:
        earliest, latest, optional: An agent arrives in this window, or is left out if it may be.
        rates, patience: Each step past `earliest`, up to `patience` steps, is a loss of `rate`.
        ceilings, costs: Its score at `earliest`, and what each further step takes off that.
    """

    earliest: np.ndarray
    latest: np.ndarray
    optional: np.ndarray
    rates: np.ndarray
    patience: np.ndarray
    ceilings: np.ndarray
    costs: np.ndarray


@leaf
def _delay(delay_costs: DelayCosts, agent: int, steps: int) -> float:
    return float(min(steps - delay_costs.earliest[agent], delay_costs.patience[agent]))


@leaf
def loss(delay_costs: DelayCosts, agent: int, steps: int) -> float:
    """What it is reckoned to cost that an agent arrives at `steps`, which may be `OUT`."""
    return float(delay_costs.rates[agent] * _delay(delay_costs, agent, steps))


@leaf
def score(delay_costs: DelayCosts, agent: int, steps: int) -> float:
    return float(
        delay_costs.ceilings[agent] - delay_costs.costs[agent] * _delay(delay_costs, agent, steps)
    )


def rounded(ratios: np.ndarray) -> np.ndarray:
    """Ratios without the last bits, in which a change of units shows.

    >>> rounded(np.array([0.3 / 0.1, 3 / 1])).tolist()
    [3.0, 3.0]
    """
    fractions, exponents = np.frexp(ratios)
    return np.asarray(np.ldexp(np.rint(np.ldexp(fractions, _BITS)), exponents - _BITS))


def unit_of(amounts: np.ndarray) -> float:
    """The median of the positive `amounts`, which a few outliers cannot move; 1 if none is."""
    positive = np.sort(amounts[amounts > 0])
    return positive.item(len(positive) // 2) if len(positive) else 1.0


def delay_costs_for(query: Query, windows: Windows, scores: np.ndarray) -> DelayCosts:
    """The delay costs within `windows`, with delays reckoned as they matter at `scores` [n]."""
    ceilings = merge_ties(query.welfare(windows.first), query.values)
    # Even one whose steps are free has something to lose by being left out.
    costs = np.where(query.optional, np.maximum(query.costs, ceilings / 2**_BITS), query.costs)
    rates, unit = costs * query.objective.slopes(scores), unit_of(costs)
    if query.weights is not None:
        rates = rates * query.weights
    patience = np.full(len(rates), float(OUT))
    np.divide(ceilings, costs, out=patience, where=query.optional & (costs > 0))
    return DelayCosts(
        np.array(windows.earliest, np.int64),
        np.array(windows.latest, np.int64),
        np.array(windows.optional, bool),
        *map(rounded, (rates / unit_of(rates), patience, ceilings / unit, costs / unit)),
    )


def first_order(
    query: Query, delay_costs: DelayCosts, room: np.ndarray, usual_delay: float = 0
) -> np.ndarray:
    """The agents with most to lose by a delay, for the `room` [n] that they take, go first.

    Before them go those that stand on the map, and then those that must be served. An optional
    agent whom the `usual_delay` would leave with nothing has little to lose.
    """
    if query.epsilon is not None:
        urgency = (delay_costs.earliest - delay_costs.latest).astype(float)
    elif query.objective.floor_first and not query.opt_out:
        # The inverse of how long each can wait before it is well below the worst off.
        depth = len(room) ** 0.5 / 2
        urgency = delay_costs.costs / (delay_costs.ceilings - delay_costs.ceilings.min() + depth)
    else:
        share = np.minimum(1, delay_costs.patience / (2 * usual_delay)) if usual_delay else 1
        urgency = delay_costs.rates * share / np.sqrt(room)
    return np.lexsort((room, -urgency, delay_costs.optional, ~query.motion.standing))
