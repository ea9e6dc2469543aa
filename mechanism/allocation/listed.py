"""Auctions over a list of plans that is known before the bids: an argmax over an array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import margin, net
from fair_mapf_env.support.jit import kernel
from mechanism.allocation.envelope import curves_over
from mechanism.payments.base import Allocation, BidRange
from mechanism.payments.curve import AllocationCurve
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes


class PlanList(NamedTuple):
    """Plans, as their steps [m, n] from each agent's release or OUT, and as their routes.

    The routes may include agents that the steps leave out.
    """

    steps: np.ndarray
    routes: Sequence[Routes]

    @staticmethod
    def of(query: Query, arrivals: np.ndarray, routes: Sequence[Routes]) -> "PlanList":
        """The given plans that `query` admits, once late optional agents are left out."""
        late = arrivals > query.motion.deadlines
        steps = arrivals - query.origins
        if not np.count_nonzero(late):
            return PlanList(steps, routes)
        if query.opt_out:
            return PlanList(np.where(late, OUT, steps), routes)
        kept = np.flatnonzero(~late.any(axis=1))
        return PlanList(steps[kept], [routes[plan] for plan in kept.tolist()])


class ListedAllocation(Allocation):
    """The first best of `plans` [m, n] for each row of `bids`. Its number is in `chosen` [e]."""

    def __init__(self, query: Query, plans: np.ndarray, bids: np.ndarray) -> None:
        self.query, self.bids, self._plans = query, bids, plans
        self._welfare = _welfare(plans, query.values, bids, query.opt_out)
        self.chosen = query.objective.best(self._welfare, query.values)
        self.steps = _steps(plans, self._welfare, self.chosen, query.opt_out)

    def curves(self, agents: np.ndarray, span: BidRange) -> AllocationCurve:
        query = self.query
        options = query.values, agents, query.objective, query.opt_out
        return curves_over(self._plans, self._welfare, *options)

    def harms(self, agents: np.ndarray) -> np.ndarray:
        return _harms(self._welfare, self.query.values, self.chosen, agents, self.query.opt_out)


@kernel
def _welfare(plans: np.ndarray, values: np.ndarray, bids: np.ndarray, opt_out: bool) -> np.ndarray:
    """Each agent's welfare [e, m, n]. With opt-out, whoever would not gain is left out."""
    welfare = np.empty((len(bids), len(plans), len(values)))
    for auction in range(len(bids)):
        for plan in range(len(plans)):
            for agent in range(len(values)):
                steps = plans[plan, agent]
                served = net(values[agent], bids[auction, agent], steps)
                is_out = steps == OUT or (opt_out and served <= 0)
                welfare[auction, plan, agent] = 0.0 if is_out else served
    return welfare


@kernel
def _steps(plans: np.ndarray, welfare: np.ndarray, chosen: np.ndarray, opt_out: bool) -> np.ndarray:
    """The steps [e, n] of the `chosen` plans."""
    steps = np.empty((len(chosen), plans.shape[1]), np.int64)
    for auction, plan in enumerate(chosen):
        for agent in range(plans.shape[1]):
            is_out = opt_out and welfare[auction, plan, agent] == 0
            steps[auction, agent] = OUT if is_out else plans[plan, agent]
    return steps


@kernel
def _harms(
    welfare: np.ndarray, values: np.ndarray, chosen: np.ndarray, agents: np.ndarray, opt_out: bool
) -> np.ndarray:
    """The most [e, p] that any plan gives the rivals of each of `agents` over the chosen one."""
    harms = np.zeros((len(chosen), len(agents)))
    for auction, best in enumerate(chosen):
        held = welfare[auction, best]
        for plan in range(welfare.shape[1]):
            other, lead, blur = welfare[auction, plan], 0.0, 0.0
            for agent in range(len(values)):
                if other[agent] != held[agent]:
                    lead += other[agent] - held[agent]
                    blur += margin(other[agent], values[agent]) + margin(held[agent], values[agent])
            for column, agent in enumerate(agents):
                gain = lead - (other[agent] - held[agent])
                if gain > blur:
                    # Only rounding could take it past the welfare of an agent that may leave.
                    gain = min(gain, held[agent]) if opt_out else gain
                    harms[auction, column] = max(harms[auction, column], gain)
    return harms
