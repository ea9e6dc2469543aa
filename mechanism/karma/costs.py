"""How urgent each day is: the distributions of step costs in a karma market."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from fair_mapf_env.errors import InputError, shown
from fair_mapf_env.problem.agent import break_even_costs
from fair_mapf_env.problem.limits import MAX_AMOUNT
from mechanism.rules.any_rule import takes_arguments

CostDistribution = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]
"""Draws step costs, given `values` and `distances` of one shape, and a generator."""

Costs = str | CostDistribution | None

_URGENT_SHARE, _URGENCY = 0.2, 10.0


def urgent_days(values: np.ndarray, distances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One day in five is ten times as urgent. Any day is up to a half above or below its kind.

    The mean is that of the environment's own costs: half of value / distance.
    """
    kinds = np.where(rng.random(values.shape) < _URGENT_SHARE, _URGENCY, 1.0)
    kinds /= 1 + _URGENT_SHARE * (_URGENCY - 1)
    return kinds * rng.uniform(0.5, 1.5, values.shape) * break_even_costs(values, distances) / 2


DISTRIBUTIONS: dict[str, CostDistribution] = {"urgent": urgent_days}


def checked_distribution(costs: Costs) -> CostDistribution | None:
    """The distribution that `costs` names or is. None leaves the costs to the environment."""
    if callable(costs):
        return _UsersDistribution(costs)
    if costs is not None and (not isinstance(costs, str) or costs not in DISTRIBUTIONS):
        raise InputError(
            f"costs must be {', '.join(map(repr, DISTRIBUTIONS))}, or a function of "
            f"(values, distances, rng), not {shown(costs)}"
        )
    return None if costs is None else DISTRIBUTIONS[costs]


class _UsersDistribution:
    """Checks what a user's function draws."""

    def __init__(self, draw: CostDistribution) -> None:
        if not takes_arguments(draw, 3):
            raise InputError("costs must take three arguments: values, distances, rng")
        # Unlike pickle, cloudpickle can send a lambda to a worker.
        self._draw: Any = CloudpickleWrapper(draw)  # type: ignore[arg-type]

    def __call__(
        self, values: np.ndarray, distances: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        drawn = self._draw.fn(values.copy(), distances.copy(), rng)
        if not (isinstance(drawn, np.ndarray) and drawn.dtype.kind in "fiu"):
            raise InputError(f"costs must return an array of numbers, not {shown(drawn)}")
        if drawn.shape != values.shape:
            raise InputError(
                f"costs returned the shape {drawn.shape}; it must be that of its first argument, "
                f"{values.shape}"
            )
        if not (is_valid := (drawn >= 0) & (drawn <= MAX_AMOUNT)).all():
            raise InputError(
                f"costs drew {drawn[~is_valid][0]:g}; a step cost must be from 0 to {MAX_AMOUNT:g}"
            )
        return drawn.astype(np.float64)
