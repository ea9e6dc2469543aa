"""A karma market in which each round is one trip for every agent."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment import FairMapfEnv
from fair_mapf_env.environment.draws import Draws
from fair_mapf_env.environment.pool import Pool
from fair_mapf_env.environment.reports import NO_STEPS
from fair_mapf_env.errors import whole_number
from fair_mapf_env.maps.sampling import LEAST_COST, costs_at, draw_costs
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from mechanism.bidding.batch import MOST_SLOTS
from mechanism.bidding.market import COST_FEATURES, Lots, Market
from mechanism.karma.allocation import Allocator, Allotted
from mechanism.karma.game import OWN_FEATURES, Game, Played
from mechanism.karma.terms import DEFAULT_ROUNDS, Terms
from solvers.errors import NoPlanError
from solvers.model.routes import OUT, to_plan

_TRIPS_SAMPLED, _COSTS_SAMPLED = 1024, 2**15


class Geometries:
    """What all episodes of a market share: what is known before any is drawn, or is found once.

    Attributes:
        is_fixed: Whether all rounds have the same trips.
    """

    def __init__(self, pool: Pool, terms: Terms) -> None:
        self.pool, self._iterations = pool, terms.iterations
        self.market = Market([draws.base for draws in pool.members], None)
        self.is_fixed = pool.is_single and pool.resample != "agents"
        self._kept: dict[Draws, Allocator | None] = {
            draws: None for draws in pool.members if draws.resample != "agents"
        }
        self.usual_costs = np.maximum(self._mean_costs(terms), LEAST_COST)
        first = pool.members[0]
        if self.is_fixed:
            tried = self.allocator(first, first.base).allot(
                np.ones((1, pool.n_agents)), np.zeros(1)
            )
            if tried.routes is None and tried.is_exact:
                raise NoPlanError.of(first.base, None)

    def _mean_costs(self, terms: Terms) -> np.ndarray:
        """Each agent's own if its trip is fixed, and otherwise that of all."""
        pool, rng = self.pool, np.random.default_rng(0)
        count = 1 if self.is_fixed else -(-_TRIPS_SAMPLED // pool.n_agents)
        trips = [pool.pick_with(rng).draw(rng) for _ in range(count)]
        values = np.array([trip.values for trip in trips])
        distances = np.array([trip.distances for trip in trips])
        if terms.costs is None:
            costs = costs_at(np.array(0.5), values, distances)
        else:
            times = -(-_COSTS_SAMPLED // values.size)
            costs = terms.costs(values.repeat(times, 0), distances.repeat(times, 0), rng)
        return costs.mean(axis=0) if self.is_fixed else np.full(pool.n_agents, costs.mean())

    def fixed_plans(self) -> np.ndarray | None:
        """The steps [m, n] of all plans that can win, if the trips are fixed and those are few."""
        first = self.pool.members[0]
        return self.allocator(first, first.base).listed if self.is_fixed else None

    def allocator(self, draws: Draws, instance: Instance) -> Allocator:
        """That for an `instance` that came from `draws`."""
        is_kept = draws in self._kept
        found = self._kept.get(draws) or Allocator(instance, is_kept, self._iterations)
        if is_kept:
            self._kept[draws] = found
        return found


class TripGame(Game):
    """`size` episodes, drawn from the pool of `geometries`; or one, that the `core` draws.

    Attributes:
        trips: The agents of the present round. Their `costs` are not those of the market.
    """

    BLANK_FACTS: ClassVar = {"steps": NO_STEPS, "delay": NO_STEPS, "is_exact": False}

    trips: Lots

    def __init__(
        self, terms: Terms, geometries: Geometries, size: int = 1, core: FairMapfEnv | None = None
    ) -> None:
        pool, market = geometries.pool, geometries.market
        size = whole_number(size, "the number of episodes", 1, MOST_SLOTS // pool.n_agents)
        super().__init__(terms, size, terms.rounds or DEFAULT_ROUNDS)
        self.geometries, self.usual_costs, self._core = geometries, geometries.usual_costs, core
        features = market.observation_space.shape[0] - COST_FEATURES + OWN_FEATURES
        self.observation_space = Box(-1, 1, (features,), np.float32)
        self.state_space = Box(-1, 1, (market.facts_per_agent * pool.n_agents,), np.float32)
        self._rng = np.random.default_rng()
        self._allocators: list[Allocator] = []
        self._is_on_fixed_trips = False
        self._last: tuple[Instance, Allotted] | None = None
        self._drawn = pool.members[0].base
        self.costs = np.tile(self._drawn.step_costs, (size, 1))

    def batch(self, size: int) -> "TripGame":
        return TripGame(self.terms, self.geometries, size)

    def _begin(self, seed: int | None, options: Any) -> None:
        if seed is not None and self._core is None:
            self._rng = np.random.default_rng(whole_number(seed, "the seed"))
        self._last = None
        self._draw(seed, options)

    def _go_on(self) -> None:
        self._draw(None, None)

    def _draw(self, seed: int | None, options: Any) -> None:
        pool, rng = self.geometries.pool, self._rng
        given = pool.asked_for(options, self.size)
        is_fixed = self.geometries.is_fixed and not any(given)
        if self._core is not None:
            instances = [self._core.new_episode(seed, options)]
            sources, rng = [self._core.draws], self._core.np_random
        elif is_fixed:
            sources, instances = pool.members, [pool.members[0].base]
        else:
            sources = [draws or pool.pick_with(rng) for draws in given]
            instances = [draws.draw(rng) for draws in sources]
        if not (is_fixed and self._is_on_fixed_trips):
            self._set_trips(sources, instances)
        self._drawn, self._is_on_fixed_trips = instances[0], is_fixed
        distribution = self.terms.costs
        if distribution is None and self._core is None and is_fixed and pool.resample == "costs":
            distribution = draw_costs
        if distribution is None:
            costs = np.array([instance.step_costs for instance in instances])
            self.costs = costs.repeat(self.size // len(instances), axis=0)
        else:
            self.costs = distribution(self.trips.values, self.trips.distances, rng)
            # An instance that was asked for is played as it is.
            for episode in (e for e, draws in enumerate(given) if draws is not None):
                self.costs[episode] = instances[episode].step_costs
        self._lots = rng.random(self.size)

    def _set_trips(self, sources: list[Draws], instances: list[Instance]) -> None:
        market, times = self.geometries.market, self.size // len(instances)
        self._allocators = list(map(self.geometries.allocator, sources, instances))
        self.trips = Lots(*(facts.repeat(times, axis=0) for facts in market.lots(instances)))
        self._facts = market.observe(self.trips)[..., COST_FEATURES:]

    def allot(self, bids: np.ndarray) -> Allotted:
        """What `bids` would get in the present round, with its lot. Nothing is played."""
        if len(self._allocators) == 1:
            return self._allocators[0].allot(bids, self._lots)
        rows = zip(self._allocators, bids[:, None], self._lots[:, None], strict=True)
        each = [allocator.allot(own, lot) for allocator, own, lot in rows]
        steps = np.concatenate([one.steps for one in each])
        return Allotted(steps, each[0].routes, all(one.is_exact for one in each))

    def _play(self, bids: np.ndarray) -> tuple[np.ndarray, Played]:
        allotted, trips = self.allot(bids), self.trips
        self._last, steps = (self._drawn, allotted), allotted.steps
        # Without a plan, nobody travels or pays.
        is_served = steps != OUT
        rewards = np.where(is_served, (trips.values - self.costs * steps) * self.terms.wealth, 0.0)
        facts = {
            "steps": np.where(is_served, steps + trips.releases, OUT),
            "delay": np.where(is_served, steps - trips.distances, OUT),
            "is_exact": np.full(bids.shape, allotted.is_exact),
        }
        return bids * is_served, Played(rewards, facts)

    def _public_facts(self) -> np.ndarray:
        return self._facts

    def state(self) -> np.ndarray:
        return self.geometries.market.public_facts(self.trips)[0].ravel()

    def instance(self) -> Instance:
        drawn, wealth, costs = self._drawn, self.terms.wealth, self.costs[0]
        if (wealth == 1).all():
            return drawn.with_costs(costs.tolist())
        scaled = zip(drawn.agents, drawn.values * wealth, costs * wealth, strict=True)
        return drawn.replace(agents=[replace(a, value=v, step_cost=c) for a, v, c in scaled])

    def plan(self) -> Plan | None:
        if self._last is None or (routes := self._last[1].routes) is None:
            return None
        return to_plan(self._last[0].graph, routes)
