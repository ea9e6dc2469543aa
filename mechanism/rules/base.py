"""The two halves of a built-in mechanism.

A `Seller` turns arrays of bids into steps and payments, and never sees a true cost. A `BuiltInRule`
is what users hold: a seller, and the instance that says what the outcome is worth to each agent.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from fair_mapf_env.errors import PlanError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.validator import validate
from mechanism.amounts import Bids, checked_bids
from mechanism.outcome import Outcome
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.arrays import ArrayRule
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes
from solvers.routing.sipp.detours import without_detours

_MOST_ROUTES_REMEMBERED = 256


class Decision(NamedTuple):
    """One auction: the steps [n] from each agent's release or OUT, and the payments [n].

    The routes may include agents that the steps leave out, and may have detours.
    """

    routes: Routes
    steps: np.ndarray
    payments: np.ndarray


class Seller(ABC):
    """Holds auctions on arrays. It takes valid bids, and counts steps from each agent's release."""

    query: Query

    def prepare(self) -> None:  # noqa: B027
        """Do now whatever work precedes the bids, which the first auction would otherwise do."""

    @abstractmethod
    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        """One auction for `bids` [n]. Only the payments of the agents in `payers` are found."""

    def settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steps and the payments [e, n] of `decide`, for each row of `bids` [e, n]."""
        _, steps, payments = zip(*(self.decide(row, payers) for row in bids), strict=True)
        return np.array(steps), np.array(payments)

    def final_routes(self, routes: Routes, steps: np.ndarray) -> Routes:
        """The routes to drive. They are made last, so no arrival or payment depends on them."""
        trips = zip(steps.tolist(), routes, strict=True)
        return without_detours(self.query.motion, [None if k == OUT else r for k, r in trips])

    @abstractmethod
    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        """See `BuiltInRule.allocation_curve`."""

    def curves(self, bids: np.ndarray, payers: np.ndarray) -> Callable[[int, int], AllocationCurve]:
        """A function from a row of `bids` [e, n] and a place in `payers` to that agent's curve."""
        return lambda row, place: self.allocation_curve(bids[row], payers.item(place))


class BuiltInRule(ArrayRule):
    """An instance and its seller. It checks the bids that go in and the plan that comes out."""

    seller: Seller
    epsilon: float | None = None
    _has_flat_payments = True

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        # A rule with a list of plans returns the same few again and again.
        self._validated: dict[tuple[int | None, ...], tuple[Routes, Routes]] = {}

    def run(self, bids: Bids | None = None) -> Outcome:
        """Choose a plan and the payments. Equal bids give equal outcomes.

        Args:
            bids: The step cost that each agent reports; by default the true ones.

        Raises:
            NoPlanError: Everybody must be served, and no plan does so.
            NotProvedError: The time limit ran out.
        """
        instance, count = self.instance, self.instance.n_agents
        offers = checked_bids(bids, instance)
        decided, steps, payments = self.seller.decide(np.array(offers), np.arange(count))
        trips = zip(steps.tolist(), instance.releases.tolist(), strict=True)
        arrivals = tuple(None if k == OUT else k + release for k, release in trips)
        before, routes = self._validated.get(arrivals, (None, ()))
        if is_new := before is not decided:
            routes = self.seller.final_routes(decided, steps)
        outcome = Outcome(instance, offers, arrivals, tuple(payments.tolist()), routes)
        if is_new:
            self._validate(outcome)
            if len(self._validated) * count > _MOST_ROUTES_REMEMBERED:
                self._validated.clear()
            self._validated[arrivals] = decided, routes
        return outcome._named(name_of(self))

    def _validate(self, outcome: Outcome) -> None:
        try:
            validate(self.instance, outcome.plan)
        except PlanError as error:
            raise RuntimeError(f"{self!r} made an invalid plan, which is a bug: {error}") from None

    def settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Steps since release and payments [e, n] for rows of `bids` [e, n]. Only `payers` pay."""
        return self.seller.settle(bids, payers)

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        """The steps of `agent` for every bid of its own, while its rivals keep to `bids` [n]."""
        return self.seller.allocation_curve(bids, agent)

    def _describe(self) -> str:
        """The rule's name, with the options that set it apart."""
        return ""

    @property
    def has_curve(self) -> bool:
        """Whether `allocation_curve` is known. Under an envy limit it is not."""
        return self.epsilon is None


def is_ours(maker: object) -> bool:
    """Whether this class or function is one of our rules, and not a user's, or a subclass."""
    return str(getattr(maker, "__module__", "")).startswith("mechanism.rules.")


def name_of(rule: object) -> str:
    """What pictures call `rule`. A user's goes by the name of its class."""
    is_described = isinstance(rule, BuiltInRule) and is_ours(type(rule))
    return cast(BuiltInRule, rule)._describe() if is_described else type(rule).__name__
