"""The checked options of a karma market."""

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, listed, shown, whole_number
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.limits import MAX_AGENTS
from mechanism.karma.costs import CostDistribution, Costs, checked_distribution

DEFAULT_ROUNDS, DEFAULT_ENDOWMENT = 100, 10.0
MOVES_AN_AGENT = 10
"""What an anytime planner makes for one step of the market, unless `iterations` is given."""

_MOST_ROUNDS = 10**9
_LEAST_AMOUNT = 1e-12


class Terms(NamedTuple):
    """The options of `KarmaWrapper`. `wealth` is [n], and None stands for a default."""

    rounds: int | None
    endowment: float
    wealth: np.ndarray
    costs: CostDistribution | None
    iterations: int | None


def checked_terms(
    n_agents: int,
    rounds: int | None,
    endowment: float,
    wealth: Iterable[float] | None,
    costs: Costs,
    iterations: int | None,
) -> Terms:
    return Terms(
        None if rounds is None else whole_number(rounds, "rounds", 1, _MOST_ROUNDS),
        _positive(endowment, "endowment"),
        np.ones(n_agents) if wealth is None else _checked_wealth(wealth, n_agents),
        checked_distribution(costs),
        None if iterations is None else whole_number(iterations, "iterations", 0, 2**31),
    )


def _positive(value: object, name: str) -> float:
    if (number := amount(value, name)) < _LEAST_AMOUNT:
        raise InputError(f"{name} is {number:g}; it must be positive, at least {_LEAST_AMOUNT:g}")
    return number


def _checked_wealth(wealth: Iterable[float], n_agents: int) -> np.ndarray:
    if isinstance(wealth, (Mapping, Set, str)) or not np.iterable(wealth):
        raise InputError(f"wealth must list a number for each agent, in order, not {shown(wealth)}")
    given = listed(wealth, "wealth", MAX_AGENTS)
    if len(given) != n_agents:
        raise InputError(f"wealth has {len(given)} entries for {n_agents} agents")
    return np.array([_positive(own, f"agent {i}: wealth") for i, own in enumerate(given)])
