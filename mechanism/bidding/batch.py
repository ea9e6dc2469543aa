"""Many bidding episodes as arrays."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.draws import Draws
from fair_mapf_env.environment.pool import Pool
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.maps.sampling import draw_costs
from fair_mapf_env.problem.instance import Instance
from mechanism.bidding.market import COST_FEATURES, Lots, Market, Teams
from mechanism.rules.any_rule import (
    Rule,
    RuleMaker,
    as_array_rule,
    as_built_in,
    rule_from,
    settle_or_leave_out,
    utilities,
)

RIVALS = ("learners", "truthful")

MOST_SLOTS = 2**22
_THREADS, _RULES_AT_ONCE = 2, 8


class Auctions(NamedTuple):
    """Auctions that share a rule: one in each of `episodes`, among `agents`."""

    rule: Rule
    episodes: slice
    agents: slice | np.ndarray


class Settled(NamedTuple):
    """What bids got [e, n]. `steps` count from each release, and are OUT for one left out."""

    steps: np.ndarray
    payments: np.ndarray
    utilities: np.ndarray
    rewards: np.ndarray


class Batch(ABC):
    """`size` episodes at a time, in each of which every agent bids once.

    Attributes:
        lots: The agents of the present episodes.
        auctions: Who bids against whom in them, and under what rule.
        draws_only_costs: Whether an agent's observation changes with nothing but its own cost.
    """

    lots: Lots
    auctions: list[Auctions]
    draws_only_costs = False

    def __init__(self, market: Market, pool: Pool, teams: Teams, size: int, rivals: str) -> None:
        if not isinstance(rivals, str) or rivals not in RIVALS:
            raise InputError(f"rivals must be {' or '.join(RIVALS)}, not {rivals!r}")
        self.size = whole_number(size, "the number of episodes", 1, MOST_SLOTS // pool.n_agents)
        self.market, self.pool, self.teams, self.rivals = market, pool, teams, rivals

    @abstractmethod
    def draw(self, rng: np.random.Generator, options: object = None) -> np.ndarray:
        """Begin new episodes, and return their observations [e, n, size].

        `options` are those of `BatchedEnv.reset`.
        """

    def _next_instances(
        self, rng: np.random.Generator, options: object
    ) -> Iterator[tuple[Draws, Instance]]:
        for given in self.pool.asked_for(options, self.size):
            draws = given or self.pool.pick_with(rng)
            yield draws, draws.draw(rng)

    @abstractmethod
    def first_rule(self) -> Rule:
        """The rule of the whole first episode, with its true costs."""

    def settle(self, bids: np.ndarray, rival_bids: np.ndarray | None = None) -> Settled:
        """What `bids` [e, n] get.

        With `rival_bids`, each agent or team has its own auction, in which the others bid those.
        """
        results = np.empty((2, *bids.shape))
        for rule, episodes, agents in self.auctions:
            own = bids[episodes, agents]
            if rival_bids is None or np.array_equal(own, rival_bids[episodes, agents]):
                found = settle_or_leave_out(rule, own, np.arange(own.shape[1]))
            else:
                found = self._settle_apart(rule, own, rival_bids[episodes, agents])
            results[:, episodes, agents] = found
        steps, payments = results
        kept = utilities(self.lots.values, self.lots.costs, steps, payments)
        return Settled(steps, payments, kept, self.teams.pool(kept))

    def _settle_apart(self, rule: Rule, bids: np.ndarray, rival_bids: np.ndarray) -> np.ndarray:
        results = np.empty((2, *bids.shape))
        for side in self.teams.sides(bids.shape[1]):
            mixed = rival_bids.copy()
            mixed[:, side] = bids[:, side]
            results[:, :, side] = settle_or_leave_out(rule, mixed, side)[:, :, side]
        return results


def rule_with_costs(maker: RuleMaker, instance: Instance, earlier: Rule) -> Rule:
    """The rule for `instance`, given an `earlier` one whose instance differs only in costs.

    Array rules never read the true costs, so they keep the plans and tolls that they have found.
    """
    if (arrays := as_array_rule(earlier)) is not None:
        return arrays.with_costs(instance.step_costs.tolist())
    return rule_from(maker, instance)


class EpisodeRules:
    """Makes each episode's rule. Episodes of `pool` that differ only in costs share the search."""

    def __init__(self, maker: RuleMaker, pool: Pool) -> None:
        self.maker = maker
        self._latest: dict[Draws, Rule | None] = {
            draws: None for draws in pool.members if draws.resample != "agents"
        }

    def keeps(self, draws: Draws) -> bool:
        """Whether the episodes of `draws` share one."""
        return draws in self._latest

    def rule_for(self, draws: Draws, instance: Instance) -> Rule:
        """The rule for an `instance` that came from `draws`."""
        if (earlier := self._latest.get(draws)) is None:
            rule = rule_from(self.maker, instance)
        else:
            rule = rule_with_costs(self.maker, instance, earlier)
        if self.keeps(draws):
            self._latest[draws] = rule
        return rule


class SealedBatch(Batch):
    """Episodes that are one auction each, under `rules`."""

    def __init__(
        self,
        market: Market,
        pool: Pool,
        teams: Teams,
        size: int,
        rivals: str,
        rules: EpisodeRules,
    ) -> None:
        super().__init__(market, pool, teams, size, rivals)
        self._rules, self._maker, draws = rules, rules.maker, pool.members[0]
        self._base, self._rule = draws.base, rules.rule_for(draws, draws.base)
        self.draws_only_costs = pool.is_single and pool.resample == "costs"
        self.lots = Lots(*(facts.repeat(size, axis=0) for facts in market.lots([draws.base])))
        self.auctions = [Auctions(self._rule, slice(0, size), slice(None))]
        self._kept = self.lots, self.auctions

    def draw(self, rng: np.random.Generator, options: object = None) -> np.ndarray:
        if options or not self.pool.is_single or self.pool.resample == "agents":
            self._draw_agents(rng, options)
            return self.market.observe(self.lots)
        lots, self.auctions = self._kept
        self.lots = lots
        if self.draws_only_costs:
            self.lots = lots._replace(costs=draw_costs(lots.values, lots.distances, rng))
            if as_array_rule(self._rule) is None:
                instances = map(self._base.with_costs, self.lots.costs.tolist())
                self._hold([rule_from(self._maker, instance) for instance in instances])
        observations = self._first_observations.copy()
        observations[..., :COST_FEATURES] = self.market.own_costs(self.lots)
        return observations

    @cached_property
    def _first_observations(self) -> np.ndarray:
        return self.market.observe(self.lots)

    def first_rule(self) -> Rule:
        rule = self.auctions[0].rule
        return rule_with_costs(self._maker, rule.instance.with_costs(self.lots.costs[0]), rule)

    def _hold(self, rules: list[Rule]) -> None:
        self.auctions = [Auctions(r, slice(e, e + 1), slice(None)) for e, r in enumerate(rules)]

    def _draw_agents(self, rng: np.random.Generator, options: object) -> None:
        sources, drawn = zip(*self._next_instances(rng, options), strict=True)
        rules = list(map(self._rules.rule_for, sources, drawn))
        fresh = [r for r, draws in zip(rules, sources, strict=True) if not self._rules.keeps(draws)]
        # Frontiers are found outside the interpreter's lock. Drawing meanwhile would only fight
        # for it. An error in a thread is met again when the rule is run.
        with ThreadPoolExecutor(_THREADS) as threads:
            for first in range(0, len(fresh), _RULES_AT_ONCE):
                threads.submit(_prepare, fresh[first : first + _RULES_AT_ONCE])
        self.lots = self.market.lots(drawn)
        self._hold(rules)


def _prepare(rules: list[Rule]) -> None:
    for rule in rules:
        if (ours := as_built_in(rule)) is not None:
            ours.seller.prepare()
