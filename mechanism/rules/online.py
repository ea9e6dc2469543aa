"""The mechanism for agents that are released over time: one auction a round."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.parsing.source import listing
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from mechanism.outcome import Outcome
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.auctioneer import Auctioneer
from mechanism.rules.base import Bids, BuiltInRule, Decision, Seller
from mechanism.rules.exact import checked_terms
from mechanism.rules.priority_seller import PrioritySeller
from solvers.errors import NoPlanError
from solvers.model.clock import checked_limit
from solvers.model.query import Query
from solvers.model.routes import OUT, Routes, steps_of, to_plan, to_route
from solvers.objectives import Objective
from solvers.online.bookings import Bookings, checked_period


class OnlineMechanism(Seller, BuiltInRule):
    """Holds an auction among the newcomers every `period` steps, with earlier paths reserved.

    It is as truthful as its payment: an agent bids once, no earlier round depends on its bid, and
    no later round touches its path or its payment. Releases are public.

    Args:
        instance: The stream, with the true step costs. It needs the garage rules.
        period: The steps between rounds. The wait for a round is paid for as any step is.
        payment, objective, epsilon: As in `Mechanism`, for each round.
        time_limit: Seconds for each round; None for no limit.
        priority_from: A round with at least this many newcomers holds the auction of
            `PriorityMechanism`, which needs no proof. It is truthful too, and may leave agents out.
        seed: The seed of the priority auction's tolls.
    """

    def __init__(
        self,
        instance: Instance,
        period: int = 1,
        payment: str = "myerson",
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        *,
        time_limit: float | None = 60.0,
        priority_from: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(instance)
        self.period = checked_period(instance, period)
        self.query, self._payment = checked_terms(instance, payment, objective, epsilon)
        self.payment, self.objective, self.epsilon = payment, objective, self.query.epsilon
        self.time_limit = checked_limit(time_limit)
        if priority_from is not None:
            priority_from = whole_number(priority_from, "priority_from", 1)
            if payment != "myerson":
                raise InputError(
                    f"priority_from cannot be combined with the payment {payment!r}, which serves "
                    "everybody: the priority auction may not; use myerson"
                )
        self._priority_from, self._seed = priority_from or math.inf, whole_number(seed, "the seed")
        # The last bids and their routes. An audit changes one bid, and so no earlier round.
        self._last: tuple[np.ndarray, Routes] | None = None

    def open(self) -> "OpenAuctions":
        """The rounds, to be held one by one with bids that come as the agents do."""
        return OpenAuctions(self, Bookings(self.query, self.period))

    @property
    def seller(self) -> Seller:  # type: ignore[override]
        """It is its own seller, which holds the rounds one after another."""
        return self

    def round_seller(self, query: Query) -> Seller:
        """The seller of one round, whose newcomers are the agents of `query`."""
        # How many come is public, so no bid can choose the kind of auction.
        if query.motion.n_agents >= self._priority_from:
            return PrioritySeller(query, self._seed)
        return Auctioneer(query, self._payment, checked_limit(self.time_limit))

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        count = self.instance.n_agents
        pays, payments = np.isin(np.arange(count), payers), np.zeros(count)
        auctions = self.open()
        for newcomers in self._replay(auctions, bids, pays):
            decision = auctions.decide(bids[newcomers], np.flatnonzero(pays[newcomers]))
            payments[newcomers] = decision.payments
        routes = [auctions.bookings.routes[agent] for agent in range(count)]
        self._last = bids.copy(), routes
        steps = steps_of(routes)
        return Decision(routes, np.where(steps == OUT, OUT, steps - self.query.origins), payments)

    def final_routes(self, routes: Routes, steps: np.ndarray) -> Routes:
        """Each round has made its own, and no later one may touch them."""
        return routes

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        auctions = self.open()
        for newcomers in self._replay(auctions, bids, np.arange(len(bids)) == agent):
            if agent in newcomers:
                place = int(np.searchsorted(newcomers, agent))
                return auctions.seller.allocation_curve(bids[newcomers], place)
            auctions.decide(bids[newcomers], np.empty(0, np.int64))
        raise InputError(f"there is no agent {agent}")

    def _replay(
        self, auctions: "OpenAuctions", bids: np.ndarray, wanted: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Yield the newcomers of each round that the caller must hold.

        While the bids equal those of the last run, a round would end as it did then. So its routes
        are booked again without an auction, unless one of its agents is `wanted`.
        """
        last = self._last
        while len(newcomers := auctions.newcomers):
            if last is not None and (last[0][newcomers] != bids[newcomers]).any():
                last = None
            if last is None or wanted[newcomers].any():
                yield newcomers
            else:
                auctions.book([last[1][agent] for agent in newcomers])

    def __repr__(self) -> str:
        options = f"period={self.period}, payment={self.payment!r}, objective={self.objective!r}"
        return f"OnlineMechanism({self.instance!r}, {options})"


class OpenAuctions:
    """An `OnlineMechanism` between two of its rounds.

    Attributes:
        time: When the next round with a newcomer is held. After the last, when that was.
        newcomers: The numbers of the agents that bid in it, rising; none after the last.
    """

    def __init__(self, mechanism: OnlineMechanism, bookings: Bookings) -> None:
        self._mechanism, self.bookings, self.time = mechanism, bookings, 0
        self._advance()

    def _advance(self) -> None:
        if (time := self.bookings.next_time) is not None:
            self.time = time
        self.newcomers = self.bookings.open(self.time)
        for name in ("seller", "rule"):
            vars(self).pop(name, None)

    @property
    def booked(self) -> tuple[Path, ...]:
        """What is still ahead of the earlier agents' paths, and of the reserved ones."""
        plan = to_plan(self._mechanism.instance.graph, self.bookings.traffic(self.time))
        return tuple(filter(None, plan.paths))

    @cached_property
    def seller(self) -> Seller:
        if not len(self.newcomers):
            raise InputError("every round has been held")
        return self._mechanism.round_seller(self.bookings.query(self.time, self.newcomers))

    @cached_property
    def rule(self) -> BuiltInRule:
        """This round as a rule of its own, whose agents are the newcomers. It books nothing."""
        seller, stream = self.seller, self._mechanism.instance
        agents = [stream.agents[agent] for agent in self.newcomers]
        rule = BuiltInRule(stream.replace(agents=agents, reserved=self.booked))
        rule.seller, rule.epsilon = seller, self._mechanism.epsilon
        return rule

    def hold(self, bids: Bids | None = None) -> Outcome:
        """Hold the round with the newcomers' bids, by default true, and move on to the next."""
        with self._naming_the_round():
            outcome = self.rule.run(bids)
        graph = outcome.instance.graph
        self.book([to_route(graph, path) if path else None for path in outcome.plan.paths])
        return outcome

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        """Like `hold`, but on arrays, as `Seller.decide` is."""
        with self._naming_the_round():
            decision = self.seller.decide(bids, payers)
        self.book(self.seller.final_routes(decision.routes, decision.steps))
        return decision

    def book(self, routes: Routes) -> None:
        """End the round with these routes for its newcomers."""
        self.bookings.book(dict(zip(self.newcomers.tolist(), routes, strict=True)), self.time)
        self._advance()

    @contextmanager
    def _naming_the_round(self) -> Iterator[None]:
        try:
            yield
        except NoPlanError as error:
            who = f"agent{'s' * (len(self.newcomers) > 1)} {listing(self.newcomers.tolist())}"
            raise NoPlanError(f"the round at time {self.time}, for {who}: {error}") from None
