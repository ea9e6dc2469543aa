"""Can two or three agents gain by lying together? A truthful rule does not promise that they can't.

At a crossing under the VCG payment, the agent that goes first pays for the other's delay, at the
other's bid. If the other bids 0 it loses nothing, being second anyway, and the first pays nothing.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.limits import MAX_AMOUNT
from mechanism.amounts import Bids, checked_bids
from mechanism.auditing.lies import MOST_TRIES, checked_agents
from mechanism.auditing.prober import Probe, Prober
from mechanism.rules.any_rule import Rule, checked_rule, settle
from solvers.errors import NoPlanError

DEFAULT_TRIES = 6000

_POPULATION = 24
_LONE_GRID = 8
_MOST_DIGITS = 6

Ranking = Callable[[np.ndarray], np.ndarray]
"""From the members' gains [t, m] to the numbers of those t joint lies, best first."""


@dataclass(frozen=True)
class JointLie:
    """Bids on which a coalition agrees.

    Attributes:
        bids: The bid of every agent, members or not, so that `rule.run(bids)` replays the lie.
        gains: What each member gains over all members telling the truth, in the order given.
    """

    bids: tuple[float, ...]
    gains: tuple[float, ...]

    @property
    def gain(self) -> float:
        """The gain in the sum of the members' utilities."""
        return sum(self.gains)


@dataclass(frozen=True)
class CoalitionReport(JointLie):
    """The best joint lie that `audit_coalition` found, or the truth if it found none.

    A member whose gain is negative would need a *side payment* from the others to take part.

    Attributes:
        agents: The numbers of the members.
        without_side_payments: Of the lies by which some member gains and none loses, the one that
            is best for the member that gains least; None if none was found.
        tries: How many joint bids were tried. A gain is real, but there may be a greater one.
    """

    agents: tuple[int, ...]
    without_side_payments: JointLie | None
    tries: int

    @property
    def each_gains(self) -> bool:
        """Whether there is a lie by which every member gains, with no side payments."""
        return self.without_side_payments is not None and min(self.without_side_payments.gains) > 0


def audit_coalition(
    rule: Rule, agents: Iterable[int], bids: Bids | None = None, *, tries: int = DEFAULT_TRIES
) -> CoalitionReport:
    """Find the best joint lie of two or three agents under `rule`.

    Half of the tries go to a grid, made of the bids at which each member's own outcome changes and
    of evenly spread ones. The rest refine the best by differential evolution, with a fixed seed.

    Args:
        rule: Any rule that `audit` takes.
        agents: The numbers of the members.
        bids: What the other agents bid; by default their true costs.
        tries: About how many joint bids to run the rule on.
    """
    instance = checked_rule(rule).instance
    members = checked_agents(agents, instance.n_agents)
    if len(members) not in (2, 3) or len(set(members)) < len(members):
        raise InputError(f"a coalition is two or three different agents, not {list(members)}")
    whole_number(tries, "tries", 100, MOST_TRIES)
    costs, offers = instance.step_costs.tolist(), checked_bids(bids, instance)
    honest = tuple(costs[i] if i in members else bid for i, bid in enumerate(offers))

    coalition = _Coalition(rule, honest, members)
    coalition.try_grid(tries // 2)
    for ranking in (coalition.by_sum, coalition.by_least):
        coalition.evolve(ranking, tries // 4)
    best, fairest = coalition.best(coalition.by_sum), coalition.best(coalition.by_least)
    without = fairest if fairest.gain > 0 else None
    return CoalitionReport(best.bids, best.gains, members, without, len(coalition.lies))


class _Coalition:
    """The members' joint bids that were tried, `lies` [t, m], and their `gains` [t, m].

    The first is the truth, and of lies that tie the earliest ranks highest.
    """

    def __init__(self, rule: Rule, honest: tuple[float, ...], members: tuple[int, ...]) -> None:
        self._rule, self._honest, self._members = rule, np.array(honest), np.array(members)
        self._probers = [Prober(rule, honest, member) for member in members]
        self._rounding = np.array([prober.rounding(prober.truth) for prober in self._probers])
        self._rng = np.random.default_rng(0)
        self.lies, self.gains = self._honest[None, self._members], np.zeros((1, len(members)))

    def by_sum(self, gains: np.ndarray) -> np.ndarray:
        return np.argsort(-self._coarse(gains.sum(axis=1)), kind="stable")

    def by_least(self, gains: np.ndarray) -> np.ndarray:
        return np.lexsort((-self._coarse(gains.sum(axis=1)), -gains.min(axis=1)))

    def _coarse(self, sums: np.ndarray) -> np.ndarray:
        """`sums` in units of their rounding, so that rounding decides no order."""
        unit = self._rounding.sum()
        return np.round(sums / unit) if unit else sums

    def try_grid(self, tries: int) -> None:
        side = int(tries ** (1 / len(self._members)))
        self._try(np.array(list(product(*(_bids_to_try(p, side) for p in self._probers)))))

    def evolve(self, ranking: Ranking, tries: int) -> None:
        """Move the best lies by the differences between them.

        The best lie often sits on a ridge, where one member bids just enough to stay ahead of
        another. Lies near a ridge differ along it, so these moves follow it.
        """
        for _ in range(tries // _POPULATION):
            leaders = self.lies[ranking(self.gains)[:_POPULATION]]
            one, other = leaders[self._rng.integers(len(leaders), size=(2, _POPULATION))]
            ahead = leaders[self._rng.integers(len(leaders), size=_POPULATION) // 4]
            self._try(ahead + self._rng.uniform(0, 1.5, (_POPULATION, 1)) * (one - other))

    def best(self, ranking: Ranking) -> JointLie:
        """The best lie, with as many true bids and as few digits as keep it so."""
        row = ranking(self.gains)[0]
        lie, gains = self.lies[row], self.gains[row]
        for member, prober in enumerate(self._probers):
            rounded = [float(f"{lie[member]:.{digits}g}") for digits in range(1, _MOST_DIGITS)]
            variants = np.tile(lie, (len(rounded) + 3, 1))
            variants[:-1, member] = prober.truth.bid, 0.0, *rounded
            found = self._gains(variants)
            row = ranking(found)[0]
            lie, gains = variants[row], found[row]
        return JointLie(tuple(self._everybody(lie[None])[0].tolist()), tuple(gains.tolist()))

    def _try(self, lies: np.ndarray) -> None:
        lies = np.clip(lies, 0, MAX_AMOUNT)
        self.lies = np.concatenate((self.lies, lies))
        self.gains = np.concatenate((self.gains, self._gains(lies)))

    def _everybody(self, lies: np.ndarray) -> np.ndarray:
        bids = np.tile(self._honest, (len(lies), 1))
        bids[:, self._members] = lies
        return bids

    def _gains(self, lies: np.ndarray) -> np.ndarray:
        """The gains [t, m] of `lies` [t, m]. Bids for which the rule has no plan are no lie."""
        try:
            steps, payments = settle(self._rule, self._everybody(lies), self._members)
        except NoPlanError:
            if len(lies) == 1:
                return np.full(lies.shape, -np.inf)
            return np.concatenate([self._gains(lie[None]) for lie in lies])
        gains = []
        for prober, bids in zip(self._probers, lies.T, strict=True):
            rows = np.stack((bids, steps[:, prober.agent], payments[:, prober.agent]), axis=1)
            gains.append([prober.lead(prober.as_probe(*r), prober.truth) for r in rows.tolist()])
        return np.array(gains).T


def _bids_to_try(prober: Prober, count: int) -> list[float]:
    """At most `count` bids for a member: the extremes, its own breakpoints, and even ones."""
    prober.explore(_LONE_GRID)
    first_of: dict[int | None, Probe] = {}
    last_of: dict[int | None, Probe] = {}
    for probe in prober.probes:
        first_of.setdefault(probe.steps, probe)
        last_of[probe.steps] = probe
    ends = [probe.bid for probe in (*first_of.values(), *last_of.values())]
    ends.sort(key=lambda bid: abs(bid - prober.truth.bid))
    bids = [prober.truth.bid, 0.0, 4 * prober.ceiling, *ends[: count // 3]]
    bids += np.linspace(0, prober.ceiling, max(0, count - len(bids)) + 1)[1:].tolist()
    return list(dict.fromkeys(bids))
