"""The auction for fleets of any size: agents bid for their places in prioritised planning."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, listed, true_or_false, whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.problem.rules import require_garage
from mechanism.priority.orders import ORDERS
from mechanism.priority.tolls import Prior, checked_amounts
from mechanism.rules.base import BuiltInRule
from mechanism.rules.priority_seller import PrioritySeller
from solvers.model.query import Query

_MOST_ROWS = 1_000_000


def _bounded(amounts: Any, name: str) -> Any:
    """`amounts`, read to their end if they might have none."""
    return listed(amounts, name, MAX_AGENTS) if isinstance(amounts, (Iterator, range)) else amounts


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

    seller: PrioritySeller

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
        if prior is not None and tolls is not None:
            raise InputError("give a prior or tolls, not both: the prior only serves to set tolls")
        self.seed, self.order = whole_number(seed, "the seed"), order
        self.refunds = true_or_false(refunds, "refunds")
        if not callable(prior) and not isinstance(prior, str) and np.iterable(prior):
            rows = listed(prior, "the prior", _MOST_ROWS)
            prior = [_bounded(row, "a row of the prior") for row in rows]
        query = Query.of(instance, opt_out=True)
        self.seller = PrioritySeller(query, self.seed, order, prior, self.refunds)
        if tolls is not None:
            each = _bounded(tolls, "tolls") if np.iterable(tolls) else [tolls] * instance.n_agents
            self.seller.tolls = checked_amounts(each, instance.n_agents, "the tolls")

    def _describe(self) -> str:
        return f"priority{'' if self.refunds else '-no-refunds'}, {self.order} order"

    def __repr__(self) -> str:
        options = f"seed={self.seed}, order={self.order!r}, refunds={self.refunds}"
        return f"PriorityMechanism({self.instance!r}, {options})"

    @property
    def tolls(self) -> tuple[float, ...]:
        """What each agent pays if it is served, before its refund."""
        return tuple(self.seller.tolls.tolist())
