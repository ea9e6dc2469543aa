"""Many bidding episodes as arrays."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.draws import Draws
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.maps.sampling import draw_costs
from fair_mapf_env.problem.instance import Instance
from mechanism.any_rule import (
    Rule,
    RuleMaker,
    as_built_in,
    rule_from,
    settle_or_leave_out,
    utilities,
)
from mechanism.bidding.market import COST_FEATURES, Lots, Market, Teams

RIVALS = ("learners", "truthful")

_MOST_SLOTS = 2**22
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

    def __init__(self, market: Market, draws: Draws, teams: Teams, size: int, rivals: str) -> None:
        if not isinstance(rivals, str) or rivals not in RIVALS:
            raise InputError(f"rivals must be {' or '.join(RIVALS)}, not {rivals!r}")
        self.size = whole_number(size, "the number of episodes", 1, _MOST_SLOTS // draws.n_agents)
        self.market, self.draws, self.teams, self.rivals = market, draws, teams, rivals

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Begin new episodes, and return their observations [e, n, size]."""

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

    Our rules never look at the true costs, so they keep the plans and tolls that they have found.
    """
    if (ours := as_built_in(earlier)) is not None:
        return ours.with_costs(instance.step_costs.tolist())
    return rule_from(maker, instance)


class SealedBatch(Batch):
    """Episodes that are one auction each, under the rules that `maker` makes."""

    def __init__(
        self,
        market: Market,
        draws: Draws,
        teams: Teams,
        size: int,
        rivals: str,
        maker: RuleMaker,
        rule: Rule,
    ) -> None:
        super().__init__(market, draws, teams, size, rivals)
        self._maker, self._rule = maker, rule
        self.draws_only_costs = draws.resample == "costs"
        self.lots = Lots(*(facts.repeat(size, axis=0) for facts in market.lots([draws.base])))
        self.auctions = [Auctions(rule, slice(0, size), slice(None))]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        lots = self.lots
        if self.draws.resample == "agents":
            self._draw_agents(rng)
            return self.market.observe(self.lots)
        if self.draws.resample == "costs":
            self.lots = lots._replace(costs=draw_costs(lots.values, lots.distances, rng))
            if as_built_in(self._rule) is None:
                instances = map(self.draws.base.with_costs, self.lots.costs.tolist())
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

    def _draw_agents(self, rng: np.random.Generator) -> None:
        drawn = [self.draws.draw(rng) for _ in range(self.size)]
        rules = [rule_from(self._maker, instance) for instance in drawn]
        # Frontiers are found outside the interpreter's lock. Drawing meanwhile would only fight
        # for it. An error in a thread is met again when the rule is run.
        with ThreadPoolExecutor(_THREADS) as threads:
            for first in range(0, self.size, _RULES_AT_ONCE):
                threads.submit(_prepare, rules[first : first + _RULES_AT_ONCE])
        self.lots = self.market.lots(drawn)
        self._hold(rules)


def _prepare(rules: list[Rule]) -> None:
    for rule in rules:
        if (ours := as_built_in(rule)) is not None:
            ours.seller.prepare()
