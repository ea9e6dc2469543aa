"""The priority auction on a query: what is posted before the bids, and what follows from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from fair_mapf_env.problem.agent import break_even_costs
from fair_mapf_env.problem.tolerance import difference, exceeds
from mechanism.payments.curve import AllocationCurve
from mechanism.priority.deadlines import at_risk
from mechanism.priority.lineup import Lineup
from mechanism.priority.orders import ORDERS
from mechanism.priority.tolls import Prior, find_tolls, trial_costs
from mechanism.rules.base import Decision, Seller
from solvers.errors import NoPlanError
from solvers.model.query import Query
from solvers.model.routes import OUT


class PrioritySeller(Seller):
    """Holds the auctions of `PriorityMechanism`, which explains the options.

    The query's agents all wait in the garage. Its objective and its costs are not read.
    """

    def __init__(
        self,
        query: Query,
        seed: int = 0,
        order: str = "welfare",
        prior: Prior | None = None,
        refunds: bool = True,
    ) -> None:
        self.query = replace(query, costs=np.zeros(len(query.costs)))
        self._seed, self._refunds = seed, refunds
        self._least_steps = query.motion.soonest - query.origins
        self._order = ORDERS[order](query.values, self._least_steps)
        self._trial_costs = trial_costs(prior, query.values, self._least_steps, seed)
        self._idle: list[Lineup] = []

    @cached_property
    def tolls(self) -> np.ndarray:
        """Found on first use, unless they were set before."""
        with self._lineup() as lineup:
            return find_tolls(lineup, self.query, self._trial_costs)

    @cached_property
    def _fixed(self) -> np.ndarray:
        """The agents that cannot bid for their places, in the order of a middling bid."""
        scores = self._order.scores(break_even_costs(self.query.values, self._least_steps) / 2)
        ranked = np.argsort(-scores, kind="stable")
        return np.asarray(ranked[at_risk(self.query.motion, self._seed)[ranked]])

    @contextmanager
    def _lineup(self) -> Iterator[Lineup]:
        """Memory that no other thread is using. If an auction is interrupted, it is not reused."""
        try:
            lineup = self._idle.pop()
        except IndexError:
            lineup = Lineup(self.query, self._order, self._fixed, self._seed)
        yield lineup
        self._idle.append(lineup)

    def prepare(self) -> None:
        _ = self.tolls

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        tolls, asked = self.tolls, np.zeros(len(bids), bool)
        asked[payers] = True
        with self._lineup() as lineup:
            refunds = lineup.serve(bids, tolls, asked, self._refunds)
            routes, arrivals = lineup.routes, lineup.arrivals
        served = arrivals != OUT
        if len(late := np.flatnonzero(served & (arrivals > self.query.motion.deadlines))):
            raise NoPlanError(
                f"agent {late[0]}: these bids delay it past its deadline or the horizon, which had "
                "seemed too far to bind; to leave it out instead would reward overbidding"
            )
        steps = np.where(served, arrivals - self.query.origins, OUT)
        payments = difference(tolls, refunds, 0.0)
        return Decision(routes, steps, np.where(served & asked, payments, 0.0))

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        tolls = self.tolls
        with self._lineup() as lineup:
            menu = lineup.menu(bids, tolls, self._refunds, agent)
        # The refund on a piece is the price of all the falls that lie ahead of it.
        falls = np.append(-np.diff(menu.steps) * menu.breakpoints, 0.0)
        refunds = falls[::-1].cumsum()[::-1] * self._refunds
        return _where_served(menu, self.query.values[agent] + refunds, tolls[agent])


def _where_served(menu: AllocationCurve, gains: np.ndarray, toll: float) -> AllocationCurve:
    """`menu`, with the agent left out wherever its steps and `toll` use up that piece's gain."""
    budgets = difference(gains, toll, 0.0)
    ends: list[float] = [0.0]
    heights: list[int] = []
    pieces = [*menu.breakpoints.tolist(), np.inf], menu.steps.tolist(), budgets.tolist()
    for end, steps, budget in zip(*pieces, strict=True):
        leaves_at = budget / steps if steps else np.inf if budget > 0 else 0.0
        for until, height in ((min(leaves_at, end), steps), (end, OUT)):
            if until > ends[-1] and exceeds(until, ends[-1], toll / max(steps, 1)):
                if heights[-1:] == [height]:
                    ends[-1] = until
                else:
                    ends.append(until)
                    heights.append(height)
    return AllocationCurve(np.array(ends[1:-1]), np.array(heights))
