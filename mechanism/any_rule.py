"""Running any mechanism, ours or a user's, and scoring its outcome by the true costs."""

from typing import Any, Protocol, cast

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from mechanism.outcome import Outcome
from mechanism.rules.base import BuiltInRule
from solvers.task import OUT


class Rule(Protocol):
    """What the audit and the bidding environments ask of a mechanism.

    `run` gets a tuple of bids, and returns an object with `payments` and a `plan`.
    """

    @property
    def instance(self) -> Instance: ...

    def run(self, bids: Any, /) -> Any: ...


def checked_rule(rule: Any) -> Rule:
    if isinstance(getattr(rule, "instance", None), Instance) and callable(getattr(rule, "run", 0)):
        return rule
    raise InputError(
        f"expected a mechanism, with an .instance and a .run(bids), not {type(rule).__name__}"
    )


def as_built_in(rule: object) -> BuiltInRule | None:
    """`rule`, if it is one of ours and `run` is not overridden, so that its shortcuts hold."""
    is_ours = isinstance(rule, BuiltInRule) and getattr(rule.run, "__func__", 0) is BuiltInRule.run
    return cast(BuiltInRule, rule) if is_ours else None


def steps_and_payments(outcome: Any, n_agents: int) -> tuple[np.ndarray, np.ndarray]:
    """The steps [n], with OUT for None, and the payments [n] in the outcome of any mechanism."""
    try:
        served = outcome.steps if isinstance(outcome, Outcome) else outcome.plan.steps
        steps = np.array([OUT if k is None else k for k in served], np.int64)
        payments = np.array(list(outcome.payments), float)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"a mechanism's run must return a .plan and .payments: {error}") from None
    if steps.shape != (n_agents,) or payments.shape != (n_agents,):
        raise InputError(
            f"the mechanism returned {len(steps)} paths and {len(payments)} payments "
            f"for {n_agents} agents"
        )
    if len(broken := np.flatnonzero(~np.isfinite(payments))):
        raise InputError(f"agent {broken[0]}: the mechanism charged {payments[broken[0]]}")
    return steps, payments


def utilities(values: Any, costs: Any, steps: np.ndarray, payments: np.ndarray) -> np.ndarray:
    """Welfare less payment, for arrays of any one shape."""
    return np.where(steps == OUT, 0.0, values - costs * steps) - payments


def bid_ceilings(values: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The least bids at which not even a shortest path is worth its cost: value / distance."""
    distances = np.maximum(distances, 1)
    ceilings = values / distances
    return np.where(values > ceilings * distances, np.nextafter(ceilings, np.inf), ceilings)
