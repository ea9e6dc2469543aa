"""Trying one agent's bids on a rule, while its rivals' bids stay as they are."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.agent import break_even_costs
from fair_mapf_env.problem.limits import MAX_AMOUNT
from fair_mapf_env.problem.tolerance import SLACK, margin, net
from mechanism.allocation.searched import ENVY_TOLERANCE
from mechanism.payments.curve import AllocationCurve
from mechanism.rules.any_rule import Rule, as_array_rule, curve_of, settle
from mechanism.rules.arrays import ArrayRule
from solvers.errors import NoPlanError
from solvers.model.clock import Clock
from solvers.model.routes import OUT

# Where a piece of the allocation curve is probed: its middle, and next to each end.
_ALONG_A_PIECE = (0.5, 1e-6, 1 - 1e-6)
# A black box is probed at these multiples of the true cost, and of the agent's ceiling.
_OF_THE_COST = (0.25, 0.5, 0.9, 0.99, 1 - 1e-4, 1 - 1e-6, 1 + 1e-6, 1 + 1e-4, 1.01, 1.1, 2.0, 4.0)
_OF_THE_CEILING = (1e-6, 1e-4, 1e-2, 1.5, 2.0, 4.0, 16.0, 256.0)


class Probe(NamedTuple):
    """What one bid got an agent. `steps` is its arrival time, or None if it was left out."""

    bid: float
    steps: int | None
    payment: float
    utility: float


def bids_along(curve: AllocationCurve, share: float | np.ndarray, ceiling: float) -> np.ndarray:
    """The bid that is `share` of the way along each piece. The endless last one is cut short."""
    lows = np.append(0.0, curve.breakpoints)
    highs = np.append(curve.breakpoints, 2 * lows[-1] + ceiling)
    return lows + share * (highs - lows)


class Prober:
    """Runs `rule` on bids of `agent`, and keeps what each got.

    `tolerance` replaces the agent's own `rounding`. Once `clock` is out, a run raises `OutOfTime`.

    Attributes:
        ceiling: The scale of the bids that are worth trying.
        truth: What the true cost gets.
        tried: What each bid got, in the order tried; None where the rule had no plan.
    """

    def __init__(
        self,
        rule: Rule,
        bids: tuple[float, ...],
        agent: int,
        tolerance: float | None = None,
        clock: Clock | None = None,
    ) -> None:
        instance = rule.instance
        self.rule, self.agent, self._bids = rule, agent, np.array(bids)
        self._own, self._tolerance = instance.agents[agent], tolerance
        self._clock = clock or Clock()
        # Under an envy limit the critical bid is itself only searched for.
        self._share = SLACK if getattr(rule, "epsilon", None) is None else 2 * ENVY_TOLERANCE
        ceiling = break_even_costs(instance.values, instance.distances).item(agent)
        self.ceiling = max(ceiling, self._own.step_cost) or max(bids) or 1.0
        self.truth = self._run(self._own.step_cost)
        self.tried: dict[float, Probe | None] = {self.truth.bid: self.truth}

    def _run(self, bid: float) -> Probe:
        self._clock.check()
        self._bids[self.agent] = bid
        results = settle(self.rule, self._bids[None], np.array([self.agent]))
        return self.as_probe(bid, *results[:, 0, self.agent].tolist())

    def as_probe(self, bid: float, steps: float, payment: float) -> Probe:
        """The record of a bid that got these steps since release, or OUT, and this payment."""
        own = self._own
        if steps == OUT:
            return Probe(bid, None, payment, 0.0 - payment)
        utility = net(own.value, own.step_cost, steps) - payment
        return Probe(bid, own.release + int(steps), payment, utility)

    def probe(self, bid: float) -> Probe | None:
        """What `bid` gets, or None if the rule then has no plan."""
        bid = min(bid, MAX_AMOUNT)
        if bid not in self.tried:
            try:
                self.tried[bid] = self._run(bid)
            except NoPlanError:
                self.tried[bid] = None
        return self.tried[bid]

    @property
    def probes(self) -> list[Probe]:
        """Those that got a plan, in rising order of bid."""
        return sorted(probe for probe in self.tried.values() if probe is not None)

    def travel(self, probe: Probe) -> int:
        """The steps that the agent pays for: those since its release, and 0 if it is left out."""
        return 0 if probe.steps is None else probe.steps - self._own.release

    def rounding(self, probe: Probe) -> float:
        """How far rounding may have moved the utility of `probe`.

        It rests on the agent's own figures alone, so that neither the units nor a rich rival
        can hide a gain.
        """
        if self._tolerance is not None:
            return self._tolerance
        spent = (self._own.step_cost + probe.bid) * self.travel(probe) + abs(probe.payment)
        return self._share * spent + margin(0.0, self._own.value)

    def lead(self, one: Probe, other: Probe) -> float:
        """How much more utility `one` has than `other`, and 0 if that is only rounding."""
        lead = one.utility - other.utility
        return lead if lead and abs(lead) > max(self.rounding(one), self.rounding(other)) else 0.0

    def loss(self, probe: Probe) -> float:
        """How far the utility of `probe` is below 0, and 0 if that is only rounding."""
        return -probe.utility if -probe.utility > self.rounding(probe) else 0.0

    def explore(self, grid: int) -> bool:
        """Try the bids that matter. True if no other bid can get a different utility."""
        rule, curve = self.rule, None
        if isinstance(rule, ArrayRule) and rule.has_curve:
            curve = curve_of(rule, self._bids, self.agent)
            is_flat = self._walk(curve)
            if as_array_rule(rule) is None:
                curve = None
            elif is_flat and rule._has_flat_payments:
                return True
        self._spread(grid)
        if curve is not None and self._is_best_at_the_ends(curve):
            return True
        self._bisect(2 * grid)
        return False

    def _is_best_at_the_ends(self, curve: AllocationCurve) -> bool:
        """Probe the very ends of each piece. True if no bid between them seems to do better.

        That is so if all probes of a piece have its steps, and utility only rises or only falls
        along it. The last piece has no upper end, so there it must not rise.
        """
        lows = [0.0, *curve.breakpoints.tolist()]
        for low, high, steps in zip(lows, [*lows[1:], math.inf], curve.steps, strict=True):
            # Any nearer to a breakpoint, the plans tie.
            first = low and low + 2 * SLACK * (low + self.ceiling)
            last = high * (1 - 2 * SLACK) - 2 * SLACK * self.ceiling
            for bid in (first, last):
                if first <= last and bid < math.inf:
                    self.probe(bid)
            inside = [self.tried[bid] for bid in sorted(self.tried) if bid and first <= bid <= last]
            probes = [probe for probe in inside if probe and self._steps(probe) == steps]
            leads = [self.lead(later, earlier) for earlier, later in pairwise(probes)]
            rises, falls = max(leads, default=0) > 0, min(leads, default=0) < 0
            if len(probes) < len(inside) or (rises and (falls or high == math.inf)):
                return False
        return True

    def _steps(self, probe: Probe) -> int:
        """As a curve counts them."""
        return OUT if probe.steps is None else self.travel(probe)

    def _walk(self, curve: AllocationCurve) -> bool:
        """Probe each breakpoint and piece. True if each piece has its steps and one utility."""
        spots = np.stack([bids_along(curve, s, self.ceiling) for s in _ALONG_A_PIECE], axis=1)
        lows, is_flat = np.append(0.0, curve.breakpoints), True
        for low, steps, bids in zip(lows.tolist(), curve.steps, spots.tolist(), strict=True):
            probes = [self.probe(bid) for bid in (*bids, low)]
            middle = probes[0]
            for bid, probe in zip(bids, probes, strict=False):
                # So near to a breakpoint that the plans tie, either side's steps are right.
                if min(abs(lows - bid)) > SLACK * (bid + self.ceiling):
                    is_flat &= (
                        probe is not None
                        and middle is not None
                        and self._steps(probe) == steps
                        and not self.lead(probe, middle)
                    )
        return is_flat

    def _spread(self, grid: int) -> None:
        """Probe `grid` even bids, and those about the true cost, the rivals' and the ceiling."""
        for bid in (
            *np.linspace(0, self.ceiling, grid).tolist(),
            *(self.truth.bid * factor for factor in _OF_THE_COST),
            *np.delete(self._bids, self.agent)[:grid].tolist(),
            *(self.ceiling * factor for factor in _OF_THE_CEILING),
        ):
            self.probe(bid)

    def _bisect(self, count: int) -> None:
        """Try `count` more bids, each midway between two that differ. Promising gaps go first."""
        gaps = sorted(gap for pair in pairwise(self.probes) for gap in self._gap(*pair))
        while gaps and count:
            _, low, high = gaps.pop()
            count -= 1
            if (middle := self.probe((low.bid + high.bid) / 2)) is not None:
                gaps = sorted(gaps + self._gap(low, middle) + self._gap(middle, high))

    def _gap(self, low: Probe, high: Probe) -> list[tuple[float, Probe, Probe]]:
        """Two probes, and the utility that a bid between them may get. Nothing if alike."""
        width = high.bid - low.bid
        is_closed = width <= SLACK * (high.bid + (self.truth.bid or self.ceiling))
        if is_closed or (low.steps == high.steps and not self.lead(low, high)):
            return []
        # A wide gap can hide a better outcome, and a narrow one little but its ends.
        hidden = min(width, self.ceiling) * (1 + self.travel(low))
        return [(max(low.utility, high.utility) + hidden, low, high)]
