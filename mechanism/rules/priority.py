"""The auction for fleets of any size: agents bid for their places in prioritised planning."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.rules import require_garage
from fair_mapf_env.problem.tolerance import difference, exceeds, merge_ties
from mechanism.payments.curve import AllocationCurve
from mechanism.priority.deadlines import at_risk
from mechanism.priority.lineup import Lineup
from mechanism.priority.orders import ORDERS, Order
from mechanism.priority.tolls import Prior, checked_amounts, find_tolls, trial_costs
from mechanism.rules.base import BuiltInRule, Decision
from solvers.errors import NoPlanError
from solvers.motion import Motion
from solvers.routes import OUT


class _Posted:
    """All that is settled before the bids. It is shown no true cost."""

    def __init__(self, motion: Motion, values: np.ndarray, order: Order, seed: int) -> None:
        self._motion, self._values, self._order, self._seed = motion, values, order, seed
        self._idle: list[Lineup] = []
        self.trial_costs = np.empty(0)

    @cached_property
    def fixed(self) -> np.ndarray:
        """The agents that cannot bid for their places, in the order of a middling bid."""
        scores = self._order.scores(self._values / np.maximum(self._motion.distances, 1) / 2)
        ranked = np.argsort(-merge_ties(scores), kind="stable")
        return np.asarray(ranked[at_risk(self._motion, self._seed)[ranked]])

    @cached_property
    def tolls(self) -> np.ndarray:
        with self.lineup() as lineup:
            return find_tolls(lineup, self._values, self.trial_costs)

    @contextmanager
    def lineup(self) -> Iterator[Lineup]:
        """Memory that no other thread is using. If an auction is interrupted, it is not reused."""
        try:
            lineup = self._idle.pop()
        except IndexError:
            lineup = Lineup(self._motion, self._values, self._order, self.fixed, self._seed)
        yield lineup
        self._idle.append(lineup)


class PriorityMechanism(BuiltInRule):
    """Routes the agents one at a time, in falling order of a score that rises with the bid.

    Each takes its earliest route past those ahead. It pays a toll that is posted before the bids,
    less a refund: for each step of its delay, the least bid that would have spared it that step. It
    is served if its reported utility is then positive. The rule is truthful and individually
    rational. The tolls cover the refunds on average only, and only if the prior is right.

    An agent whose deadline may bind goes before all others, whatever it bids.

    Args:
        instance: The problem, with the true step costs, under the garage rules.
        seed: Seeds the trials that set the tolls, and the choice among equal routes.
        order: `welfare` scores `bid / sqrt(distance)`. `fair` scores the share of its best welfare
            that a step costs the agent, `bid / (value - bid * distance)`.
        prior: What is publicly believed of the costs: a function from a NumPy `Generator` to a cost
            for each agent, or rows of such costs. By default each is uniform below value/distance.
        tolls: Your own tolls instead: one for all, or one for each agent.
        refunds: False gives a control with the same order and tolls, in which overbidding pays.
    """

    def __init__(
        self,
        instance: Instance,
        seed: int = 0,
        *,
        order: str = "welfare",
        prior: Prior | None = None,
        tolls: float | Iterable[float] | None = None,
        refunds: bool = True,
    ) -> None:
        super().__init__(instance)
        require_garage(instance.rules, "the priority mechanism")
        if not isinstance(order, str) or order not in ORDERS:
            raise InputError(f"unknown order {order!r}; use {' or '.join(ORDERS)}")
        self.seed, self.order, self.refunds = whole_number(seed, "the seed"), order, bool(refunds)
        facts, count = (instance.values, instance.distances), instance.n_agents
        self._posted = _Posted(Motion.of(instance), facts[0], ORDERS[order](*facts), self.seed)
        if tolls is None:
            self._posted.trial_costs = trial_costs(prior, *facts, self.seed)
        elif prior is None:
            each = tolls if np.iterable(tolls) else [tolls] * count
            self._posted.tolls = checked_amounts(each, count, "the tolls")
        else:
            raise InputError("give a prior or tolls, not both: the prior only serves to set tolls")

    def __repr__(self) -> str:
        options = f"seed={self.seed}, order={self.order!r}, refunds={self.refunds}"
        return f"PriorityMechanism({self.instance!r}, {options})"

    @property
    def tolls(self) -> tuple[float, ...]:
        """What each agent pays if it is served, before its refund."""
        return tuple(self._posted.tolls.tolist())

    def prepare(self) -> None:
        _ = self._posted.tolls

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        tolls, asked = self._posted.tolls, np.zeros(len(bids), bool)
        asked[payers] = True
        with self._posted.lineup() as lineup:
            refunds = lineup.serve(bids, tolls, asked, self.refunds)
            routes, arrivals = lineup.routes, lineup.arrivals
        served = arrivals != OUT
        for agent in np.flatnonzero(served & (arrivals > self.instance.deadlines))[:1]:
            raise NoPlanError(
                f"agent {agent}: these bids delay it past its deadline or the horizon, which had "
                "seemed too far to bind; to leave it out instead would reward overbidding"
            )
        steps = np.where(served, arrivals - self.instance.releases, OUT)
        return Decision(routes, steps, np.where(served & asked, difference(tolls, refunds), 0.0))

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        tolls = self._posted.tolls
        with self._posted.lineup() as lineup:
            menu = lineup.menu(bids, tolls, self.refunds, agent)
        # The refund on a piece is the price of all the falls that lie ahead of it.
        falls = np.append(-np.diff(menu.steps) * menu.breakpoints, 0.0)
        refunds = falls[::-1].cumsum()[::-1] * self.refunds
        return _where_served(menu, difference(self.instance.values[agent] + refunds, tolls[agent]))


def _where_served(menu: AllocationCurve, budgets: np.ndarray) -> AllocationCurve:
    """`menu`, with the agent left out wherever its steps would cost it that piece's budget."""
    ends: list[float] = [0.0]
    heights: list[int] = []
    pieces = [*menu.breakpoints.tolist(), np.inf], menu.steps.tolist(), budgets.tolist()
    for end, steps, budget in zip(*pieces, strict=True):
        leaves_at = budget / steps if steps else np.inf if budget > 0 else 0.0
        for until, height in ((min(leaves_at, end), steps), (end, OUT)):
            if until > ends[-1] and exceeds(until, ends[-1]):
                if heights[-1:] == [height]:
                    ends[-1] = until
                else:
                    ends.append(until)
                    heights.append(height)
    return AllocationCurve(np.array(ends[1:-1]), np.array(heights))
