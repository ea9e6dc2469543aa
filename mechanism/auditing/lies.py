"""Can an agent gain by lying? The audit runs the mechanism on other bids to find out.

With its rivals' bids fixed, an agent's *regret* is the most utility that any bid gets it, less the
utility of bidding its true cost. A rule is truthful at those bids if no agent has any regret.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fair_mapf_env.errors import InputError, listed, non_negative, whole_number
from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.limits import MAX_AGENTS
from mechanism.amounts import Bids, checked_bids
from mechanism.auditing.prober import Probe, Prober
from mechanism.rules.any_rule import Rule, checked_rule

MOST_TRIES = 1_000_000
"""The most bids that an audit may be asked to try. It keeps the outcome of each."""


@dataclass(frozen=True)
class Report:
    """The findings of `audit`. Each tuple has an entry for each of `agents`.

    Attributes:
        agents: The numbers of the agents that were audited.
        costs: Their true step costs.
        utilities: The utility of bidding that cost.
        best_bid: The best lie, or the true cost if no lie gains more than rounding.
        regret: What `best_bid` gains over the truth.
        exact: Whether the probes stand for every possible bid. If not, a gain that was found is
            real, but there may be a greater one.
        tolerance: The most that counted as rounding in any agent's truthful utility.
        probes: Every bid that was tried, in rising order.
        losses: How far the utility of the truth is below 0, if by more than rounding.
    """

    agents: tuple[int, ...]
    costs: tuple[float, ...]
    utilities: tuple[float, ...]
    best_bid: tuple[float, ...]
    regret: tuple[float, ...]
    exact: bool
    tolerance: float
    probes: tuple[tuple[Probe, ...], ...] = field(repr=False)
    losses: tuple[float, ...] = field(default=(), repr=False)

    @property
    def truthful(self) -> bool:
        """Whether no agent gains by lying."""
        return not any(self.regret)

    @property
    def individually_rational(self) -> bool:
        """Whether no agent loses by taking part truthfully."""
        return not any(self.losses)

    def __repr__(self) -> str:
        verdict = "no lie gains" if self.exact else "no gain was found"
        if not self.truthful:
            row = int(np.argmax(self.regret))
            lie = f"bidding {self.best_bid[row]:g} for a cost of {self.costs[row]:g}"
            verdict = f"agent {self.agents[row]} gains {self.regret[row]:g} by {lie}"
        losers = f", {np.count_nonzero(self.losses)} lose by taking part" * any(self.losses)
        return f"Report({len(self.agents)} audited, {verdict}{losers})"

    def _repr_html_(self) -> str:
        return show(self)


def checked_agents(agents: Iterable[int], count: int) -> tuple[int, ...]:
    given = listed(agents, "agents", MAX_AGENTS)
    return tuple(whole_number(agent, "an agent's number", 0, count - 1) for agent in given)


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
    agent's steps change, and runs the rule at and between them. So it is for a `PaymentRule`, and
    an `ArrayRule` with a curve, if the payment only rises or only falls between two such bids. Any
    other rule is a black box.

    Args:
        rule: Any object with an `instance` and a `run(bids)` that returns `.plan` and `.payments`.
        bids: What each agent bids while a rival is audited; by default its true cost.
        agents: The numbers of the agents to audit; by default all.
        grid: How many evenly spread bids a black box is tried on, before closer looks.
        tolerance: The largest gain that counts as rounding. By default each agent has its own:
            1e-9 of what its steps and its payment cost it, or 2e-7 under an envy limit.

    Raises:
        RuleError: A rule of your own raised an error or returned an invalid plan.
    """
    instance = checked_rule(rule).instance
    count = instance.n_agents
    offers = checked_bids(bids, instance)
    chosen = checked_agents(range(count) if agents is None else agents, count)
    if not chosen:
        raise InputError("agents is empty; leave it out to audit everybody")
    whole_number(grid, "grid", 2, MOST_TRIES)
    if tolerance is not None:
        tolerance = non_negative(tolerance, "tolerance")

    probers = [Prober(rule, offers, agent, tolerance) for agent in chosen]
    are_exact = [prober.explore(grid) for prober in probers]
    lies = [(prober, _best_probe(prober)) for prober in probers]
    return Report(
        agents=chosen,
        costs=tuple(prober.truth.bid for prober in probers),
        utilities=tuple(prober.truth.utility for prober in probers),
        best_bid=tuple(lie.bid for _, lie in lies),
        regret=tuple(prober.lead(lie, prober.truth) for prober, lie in lies),
        exact=all(are_exact),
        tolerance=max(prober.rounding(prober.truth) for prober in probers),
        probes=tuple(tuple(prober.probes) for prober in probers),
        losses=tuple(prober.loss(prober.truth) for prober in probers),
    )


def _best_probe(prober: Prober) -> Probe:
    """The bid that gains most. In a tie the first tried wins, which is mid-piece if any is."""
    best = prober.truth
    for probe in prober.tried.values():
        if probe is not None and prober.lead(probe, best) > 0:
            best = probe
    return best
