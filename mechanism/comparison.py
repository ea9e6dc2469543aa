"""Our rules and a user's on the same instances, in one table to choose by."""

import statistics
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.tolerance import exceeds
from mechanism.auditing.lies import audit
from mechanism.outcome import NotProvedError, Outcome
from mechanism.payments import PAYMENTS
from mechanism.priority.orders import ORDERS
from mechanism.rules.any_rule import RuleMaker, rule_from, scored_outcome
from mechanism.rules.exact import Mechanism
from mechanism.rules.online import OnlineMechanism
from mechanism.rules.priority import PriorityMechanism
from mechanism.rules.sampled import SampledMechanism
from solvers.api import solve
from solvers.errors import NoPlanError
from solvers.objectives import OBJECTIVES, WELFARE_OBJECTIVES

Who = TypeVar("Who")
Where = TypeVar("Where")
Entry = TypeVar("Entry")


class Standing(NamedTuple):
    """How a rule did, over the truthful auctions that all rules held. None if it held too few.

    Attributes:
        failed: The share of auctions that had no plan, or were not proved in time.
        served: The mean share of the agents that were served.
        welfare, least_welfare, largest_delay, revenue: Means over auctions. An agent that is left
            out has a welfare of 0, and no delay.
        deficits: The share of auctions whose revenue is negative.
        losers: The mean share of the agents whose utility is negative.
        best_lie: The mean of the most that any agent gains by lying; None without an audit.
        seconds: The median time from the instance to the outcome.
    """

    failed: float
    served: float | None = None
    welfare: float | None = None
    least_welfare: float | None = None
    largest_delay: float | None = None
    revenue: float | None = None
    deficits: float | None = None
    losers: float | None = None
    best_lie: float | None = None
    seconds: float | None = None


def rules_for(example: Instance, seed: int, time_limit: float) -> dict[str, RuleMaker]:
    """The rules that fit instances like `example`, by name. A control gets only `welfare`."""
    makers: dict[str, RuleMaker] = {}
    for name, payment in PAYMENTS.items():
        for objective in WELFARE_OBJECTIVES if payment.truthful else ["welfare"]:
            fits = example.has_garage or not payment.opt_out
            if fits and payment.why_not(OBJECTIVES[objective], None) is None:
                terms = partial(Mechanism, payment=name, objective=objective, time_limit=time_limit)
                makers[f"{name}/{objective}"] = terms
        if name == "clarke":
            makers["clarke/delay_limit"] = partial(_under_least_limit, time_limit=time_limit)
    if example.has_garage:
        makers["sampled"] = partial(SampledMechanism, seed=seed)
        for order in ORDERS:
            makers[f"priority/{order}"] = partial(PriorityMechanism, seed=seed, order=order)
    if example.releases.any():
        makers["online"] = partial(OnlineMechanism, time_limit=time_limit)
    return makers


def _under_least_limit(instance: Instance, time_limit: float) -> Mechanism:
    """`clarke` under the tightest delay limit that has a plan. Bids do not affect the limit."""
    fairest = solve(instance, "fair-icts", "max_delay", time_limit=time_limit)
    if fairest.status != "optimal" or fairest.value is None:
        raise NoPlanError.of(instance, None) if fairest.status == "infeasible" else NotProvedError
    return Mechanism(instance.with_delay_limit(int(fairest.value)), "clarke", time_limit=time_limit)


def shared_instances(runs: Mapping[Who, Mapping[Where, Entry]]) -> dict[Who, list[Entry]]:
    """Everybody's runs on the instances that all have, so that their means can be compared.

    Whoever would leave fewer than half of the instances is left out instead.

    >>> shared_instances({"a": {0: 5, 1: 6, 2: 9}, "b": {0: 4, 1: 6}, "c": {2: 8}})
    {'a': [5, 6], 'b': [4, 6]}
    """
    common = {instance for own in runs.values() for instance in own}
    least, kept = len(common) / 2, set[Who]()
    for who in sorted(runs, key=lambda who: -len(runs[who])):
        shared = common & runs[who].keys()
        if shared and (len(shared) >= least or not kept):
            common = shared
            kept.add(who)
    return {
        who: [run for instance, run in own.items() if instance in common]
        for who, own in runs.items()
        if who in kept
    }


class _Auction(NamedTuple):
    figures: tuple[float, ...]
    best_lie: float | None
    seconds: float


def standings_of(
    makers: Mapping[str, RuleMaker], instances: Sequence[Instance], audits: int
) -> dict[str, Standing]:
    """Hold a truthful auction by each rule on each instance, and audit the first `audits`."""
    held = {name: _hold(make_rule, instances, audits) for name, make_rule in makers.items()}
    standings = {name: Standing(1 - len(own) / len(instances)) for name, own in held.items()}
    for name, auctions in shared_instances(held).items():
        figures, lies, seconds = zip(*auctions, strict=True)
        means = [statistics.fmean(column) for column in zip(*figures, strict=True)]
        audited = [lie for lie in lies if lie is not None]
        ends = [statistics.fmean(audited) if audited else None, statistics.median(seconds)]
        standings[name] = Standing._make([standings[name].failed, *means, *ends])
    return standings


def _hold(make_rule: RuleMaker, instances: Sequence[Instance], audits: int) -> dict[int, _Auction]:
    held = {}
    for number, instance in enumerate(instances):
        began = time.perf_counter()
        with suppress(NoPlanError, NotProvedError, LimitError):
            rule = rule_from(make_rule, instance)
            outcome = scored_outcome(rule, tuple(instance.step_costs.tolist()))
            took = time.perf_counter() - began
            best_lie = max(audit(rule).regret) if number < audits else None
            held[number] = _Auction(_figures(outcome), best_lie, took)
    return held


def _figures(outcome: Outcome) -> tuple[float, ...]:
    """What one auction adds to the fields of `Standing`, from `served` to `losers`."""
    delays = [delay for delay in outcome.instance.delays(outcome.plan) if delay is not None]
    count = outcome.instance.n_agents
    return (
        len(delays) / count,
        outcome.social_welfare,
        min(outcome.welfare),
        max(delays, default=0),
        outcome.revenue,
        exceeds(outcome.subsidy, outcome.revenue + outcome.subsidy, 0.0),
        sum(utility < 0 for utility in outcome.utilities) / count,
    )
