"""Can an agent gain by lying? The audit runs the mechanism on other bids to find out.

With its rivals' bids fixed, an agent's *regret* is the most utility that any bid gets it, less the
utility of bidding its true cost. A rule is truthful at those bids if no agent has any regret.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, non_negative, whole_number
from fair_mapf_env.problem.limits import MAX_AMOUNT
from mechanism.allocation.searched import ENVY_TOLERANCE
from mechanism.any_rule import (
    Rule,
    as_built_in,
    bid_ceilings,
    checked_rule,
    steps_and_payments,
    utilities,
)
from mechanism.outcome import NoPlanError
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.base import Bids, BuiltInRule, checked_bids
from solvers.task import OUT

TOLERANCE = 1e-9

_MARGIN = 1e-6
_SLIVER = 1e-9
_NEARBY = (1e-6, 1e-4, 1e-2, 0.1)
_FAR = (1e-6, 1e-4, 1e-2, 1.0, 1.5, 2.0, 4.0, 16.0, 256.0)


class Probe(NamedTuple):
    """What one bid got an agent."""

    bid: float
    steps: int | None
    payment: float
    utility: float


@dataclass(frozen=True)
class Report:
    """The findings of `audit`. Each tuple has an entry for each of `agents`.

    Attributes:
        agents: The numbers of the agents that were audited.
        costs: Their true step costs.
        utilities: The utility of bidding that cost.
        best_bid: The best lie, or the true cost if no lie gains more than `tolerance`.
        regret: What `best_bid` gains over the truth.
        exact: Whether the probes stand for every possible bid. If not, a gain that was found is
            real, but there may be a greater one.
        tolerance: Gains and losses up to this size count as rounding.
        probes: Every bid that was tried, in rising order.
    """

    agents: tuple[int, ...]
    costs: tuple[float, ...]
    utilities: tuple[float, ...]
    best_bid: tuple[float, ...]
    regret: tuple[float, ...]
    exact: bool
    tolerance: float
    probes: tuple[tuple[Probe, ...], ...] = field(repr=False)

    @property
    def truthful(self) -> bool:
        """Whether no agent gains by lying."""
        return not any(self.regret)

    @property
    def individually_rational(self) -> bool:
        """Whether no agent loses by taking part truthfully."""
        return min(self.utilities) >= -self.tolerance


def inside(stairs: AllocationCurve, share: float, unit: float) -> np.ndarray:
    """The bid that is `share` of the way along each stair. The last is cut short, by `unit`."""
    lows, highs = np.append(0.0, stairs.breakpoints), np.append(stairs.breakpoints, 0.0)
    highs[-1] = 2 * lows[-1] + unit
    return lows + share * (highs - lows)


class _Prober:
    """Runs a rule on one agent's bids, and keeps what each got."""

    def __init__(self, rule: Rule, bids: tuple[float, ...], agent: int) -> None:
        self.rule, self.bids, self.agent = rule, np.array(bids), agent
        self.cost = rule.instance.step_costs.item(agent)
        ceiling = bid_ceilings(rule.instance.values, rule.instance.distances).item(agent)
        self.unit = max(ceiling, self.cost) or max(bids) or 1.0
        self.truth = self._run(self.cost)
        self.found: dict[float, Probe | None] = {self.cost: self.truth}

    def _run(self, bid: float) -> Probe:
        agent, instance = self.agent, self.rule.instance
        self.bids[agent] = bid
        if (ours := as_built_in(self.rule)) is not None:
            # The rivals' payments are most of the work, and do not matter here.
            (steps,), (payments,) = ours.settle(self.bids[None], np.array([agent]))
        else:
            outcome = self.rule.run(tuple(self.bids.tolist()))
            steps, payments = steps_and_payments(outcome, instance.n_agents)
        utility = utilities(instance.values[agent], self.cost, steps[agent], payments[agent])
        served = None if steps[agent] == OUT else steps.item(agent)
        return Probe(bid, served, payments.item(agent), utility.item())

    def probe(self, bid: float) -> Probe | None:
        """What `bid` gets, or None if the rule then has no plan."""
        bid = min(bid, MAX_AMOUNT)
        if bid not in self.found:
            try:
                self.found[bid] = self._run(bid)
            except NoPlanError:
                self.found[bid] = None
        return self.found[bid]

    @property
    def probes(self) -> list[Probe]:
        return sorted(probe for probe in self.found.values() if probe is not None)

    def climb(self, rule: BuiltInRule, tolerance: float) -> bool:
        """Try each edge, and each stair in the middle and near both ends.

        Returns whether every stair gave the steps foreseen and one utility, so that the probes
        stand for all bids.
        """
        stairs = rule.allocation_curve(self.bids, self.agent)
        spots = np.stack(
            [inside(stairs, s, self.unit) for s in (0.5, _MARGIN, 1 - _MARGIN)], axis=1
        )
        is_flat, edges = True, np.append(0.0, stairs.breakpoints)
        for low, steps, bids in zip(edges.tolist(), stairs.steps, spots.tolist(), strict=False):
            # So near to an edge that the plans tie, either side's steps are right.
            clear = [bid for bid in bids if min(abs(edges - bid)) > _SLIVER * self.unit]
            found = {bid: self.probe(bid) for bid in (*bids, low)}
            for probe in (found[bid] for bid in clear):
                middle = found[bids[0]]
                is_flat &= (
                    probe is not None
                    and middle is not None
                    and (probe.steps or 0) == steps % OUT
                    and abs(probe.utility - middle.utility) <= tolerance
                )
        return is_flat

    def search(self, grid: int, tolerance: float) -> None:
        """Try a grid of bids, then spend twice as many on halving the most promising gaps."""
        nearby = [self.cost * (1 + sign * share) for share in _NEARBY for sign in (-1, 1)]
        even = np.linspace(0, self.unit, grid).tolist()
        for bid in (*even, *nearby, *self.bids.tolist()[:grid], *(self.unit * f for f in _FAR)):
            self.probe(bid)
        for _ in range(2 * grid):
            promise, middle = -math.inf, None
            for low, high in pairwise(self.probes):
                bid, rise = (low.bid + high.bid) / 2, abs(high.utility - low.utility)
                is_open = high.bid - low.bid > _SLIVER * self.unit and bid not in self.found
                if is_open and (rise > tolerance or low.steps != high.steps):
                    # A wide gap can hide a better stair, and a narrow one little but its ends.
                    hidden = min(1.0, (high.bid - low.bid) / self.unit) * self.unit
                    hope = max(low.utility, high.utility) + hidden * (1 + (low.steps or 0))
                    promise, middle = max((promise, middle or 0.0), (hope, bid))
            if middle is None:
                return
            self.probe(middle)


def audit(
    rule: Rule,
    bids: Bids | None = None,
    *,
    agents: Iterable[int] | None = None,
    grid: int = 48,
    tolerance: float | None = None,
) -> Report:
    """Find each agent's best lie under `rule`.

    For our own rules without an envy limit the audit is exact: it finds every bid at which the
    agent's steps change, and runs the rule at and between them. Any other rule is a black box.

    Args:
        rule: Any object with an `instance` and a `run(bids)` that returns `.plan` and `.payments`.
        bids: What each agent bids while a rival is audited; by default its true cost.
        agents: The numbers of the agents to audit; by default all.
        grid: How many evenly spread bids a black box is tried on, before closer looks.
        tolerance: The largest gain that counts as rounding. The default is 1e-9, or 2e-7 under an
            envy limit, times the largest value if that is above 1.
    """
    instance = checked_rule(rule).instance
    count = instance.n_agents
    offers = checked_bids(instance.step_costs.tolist() if bids is None else bids, count)
    numbers = range(count) if agents is None else agents
    chosen = tuple(whole_number(agent, "an agent's number", 0, count - 1) for agent in numbers)
    if not chosen:
        raise InputError("agents is empty; leave it out to audit everybody")
    whole_number(grid, "grid", 2)
    has_envy_limit = isinstance(rule, BuiltInRule) and rule.epsilon is not None
    if tolerance is None:
        share = 2 * ENVY_TOLERANCE if has_envy_limit else TOLERANCE
        tolerance = share * max(1.0, instance.values.max().item())
    tolerance = non_negative(tolerance, "tolerance")

    exact, findings = True, []
    for agent in chosen:
        prober = _Prober(rule, offers, agent)
        is_flat = (
            isinstance(rule, BuiltInRule) and not has_envy_limit and prober.climb(rule, tolerance)
        )
        if not is_flat or as_built_in(rule) is None:
            exact = False
            prober.search(grid, tolerance)
        # Of bids that gain alike the first is kept, which is the middle of a stair if there is one.
        best = truth = prober.truth
        for probe in prober.found.values():
            if probe is not None and probe.utility > best.utility + tolerance:
                best = probe
        row = (prober.cost, truth.utility, best.bid, best.utility - truth.utility)
        findings.append((*row, tuple(prober.probes)))
    costs, honest, best_bid, regret, probes = zip(*findings, strict=True)
    return Report(chosen, costs, honest, best_bid, regret, exact, tolerance, probes)
