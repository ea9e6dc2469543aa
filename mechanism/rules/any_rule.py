"""Running any mechanism, ours or a user's, and scoring its outcome by the true costs.

Nothing that a user's rule returns is trusted: its plan is validated, and utilities are worked out
here from that plan and the payments.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from fair_mapf_env.errors import InputError, PlanError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.tolerance import SLACK, difference, net
from fair_mapf_env.problem.validator import validate
from mechanism.outcome import NotProvedError, Outcome
from mechanism.payments.curve import AllocationCurve
from mechanism.rule_error import RuleError
from mechanism.rules.arrays import ArrayRule
from mechanism.rules.base import BuiltInRule, is_ours, name_of
from solvers.errors import NoPlanError
from solvers.model.routes import OUT

# Nearby bids mostly get one plan, and validating it costs as much as a small auction.
_validate = lru_cache(maxsize=8)(validate)


class Rule(Protocol):
    """What the audit and the bidding environments ask of a mechanism.

    `run` gets a tuple of bids, and returns an object with `payments` and a `plan`.
    """

    @property
    def instance(self) -> Instance: ...

    def run(self, bids: Any, /) -> Any: ...


RuleMaker = Callable[[Instance], Rule]


def checked_rule(rule: Any) -> Rule:
    if reason := getattr(type(rule), "_NO_RULE", None):
        raise InputError(reason)
    if isinstance(rule, ArrayRule) and not hasattr(rule, "instance"):
        raise InputError(f"{type(rule).__name__}.__init__ must call super().__init__(instance)")
    if isinstance(getattr(rule, "instance", None), Instance) and callable(getattr(rule, "run", 0)):
        return rule
    raise InputError(
        f"expected a mechanism, with an .instance and a .run(bids), not {type(rule).__name__}"
    )


def checked_maker(maker: Any, name: str) -> RuleMaker:
    if not callable(maker) or not takes_arguments(maker, 1):
        raise InputError(
            f"{name} must make a rule from an Instance, as the class Mechanism does; "
            f"got {maker!r:.60}"
        )
    return maker


def takes_arguments(function: Callable, count: int) -> bool:
    """Whether a user's `function` can be called with that many positional arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # Compiled code may not tell what it takes.
        pass
    return True


@contextmanager
def blaming_the_rule(instance: Instance, bids: tuple[float, ...] | None) -> Iterator[None]:
    """Around a user's code that is given `bids`, or makes a rule. A crash is a `RuleError`."""
    try:
        yield
    except (NoPlanError, NotProvedError, RuleError):
        raise
    except Exception as error:
        raise RuleError(f"raised {type(error).__name__}: {error}", instance, bids) from error


def rule_from(maker: RuleMaker, instance: Instance) -> Rule:
    """`maker(instance)`, which must be a rule for as many agents."""
    function = maker.func if isinstance(maker, partial) else maker
    # The errors of our own rules mean bad options, not a broken rule.
    is_trusted = is_ours(function) and not inspect.isabstract(function)
    with nullcontext() if is_trusted else blaming_the_rule(instance, None):
        made = maker(instance)
    if (count := checked_rule(made).instance.n_agents) != instance.n_agents:
        raise RuleError(f"keeps an instance of {count} agents", instance, None)
    return made


def as_built_in(rule: object) -> BuiltInRule | None:
    """`rule`, if it is one of ours and `run` is not overridden, so that its shortcuts hold."""
    is_kept = isinstance(rule, BuiltInRule) and getattr(rule.run, "__func__", 0) is BuiltInRule.run
    return cast(BuiltInRule, rule) if is_kept else None


def as_array_rule(rule: object) -> ArrayRule | None:
    """`rule`, if its arrays speak for its `run`. Those of ours do not once that is overridden."""
    if isinstance(rule, BuiltInRule):
        return as_built_in(rule)
    return rule if isinstance(rule, ArrayRule) else None


class Run(NamedTuple):
    """What a rule returned, with its steps [n] since each release or OUT, and payments [n]."""

    outcome: Any
    steps: np.ndarray
    payments: np.ndarray


def run_rule(rule: Rule, bids: np.ndarray) -> Run:
    """Run `rule` on `bids` [n], and check what it returns."""
    instance, offers = rule.instance, tuple(bids.tolist())
    if (ours := as_built_in(rule)) is not None:
        outcome = ours.run(offers)
        return Run(outcome, _since_release(outcome.steps, instance), np.array(outcome.payments))
    with blaming_the_rule(instance, offers):
        outcome = rule.run(offers)
    try:
        arrivals = np.array([OUT if k is None else k for k in outcome.plan.steps], np.int64)
        payments = np.array(list(outcome.payments), float)
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise RuleError(f"must return a .plan and .payments: {error}", instance, offers) from None
    if fault := _fault_of(instance, outcome.plan, arrivals, payments):
        raise RuleError(fault, instance, offers)
    return Run(outcome, _since_release(outcome.plan.steps, instance), payments)


def _since_release(arrivals: Any, instance: Instance) -> np.ndarray:
    pairs = zip(arrivals, instance.agents, strict=True)
    return np.array([OUT if k is None else k - agent.release for k, agent in pairs], np.int64)


def _fault_of(
    instance: Instance, plan: Any, arrivals: np.ndarray, payments: np.ndarray
) -> str | None:
    count = instance.n_agents
    if arrivals.shape != (count,) or payments.shape != (count,):
        return f"returned {len(arrivals)} paths and {len(payments)} payments for {count} agents"
    if len(broken := np.flatnonzero(~np.isfinite(payments))):
        return f"charged agent {broken[0]} {payments[broken[0]]}"
    if isinstance(plan, Plan):
        try:
            _validate(instance, plan)
        except PlanError as error:
            return f"returned an invalid plan: {error}"
    # Of a plan that has nothing but `steps`, only this much can be checked.
    if len(early := np.flatnonzero(arrivals < instance.releases + instance.distances)):
        return f"returned an invalid plan: agent {early[0]} arrives sooner than any path allows"
    return None


def scored_outcome(rule: Rule, bids: tuple[float, ...]) -> Outcome:
    """Run `rule` for a person to read: its plan must be a whole `Plan`."""
    if (ours := as_built_in(rule)) is not None:
        return ours.run(bids)
    outcome, _, payments = run_rule(rule, np.array(bids))
    if not isinstance(plan := outcome.plan, Plan):
        raise RuleError(f"returned a {type(plan).__name__}, not a Plan", rule.instance, bids)
    return Outcome.from_plan(rule.instance, plan, payments.tolist(), bids, name_of(rule))


def settle(rule: Rule, bids: np.ndarray, payers: np.ndarray) -> np.ndarray:
    """Steps since release, or OUT, and payments [2, e, n] for each row of `bids` [e, n].

    Only the columns `payers` are sure to be right, which spares our own rules most of their work.
    """
    if (ours := as_built_in(rule)) is not None:
        return np.array(ours.settle(bids, payers))
    if (arrays := as_array_rule(rule)) is not None:
        return _checked_settle(arrays, bids, payers)
    runs = [run_rule(rule, row) for row in bids]
    return np.array([[run.steps for run in runs], [run.payments for run in runs]])


def _checked_settle(rule: ArrayRule, bids: np.ndarray, payers: np.ndarray) -> np.ndarray:
    """A user's `settle`. It has no plans to validate, so its first row is compared with `run`."""
    instance, first = rule.instance, tuple(bids[0].tolist())
    with blaming_the_rule(instance, first):
        returned = rule.settle(bids.copy(), payers.copy())
    try:
        results = np.array(returned, float)
    except (TypeError, ValueError):
        results = np.empty(0)
    if results.shape != (2, *bids.shape):
        wanted = f"steps and payments from settle(), each of the shape {bids.shape}"
        raise RuleError(f"must return {wanted}", instance, first)
    steps, payments = found = results[:, :, payers]
    is_possible = (steps >= instance.distances[payers]) & (steps <= OUT) & (steps == steps.round())
    for row, place in np.argwhere(~(is_possible & np.isfinite(payments)))[:1]:
        fault = (
            f"gave agent {payers[place]} {steps[row, place]:g} steps and the payment "
            f"{payments[row, place]:g} in settle(), where a payment must be finite, and steps "
            "LEFT_OUT or a whole number no less than the distance"
        )
        raise RuleError(fault, instance, tuple(bids[row].tolist()))
    ran = np.array(run_rule(rule, bids[0])[1:])[:, payers]
    rounding = SLACK * (abs(ran[1]) + instance.values[payers])
    for place in np.flatnonzero((ran[0] != steps[0]) | (abs(ran[1] - payments[0]) > rounding))[:1]:
        fault = (
            f"gave agent {payers[place]} the steps and payment {ran[:, place].tolist()} in run(), "
            f"but {found[:, 0, place].tolist()} in settle()"
        )
        raise RuleError(fault, instance, first)
    return results


def curve_of(rule: ArrayRule, bids: np.ndarray, agent: int) -> AllocationCurve:
    """The allocation curve of `agent`. That of a user's rule is checked for its form."""
    if isinstance(rule, BuiltInRule):
        return rule.allocation_curve(bids, agent)
    offers = tuple(bids.tolist())
    with blaming_the_rule(rule.instance, offers):
        breakpoints, steps = map(np.asarray, rule.allocation_curve(bids.copy(), agent))
        is_rising = np.isfinite(breakpoints).all() and (np.diff(breakpoints, prepend=0) >= 0).all()
    if not is_rising or steps.shape != (breakpoints.size + 1,) or breakpoints.ndim != 1:
        wanted = "finite breakpoints that rise from 0, and one more entry of steps"
        raise RuleError(f"must give a curve with {wanted}", rule.instance, offers)
    return AllocationCurve(breakpoints, steps)


def settle_or_leave_out(rule: Rule, bids: np.ndarray, payers: np.ndarray) -> np.ndarray:
    """As `settle`, but where the bids admit no plan, nobody travels or pays."""
    try:
        return settle(rule, bids, payers)
    except NoPlanError:
        if len(bids) == 1:
            return np.array([np.full(bids.shape, OUT), np.zeros(bids.shape)])
    return np.concatenate([settle_or_leave_out(rule, row[None], payers) for row in bids], axis=1)


def utilities(values: Any, costs: Any, steps: Any, payments: Any) -> np.ndarray:
    """Welfare less payment, for arrays of any one shape."""
    return difference(np.where(steps == OUT, 0.0, net(values, costs, steps)), payments, values)
