"""The array interface: what lets a rule be trained on quickly, and be audited exactly."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from mechanism.outcome import Outcome
from mechanism.payments.curve import AllocationCurve

_CALL_SUPER = "a rule's __init__ must call super().__init__(instance), which sets its instance"


class ArrayRule(ABC):
    """A rule that also holds many auctions at once. All of ours are such rules.

    Write `run` and `settle`, and `allocation_curve` for an exact audit. None of them may read the
    true costs, as one rule serves all the episodes that differ only in those.
    """

    _has_flat_payments = False
    """Whether a payment is known to be the same all along each piece of the allocation curve."""

    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        self._instance = instance

    @property
    def instance(self) -> Instance:
        """The problem. Its step costs are the true ones, and only the utilities depend on them."""
        if "_instance" not in vars(self):
            raise AttributeError(_CALL_SUPER)
        return self._instance

    @instance.setter
    def instance(self, _: Instance) -> None:
        raise AttributeError(f"the instance cannot be replaced; {_CALL_SUPER}")

    @abstractmethod
    def run(self, bids: Any, /) -> Outcome:
        """The plan and the payments for a tuple of bids. Equal bids give equal outcomes."""

    @abstractmethod
    def settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steps and the payments [e, n] that `run` gives for each row of `bids` [e, n].

        Steps count from each agent's release, and are `LEFT_OUT` for one that is not served. Only
        the columns of the agents in `payers` [p] need to be right.
        """

    def allocation_curve(self, bids: np.ndarray, agent: int) -> AllocationCurve:
        """The steps of `agent` for every bid of its own, while its rivals keep to `bids` [n]."""
        raise InputError(f"{type(self).__name__} gives no allocation curve")

    @property
    def has_curve(self) -> bool:
        """Whether `allocation_curve` is known."""
        return type(self).allocation_curve is not ArrayRule.allocation_curve

    def with_costs(self, step_costs: Iterable[float]) -> Self:
        """The same rule for agents with other true costs. Work done before the bids is kept."""
        changed = copy.copy(self)
        changed._instance = self.instance.with_costs(step_costs)
        return changed
