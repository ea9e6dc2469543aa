"""Every built-in rule on the same instances, in one table to choose by."""

import statistics
import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.tolerance import exceeds
from mechanism.any_rule import RuleMaker
from mechanism.auditing.lies import audit
from mechanism.outcome import NotProvedError, Outcome
from mechanism.payments import PAYMENTS
from mechanism.priority.orders import ORDERS
from mechanism.rules.exact import Mechanism
from mechanism.rules.online import OnlineMechanism
from mechanism.rules.priority import PriorityMechanism
from mechanism.rules.sampled import SampledMechanism
from solvers.api import solve
from solvers.errors import NoPlanError
from solvers.objectives import OBJECTIVES, WELFARE_OBJECTIVES


class Standing(NamedTuple):
    """How a rule did, over the truthful auctions that it could hold. None if it could hold none.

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
    """`clarke` under the least delay limit that some plan keeps. No bid has a say in that."""
    fairest = solve(instance, "fair-icts", "max_delay", time_limit=time_limit)
    if fairest.status != "optimal" or fairest.value is None:
        raise NoPlanError.of(instance, None) if fairest.status == "infeasible" else NotProvedError
    return Mechanism(instance.with_delay_limit(int(fairest.value)), "clarke", time_limit=time_limit)


def standing_of(make_rule: RuleMaker, instances: Sequence[Instance], audits: int) -> Standing:
    """Hold a truthful auction on each of `instances`, and audit the first `audits` of them."""
    figures, lies, seconds = [], [], []
    for number, instance in enumerate(instances):
        began = time.perf_counter()
        try:
            rule = make_rule(instance)
            outcome = rule.run(instance.step_costs)
            took = time.perf_counter() - began
            lies += [max(audit(rule).regret)] if number < audits else []
        except (NoPlanError, NotProvedError, LimitError):
            continue
        figures.append(_figures(outcome))
        seconds.append(took)
    if not figures:
        return Standing(failed=1.0)
    means = [statistics.fmean(column) for column in zip(*figures, strict=True)]
    ends = [statistics.fmean(lies) if lies else None, statistics.median(seconds)]
    return Standing._make([1 - len(figures) / len(instances), *means, *ends])


def _figures(outcome: Outcome) -> tuple[float, ...]:
    """One auction's share in the fields of `Standing` from `served` to `losers`."""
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
