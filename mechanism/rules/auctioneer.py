"""The pairing of an allocation with a payment, on a query."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.support.jit import kernel
from mechanism.allocation.frontier import pareto_frontier
from mechanism.allocation.listed import ListedAllocation, PlanList
from mechanism.allocation.searched import SearchedAllocation
from mechanism.outcome import NotProvedError
from mechanism.payments.base import Allocation, BidRange, Payment
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.base import Decision, Seller
from solvers.errors import NoPlanError
from solvers.model.clock import Clock
from solvers.model.query import Query
from solvers.model.routes import OUT

_ENTRIES_AT_ONCE = 2**20


class Auctioneer(Seller):
    """Chooses the best plan of `query` for the bids, and charges `payment` for it.

    Steps count from the query's origins. Each auction has `time_limit` seconds.
    """

    def __init__(self, query: Query, payment: Payment, time_limit: float) -> None:
        self.query, self._payment, self.time_limit = query, payment, time_limit
        self._plans: PlanList | None = None
        self._is_prepared = False

    def prepare(self) -> None:
        self.plans()

    def plans(self) -> PlanList | None:
        """All the plans that can win, if they are few enough to list."""
        if not self._is_prepared:
            self._plans, self._is_prepared = self._list_plans(), True
        if self._plans is not None and len(self._plans.steps) == 0:
            raise NoPlanError.of(self.query.motion, None)
        return self._plans

    def _list_plans(self) -> PlanList | None:
        if self.time_limit == 0:
            raise NotProvedError
        if self.query.epsilon is not None:
            return None
        # A quarter of the time is enough to lose on a list that the auction can do without.
        frontier = pareto_frontier(self.query.motion, self.time_limit / 4)
        return None if frontier is None else PlanList.of(self.query, *frontier)

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        clock = Clock(self.time_limit)
        if (plans := self.plans()) is not None:
            listed = ListedAllocation(self.query, plans.steps, bids[None])
            routes = plans.routes[listed.chosen.item()]
            return Decision(routes, listed.steps[0], self._charge(listed, payers)[0])
        searched = SearchedAllocation(self.query, bids, clock)
        served = payers[searched.steps[0, payers] != OUT]
        return Decision(searched.routes, searched.steps[0], self._charge(searched, served)[0])

    def settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (plans := self.plans()) is None:
            return super().settle(bids, payers)
        # A curve compares every two plans, for every agent.
        if len(bids) > 1 and bids.size * len(plans.steps) ** 2 > _ENTRIES_AT_ONCE:
            halves = (self.settle(half, payers) for half in np.array_split(bids, 2))
            steps, payments = zip(*halves, strict=True)
            return np.concatenate(steps), np.concatenate(payments)
        listed = ListedAllocation(self.query, plans.steps, bids)
        return listed.steps, self._charge(listed, payers)

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        if self.query.epsilon is not None:
            raise InputError("under an envy limit the allocation curve is not known exactly")
        clock = Clock(self.time_limit)
        if (plans := self.plans()) is not None:
            return ListedAllocation(self.query, plans.steps, bids[None]).curve(agent)
        return SearchedAllocation(self.query, bids, clock).curve(agent)

    def curves(self, bids: np.ndarray, payers: np.ndarray) -> Callable[[int, int], AllocationCurve]:
        if (plans := self.plans()) is None:
            return super().curves(bids, payers)
        rows = max(1, _ENTRIES_AT_ONCE // (bids.shape[1] * len(plans.steps) ** 2))

        @lru_cache(maxsize=1)
        def block(first: int) -> AllocationCurve:
            listed = ListedAllocation(self.query, plans.steps, bids[first : first + rows])
            return listed.curves(payers, BidRange.ALL)

        def curve(row: int, place: int) -> AllocationCurve:
            breakpoints, steps = block(row - row % rows)
            return AllocationCurve(breakpoints[row % rows, place], steps[row % rows, place])

        return curve

    def _charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        return _spread(self._payment.charge(allocation, payers), payers, allocation.steps)


@kernel
def _spread(charges: np.ndarray, payers: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Everybody's payments [e, n], given the `charges` [e, p] of the payers that are served."""
    payments = np.zeros(steps.shape)
    for auction in range(len(steps)):
        for column, agent in enumerate(payers):
            if steps[auction, agent] != OUT:
                payments[auction, agent] = charges[auction, column]
    return payments
