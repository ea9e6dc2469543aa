"""The mechanism for agents that are released over time: one auction a round."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.parsing.source import listing
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from mechanism.amounts import Bids, checked_bids
from mechanism.outcome import Outcome
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.any_rule import (
    Rule,
    RuleMaker,
    as_array_rule,
    as_built_in,
    checked_maker,
    curve_of,
    rule_from,
    scored_outcome,
)
from mechanism.rules.auctioneer import Auctioneer
from mechanism.rules.base import BuiltInRule, Decision, Seller, name_of
from mechanism.rules.exact import checked_terms, described_terms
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
        mechanism: In place of all but the first two, a function from an `Instance` to a rule, such
            as a class of your own. It is given each round's `OpenAuctions.instance`.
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
        mechanism: RuleMaker | None = None,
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
        self._maker = None if mechanism is None else checked_maker(mechanism, "mechanism")
        self._has_curve = self.epsilon is None
        self._round_name = described_terms(payment, self.query)
        if mechanism is not None:
            terms = payment, objective, epsilon, time_limit, priority_from, seed
            if terms != ("myerson", "welfare", None, 60, None, 0):
                raise InputError(
                    "mechanism replaces payment, objective, epsilon, time_limit, priority_from and "
                    "seed; leave those out"
                )
            first = self.open().rule
            arrays, self._round_name = as_array_rule(first), name_of(first)
            self._has_curve = arrays is not None and arrays.has_curve
            self._has_flat_payments = arrays is not None and arrays._has_flat_payments

    @property
    def has_curve(self) -> bool:
        return self._has_curve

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

    def _describe(self) -> str:
        large = f", priority from {self._priority_from}" * (self._priority_from < math.inf)
        return f"{self._round_name}, online with period {self.period}{large}"

    def __repr__(self) -> str:
        terms = f"payment={self.payment!r}, objective={self.objective!r}"
        options = terms if self._maker is None else f"mechanism={self._round_name}"
        return f"OnlineMechanism({self.instance!r}, period={self.period}, {options})"


def in_rounds(instance: Instance, maker: RuleMaker, period: int | None = None) -> OnlineMechanism:
    """The rule of `maker`, held once a round, unless it is an `OnlineMechanism` already."""
    if not isinstance(rule := rule_from(maker, instance), OnlineMechanism):
        return OnlineMechanism(instance, 1 if period is None else period, mechanism=maker)
    if period not in (None, rule.period):
        raise InputError(
            f"the mechanism holds rounds of its own, with the period {rule.period}; leave out "
            f"the period {period}"
        )
    return rule


class _RunSeller(Seller):
    """Holds a round by running a user's rule, which has no seller."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule

    def decide(self, bids: np.ndarray, payers: np.ndarray) -> Decision:
        outcome = scored_outcome(self._rule, tuple(bids.tolist()))
        arrivals = steps_of(outcome._routes)
        steps = np.where(arrivals == OUT, OUT, arrivals - outcome.instance.releases)
        return Decision(outcome._routes, steps, np.array(outcome.payments))

    def final_routes(self, routes: Routes, steps: np.ndarray) -> Routes:
        return routes

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        if (arrays := as_array_rule(self._rule)) is None:
            raise InputError(f"{name_of(self._rule)} gives no allocation curve")
        return curve_of(arrays, bids, agent)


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

    @property
    def instance(self) -> Instance:
        """This round as a problem of its own: the newcomers, with what is `booked` reserved.

        They keep their releases, as the wait for the round is paid for. So that none enters before
        the round, each one's start is reserved from its release until then.
        """
        agents = self._agents()
        latest_first = sorted(agents, key=lambda agent: -agent.release)
        since = {agent.start: agent.release for agent in latest_first if agent.release < self.time}
        waits = [Path(first, [start] * (self.time - first)) for start, first in since.items()]
        return self._mechanism.instance.replace(agents=agents, reserved=(*self.booked, *waits))

    def _agents(self) -> list[Agent]:
        self._check_open()
        return [self._mechanism.instance.agents[agent] for agent in self.newcomers]

    def _check_open(self) -> None:
        if not len(self.newcomers):
            raise InputError("every round has been held")

    @cached_property
    def seller(self) -> Seller:
        self._check_open()
        if self._mechanism._maker is None:
            return self._mechanism.round_seller(self.bookings.query(self.time, self.newcomers))
        return _RunSeller(self.rule) if (ours := as_built_in(self.rule)) is None else ours.seller

    @cached_property
    def rule(self) -> Rule:
        """This round as a rule of its own, whose agents are the newcomers. It books nothing."""
        if (maker := self._mechanism._maker) is not None:
            return rule_from(maker, self.instance)
        stream = self._mechanism.instance
        rule = BuiltInRule(stream.replace(agents=self._agents(), reserved=self.booked))
        rule.seller, rule.epsilon = self.seller, self._mechanism.epsilon
        return rule

    def hold(self, bids: Bids | None = None) -> Outcome:
        """Hold the round with the newcomers' bids, by default true, and move on to the next."""
        with self._naming_the_round():
            outcome = scored_outcome(self.rule, checked_bids(bids, self.rule.instance))
        if self._mechanism._maker is None:
            outcome._named(name_of(self._mechanism))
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
