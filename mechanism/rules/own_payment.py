"""A user's payment on one of our allocations, written for one agent at a time."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, shown
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.tolerance import SLACK
from mechanism.amounts import is_payment
from mechanism.payments.curve import AllocationCurve
from mechanism.rule_error import RuleError
from mechanism.rules.any_rule import as_built_in, blaming_the_rule
from mechanism.rules.base import BuiltInRule, Decision, Seller
from mechanism.rules.exact import Mechanism
from solvers.model.routes import OUT, Routes


class Piece(NamedTuple):
    """Any bid between `low` and `high` gets `steps`, or is left out if that is None."""

    low: float
    high: float
    steps: int | None


@dataclass(slots=True)
class ServedAgent:
    """All that a payment may know of an agent that the plan serves. Its true cost is not here.

    Attributes:
        number: Its place in the instance, in `bids` and in `all_steps`.
        value: What its arrival is worth to it.
        distance: The fewest steps that it needs alone.
        bid: The step cost that it reported.
        steps: The steps that the plan gives it, from its release.
        base_payment: What it would pay under the rule that made the plan.
        bids: Everybody's bids.
        all_steps: Everybody's steps, with None for an agent that is left out.
    """

    number: int
    value: float
    distance: int
    bid: float
    steps: int
    base_payment: float
    bids: tuple[float, ...]
    all_steps: tuple[int | None, ...]
    _curves: Callable[[int, int], AllocationCurve] = field(repr=False, compare=False)
    _place: tuple[int, int] = field(repr=False, compare=False)

    @property
    def delay(self) -> int:
        """Its steps beyond its distance."""
        return self.steps - self.distance

    @property
    def curve(self) -> list[Piece]:
        """Its allocation curve: what each bid from 0 up would get, against these rivals."""
        breakpoints, steps = self._curves(*self._place)
        heights, pieces, low = steps.tolist(), [], 0.0
        ends = zip([*breakpoints.tolist(), math.inf], heights, [*heights[1:], None], strict=True)
        for high, height, following in ends:
            if height != following:
                pieces.append(Piece(low, high, None if height == OUT else height))
                low = high
        return pieces

    @property
    def critical_bid(self) -> float:
        """The least bid from which on, up to its own, it gets the same steps."""
        for low, high, steps in self.curve:
            # A bid on a breakpoint belongs to the side whose steps the tie gave it.
            if steps == self.steps and high >= self.bid * (1 - SLACK):
                return min(low, self.bid)
        return self.bid


class PaymentRule(BuiltInRule):
    """A payment of your own on one of our allocations. It works wherever our rules do.

    Write `payment`. To change who is served and when, write `base` too.

    >>> class PayAsBid(PaymentRule):
    ...     def payment(self, agent):
    ...         return agent.bid * agent.steps
    """

    _has_flat_payments = False

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        if (base := as_built_in(made := self.base(instance))) is None:
            raise InputError(
                f"{type(self).__name__}.base must return one of our rules, such as "
                f"Mechanism(instance), not {type(made).__name__}"
            )
        if base.instance.n_agents != instance.n_agents:
            raise InputError(f"{type(self).__name__}.base must keep the agents of its instance")
        self._base, self.epsilon = base, base.epsilon

    def base(self, instance: Instance) -> BuiltInRule:
        """The rule that makes the plan. By default it serves everybody, for the most welfare."""
        return Mechanism(instance, "none")

    @abstractmethod
    def payment(self, agent: ServedAgent) -> float:
        """What `agent` pays; below 0, what it is paid. An agent that is left out pays nothing."""

    @property
    def seller(self) -> Seller:  # type: ignore[override]
        return _Charging(self, self._base.seller)

    @property
    def has_curve(self) -> bool:
        return self._base.has_curve

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.instance!r})"


class _Charging(Seller):
    """Plans as `base` does, and charges what `rule` asks."""

    def __init__(self, rule: PaymentRule, base: Seller) -> None:
        self._rule, self._base, self.query = rule, base, base.query

    def prepare(self) -> None:
        self._base.prepare()

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        routes, steps, payments = self._base.decide(bids, payers)
        charged = self._charge(bids[None], payers, steps[None], payments[None])
        return Decision(routes, steps, charged[0])

    def settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps, payments = self._base.settle(bids, payers)
        return steps, self._charge(bids, payers, steps, payments)

    def final_routes(self, routes: Routes, steps: np.ndarray) -> Routes:
        return self._base.final_routes(routes, steps)

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        return self._base.allocation_curve(bids, agent)

    def _charge(
        self, bids: np.ndarray, payers: np.ndarray, steps: np.ndarray, base_payments: np.ndarray
    ) -> np.ndarray:
        """The payments [e, n], in place of `base_payments` [e, n]."""
        instance, payment = self._rule.instance, self._rule.payment
        values, distances = instance.values.tolist(), instance.distances.tolist()
        curves, charged = self._base.curves(bids, payers), np.zeros(bids.shape)
        numbers, all_steps = payers.tolist(), np.where(steps == OUT, None, steps)  # type: ignore[call-overload]
        auctions = map(tuple, bids.tolist()), map(tuple, all_steps.tolist()), base_payments.tolist()
        for row, (offers, given, before) in enumerate(zip(*auctions, strict=True)):
            for place, i in enumerate(numbers):
                if given[i] is None:
                    continue
                own = values[i], distances[i], offers[i], given[i], before[i]
                try:
                    paid = payment(ServedAgent(i, *own, offers, given, curves, (row, place)))
                except Exception:
                    with blaming_the_rule(instance, offers):
                        raise
                if not is_payment(paid):
                    fault = f"charged agent {i} {shown(paid)}, where payment() must return"
                    raise RuleError(f"{fault} one finite number", instance, offers)
                charged[row, i] = paid
        return charged
