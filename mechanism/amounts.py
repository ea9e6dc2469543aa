"""Checks of the bids and the payments that users give, one for each agent."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, listed, shown
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

Amounts = Iterable[float] | Mapping[str, float]
"""A sequence in the agents' order, or a dict keyed `agent_0`, `agent_1`, ..."""
Bids = Amounts


def checked_bids(bids: Bids | None, instance: Instance) -> tuple[float, ...]:
    """One valid bid for each agent. None stands for the true costs."""
    if bids is None:
        return tuple(instance.step_costs.tolist())
    given = _one_each(bids, "bid", instance.n_agents)
    return tuple(amount(bid, f"agent {agent}: the bid") for agent, bid in enumerate(given))


def checked_payments(payments: Amounts, instance: Instance) -> tuple[float, ...]:
    """One finite payment for each agent. It may be negative."""
    given = _one_each(payments, "payment", instance.n_agents)
    for agent, paid in enumerate(given):
        if not is_payment(paid):
            raise InputError(
                f"agent {agent}: the payment must be a finite number, not {shown(paid)}"
            )
    return tuple(map(float, given))


def is_payment(paid: Any) -> bool:
    """Whether `paid` is one finite number. `np.where` gives such a one as an array without axes."""
    if isinstance(paid, np.ndarray) and paid.ndim == 0:
        paid = paid.item()
    return isinstance(paid, (float, Real)) and math.isfinite(paid)


def _one_each(amounts: Amounts, kind: str, count: int) -> list[Any]:
    given: list[Any]
    if isinstance(amounts, Mapping):
        names = dict.fromkeys(f"agent_{agent}" for agent in range(count))
        if strangers := [name for name in amounts if name not in names]:
            raise InputError(f"a {kind} is for {strangers[0]!r}, not agent_0 to agent_{count - 1}")
        given = [amounts.get(name) for name in names]
    elif isinstance(amounts, (str, bytes, set, frozenset)) or not np.iterable(amounts):
        raise InputError(
            f"{kind}s must be a sequence with a number for each agent, not {amounts!r:.60}"
        )
    else:
        given = list(listed(amounts, f"{kind}s", MAX_AGENTS))
    if len(given) != count:
        missing = f"; the {kind} of agent {len(given)} is missing" if len(given) < count else ""
        raise InputError(f"got {len(given)} {kind}s for {count} agents{missing}")
    for agent, each in enumerate(given):
        if each is None:
            raise InputError(f"agent {agent}: the {kind} is missing")
    return given
