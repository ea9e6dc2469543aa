"""Many bidding episodes as arrays."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.maps.sampling import draw_costs, draw_instance
from fair_mapf_env.problem.instance import Instance
from mechanism.any_rule import Rule, as_built_in, steps_and_payments, utilities
from mechanism.bidding.market import Lots, Market
from mechanism.outcome import NoPlanError
from solvers.task import OUT

RIVALS = ("learners", "truthful")

_MOST_SLOTS = 2**22
_THREADS, _RULES_AT_ONCE = 2, 8


def settle_any(rule: Rule, bids: np.ndarray, payers: np.ndarray) -> np.ndarray:
    """Steps and payments [2, e, n] for `bids` [e, n]. Bids that admit no plan leave all out."""
    if (ours := as_built_in(rule)) is not None and ours.epsilon is None:
        with suppress(NoPlanError):
            return np.array(ours.settle(bids, payers))
    results = np.zeros((2, *bids.shape))
    for number, row in enumerate(bids):
        try:
            if ours is not None:
                results[:, [number]] = ours.settle(row[None], payers)
            else:
                results[:, number] = steps_and_payments(rule.run(tuple(row.tolist())), len(row))
        except NoPlanError:
            results[0, number] = OUT
    return results


def _prepare(rules: list[Rule]) -> None:
    for rule in rules:
        if (ours := as_built_in(rule)) is not None:
            ours.prepare()


class Batch:
    """`size` episodes at a time, drawn as `resample` says from `base`, whose rule is `rule`."""

    def __init__(
        self, market: Market, rule: Rule, base: Instance, resample: str, size: int, rivals: str
    ) -> None:
        if rivals not in RIVALS:
            raise InputError(f"rivals must be {' or '.join(RIVALS)}, not {rivals!r}")
        self.size = whole_number(size, "the number of episodes", 1, _MOST_SLOTS // base.n_agents)
        self.market, self.resample, self.rivals = market, resample, rivals
        self._rule, self._base = rule, base
        self.lots = Lots(*(facts.repeat(size, axis=0) for facts in market.lots([base])))
        # Our rules never look at the true costs, so one of them serves a whole fixed geometry.
        self._rules = [rule]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Begin new episodes, and return their observations [e, n, size]."""
        base, lots = self._base, self.lots
        if self.resample == "agents":
            self._draw_agents(rng)
        elif self.resample == "costs":
            self.lots = lots._replace(costs=draw_costs(lots.values, lots.distances, rng))
            if as_built_in(self._rule) is None:
                costs = self.lots.costs.tolist()
                self._rules = [self.market.rule_for(base.with_costs(row)) for row in costs]
        return self.market.observe(self.lots)

    def _draw_agents(self, rng: np.random.Generator) -> None:
        base, drawn, self._rules = self._base, [], []
        # Frontiers are found outside the interpreter's lock, so threads find some while the next
        # instances are drawn. An error there is met again when the rule is run.
        with ThreadPoolExecutor(_THREADS) as threads:
            for first in range(0, self.size, _RULES_AT_ONCE):
                count = min(_RULES_AT_ONCE, self.size - first)
                drawn += [
                    draw_instance(base.graph, base.n_agents, rng, base.horizon)
                    for _ in range(count)
                ]
                self._rules += [self.market.rule_for(instance) for instance in drawn[first:]]
                threads.submit(_prepare, self._rules[first:])
        self.lots = self.market.lots(drawn)

    def parts(self) -> Iterator[tuple[Rule, slice]]:
        """Each rule, with the episodes that it serves."""
        share = self.size // len(self._rules)
        for number, rule in enumerate(self._rules):
            yield rule, slice(number * share, (number + 1) * share)

    def settle(self, bids: np.ndarray, rival_bids: np.ndarray | None = None) -> np.ndarray:
        """Steps, payments and utilities [3, e, n] for `bids` [e, n].

        With `rival_bids`, each agent has an auction of its own, in which the others bid those.
        """
        results = np.empty((3, *bids.shape))
        everybody = np.arange(bids.shape[1])
        for rule, part in self.parts():
            if rival_bids is None:
                results[:2, part] = settle_any(rule, bids[part], everybody)
                continue
            for agent in everybody:
                mixed = np.where(everybody == agent, bids[part], rival_bids[part])
                results[:2, part, agent] = settle_any(rule, mixed, everybody[[agent]])[:, :, agent]
        results[2] = utilities(self.lots.values, self.lots.costs, results[0], results[1])
        return results
