"""The PettingZoo environment in which agents bid as they are released, round after round."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fair_mapf_env.environment.pool import Pool
from fair_mapf_env.environment.reports import Infos, Observations, Step
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from mechanism.bidding.base import BiddingEnv
from mechanism.bidding.batch import Auctions, Batch
from mechanism.bidding.infos import columns_of, infos_of
from mechanism.bidding.market import Teams
from mechanism.bidding.online_market import OnlineMarket
from mechanism.rules.any_rule import Rule, RuleMaker, checked_maker, utilities
from mechanism.rules.online import OnlineMechanism, OpenAuctions, in_rounds
from solvers.errors import NoPlanError
from solvers.model.routes import OUT, to_plan

_OnlineMaker = Callable[[Instance], OnlineMechanism]


class OnlineBiddingWrapper(BiddingEnv):
    """Makes each step one round of an `OnlineMechanism`, over the streams that `env` draws.

    `agents` are the round's newcomers. Each bids once, is rewarded with its utility and is
    terminated; the next round's newcomers join in the same step. An agent observes its own step
    cost, the public facts of its round and the traffic already booked. If a round's bids admit no
    plan, none of its newcomers travels or pays.

    Args:
        env: A `fair_mapf_env.parallel_env()` with a `rate`, or with an instance that has releases.
        period: As in `OnlineMechanism`.
        payment: As in `OnlineMechanism`.
        objective: As in `OnlineMechanism`.
        epsilon: As in `OnlineMechanism`.
        max_bid: The ceiling for everybody; by default each agent's value / distance.
        mechanism: In place of `payment`, `objective` and `epsilon`, a function from an `Instance`
            to the rule of one round, or to a whole `OnlineMechanism`.
    """

    _market: OnlineMarket

    def __init__(
        self,
        env: Any,
        period: int = 1,
        payment: str = "myerson",
        objective: str = "welfare",
        epsilon: float | None = None,
        *,
        max_bid: float | None = None,
        mechanism: RuleMaker | None = None,
    ) -> None:
        super().__init__(env, "fair_mapf_online_bidding_v0")
        if mechanism is None:
            terms: dict[str, Any] = {"payment": payment, "objective": objective, "epsilon": epsilon}
            self._maker: _OnlineMaker = partial(OnlineMechanism, period=period, **terms)
            OnlineMechanism(self.instance, period, **terms)
        elif (payment, objective, epsilon) != ("myerson", "welfare", None):
            raise InputError("mechanism replaces payment, objective and epsilon; leave those out")
        else:
            own = checked_maker(mechanism, "mechanism")
            self._maker = partial(in_rounds, maker=own, period=None if period == 1 else period)
        self._open(OnlineMarket([self.instance], max_bid))
        self._begin(self.instance)

    def _begin(self, instance: Instance) -> None:
        # If the rule refuses the instance, the last episode must not go on with it.
        self.agents = []
        self._rule = self._maker(instance)
        self._auctions, self._lots = self._rule.open(), self._market.lots([instance])
        self._seen: Observations = {}

    @property
    def rule(self) -> OnlineMechanism:
        """This episode's mechanism, for `audit`. It holds the whole stream and its true costs."""
        return self._rule

    @property
    def time(self) -> int:
        """The time of the round in which `agents` bid."""
        return self._auctions.time

    @property
    def booked(self) -> tuple[Path, ...]:
        """What is still ahead of the paths that earlier rounds gave."""
        return self._auctions.booked

    @property
    def plan(self) -> Plan:
        """The paths given so far, with None for agents that were left out or have yet to bid."""
        routes = self._auctions.bookings.routes
        return to_plan(self.instance.graph, [routes.get(i) for i in range(self.max_num_agents)])

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Draw the next stream, as `env.reset` would, and open its first round."""
        self._begin(self._core.new_episode(seed, options))
        if seed is not None:
            # A caller seeds the action spaces of the agents that it sees, and the rest join later.
            for number, space in enumerate(self.action_spaces.values()):
                space.seed(int(seed) + number)
        self._has_begun = True
        return self._welcome(), self._infos_before_bidding(self.agents)

    def _welcome(self) -> Observations:
        """Make the newcomers of the open round the live agents, and return what they see."""
        self.agents = [self.possible_agents[number] for number in self._auctions.newcomers]
        graph = self.instance.graph
        seen = self._market.observe_round(graph, self._lots, self._auctions) if self.agents else ()
        self._seen = dict(zip(self.agents, seen, strict=True))
        return self._seen.copy()

    def step_bids(self, bids: np.ndarray) -> Step:
        bidders, numbers, instance = self._seen, self._auctions.newcomers, self.instance
        steps, payments = _hold(self._auctions, bids, np.arange(len(bids)))
        kept = utilities(instance.values[numbers], instance.step_costs[numbers], steps, payments)
        arrivals = steps + instance.releases[numbers]
        told = infos_of(columns_of(bids, arrivals, payments, kept, self._core.numeric_infos))
        observations = bidders | self._welcome()
        return (
            observations,
            dict(zip(bidders, kept.tolist(), strict=True)) | dict.fromkeys(self.agents, 0.0),
            {name: name in bidders for name in observations},
            dict.fromkeys(observations, False),
            dict(zip(bidders, told, strict=True)) | self._infos_before_bidding(self.agents),
        )

    def state(self) -> np.ndarray:
        """The public facts of every agent that has been released, and zeros for the rest."""
        self._check_begun("state")
        is_released = self._lots.releases[0, :, None] <= self.time
        facts = self._market.public_facts(self._lots)[0]
        return np.where(is_released, facts, np.float32(0)).ravel()

    def batch(self, size: int, rivals: str) -> Batch:
        return OnlineBatch(self._market, self._core.pool, size, rivals, self._maker)


def _hold(
    auctions: OpenAuctions, bids: np.ndarray, payers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Hold the open round, and return its steps and payments."""
    try:
        decision = auctions.decide(bids, payers)
        return decision.steps, decision.payments
    except NoPlanError:
        auctions.book([None] * len(bids))
        return np.full(len(bids), OUT), np.zeros(len(bids))


class OnlineBatch(Batch):
    """Streams in which all agents can bid at once, as their rounds are laid out beforehand.

    An agent's reward depends on earlier rounds only through the traffic that they booked. Here that
    traffic comes from truthful bids, and `rivals` says whom an agent meets in its own round.
    """

    market: OnlineMarket

    def __init__(
        self, market: OnlineMarket, pool: Pool, size: int, rivals: str, maker: _OnlineMaker
    ) -> None:
        super().__init__(market, pool, Teams((), ()), size, rivals)
        self._maker, self._first = maker, pool.members[0].base

    def draw(self, rng: np.random.Generator, options: object = None) -> np.ndarray:
        streams = [instance for _, instance in self._next_instances(rng, options)]
        self.lots, self.auctions, self._first = self.market.lots(streams), [], streams[0]
        shape = (*self.lots.costs.shape, *self.market.observation_space.shape)
        observations = np.empty(shape, np.float32)
        for episode, stream in enumerate(streams):
            auctions, lots = self._maker(stream).open(), self.market.lots([stream])
            while len(newcomers := auctions.newcomers):
                observations[episode, newcomers] = self.market.observe_round(
                    stream.graph, lots, auctions
                )
                self.auctions.append(
                    Auctions(auctions.rule, slice(episode, episode + 1), newcomers)
                )
                _hold(auctions, stream.step_costs[newcomers], np.arange(0))
        return observations

    def first_rule(self) -> Rule:
        return self._maker(self._first)
