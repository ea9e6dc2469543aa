"""The two halves of a built-in mechanism.

A `Seller` turns arrays of bids into steps and payments, and never sees a true cost. A `BuiltInRule`
is what users hold: a seller, and the instance that says what the outcome is worth to each agent.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from fair_mapf_env.errors import InputError, PlanError, listed
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.problem.validator import validate
from mechanism.outcome import Outcome
from mechanism.payments.curve import AllocationCurve
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes
from solvers.routing.sipp.detours import without_detours

Bids = Iterable[float] | Mapping[str, float]

_MOST_ROUTES_REMEMBERED = 256


def checked_bids(bids: Bids | None, instance: Instance) -> tuple[float, ...]:
    """One valid bid for each agent, from a sequence or a dict keyed `agent_0`, `agent_1`, ...

    None stands for the true costs.
    """
    if bids is None:
        return tuple(instance.step_costs.tolist())
    n_agents = instance.n_agents
    given: list[object]
    if isinstance(bids, Mapping):
        names = dict.fromkeys(f"agent_{agent}" for agent in range(n_agents))
        if strangers := [name for name in bids if name not in names]:
            raise InputError(f"a bid is for {strangers[0]!r}, not agent_0 to agent_{n_agents - 1}")
        given = [bids.get(name) for name in names]
    elif isinstance(bids, (str, bytes, set, frozenset)) or not np.iterable(bids):
        raise InputError(f"bids must be a sequence with a number for each agent, not {bids!r:.60}")
    else:
        given = list(listed(bids, "bids", MAX_AGENTS))
    if len(given) != n_agents:
        missing = f"; the bid of agent {len(given)} is missing" if len(given) < n_agents else ""
        raise InputError(f"got {len(given)} bids for {n_agents} agents{missing}")
    for agent, bid in enumerate(given):
        if bid is None:
            raise InputError(f"agent {agent}: the bid is missing")
    return tuple(amount(bid, f"agent {agent}: the bid") for agent, bid in enumerate(given))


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


class BuiltInRule:
    """An instance and its seller. It checks the bids that go in and the plan that comes out."""

    seller: Seller
    epsilon: float | None = None

    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        self._instance = instance
        # A rule with a list of plans returns the same few again and again.
        self._validated: dict[tuple[int | None, ...], tuple[Routes, Routes]] = {}

    @property
    def instance(self) -> Instance:
        """The problem. Its step costs are the true ones, and only the utilities depend on them."""
        return self._instance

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
        return outcome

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

    def with_costs(self, step_costs: Iterable[float]) -> Self:
        """The same rule for agents with other true costs. Work done before the bids is kept."""
        changed = copy.copy(self)
        changed._instance = self.instance.with_costs(step_costs)
        return changed

    @property
    def has_curve(self) -> bool:
        """Whether `allocation_curve` is known. Under an envy limit it is not."""
        return self.epsilon is None
