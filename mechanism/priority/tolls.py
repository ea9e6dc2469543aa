"""Tolls that pay for the refunds on average, found in trial auctions among made-up costs."""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.agent import amount
from mechanism.priority.lineup import Lineup

Prior = Callable[[np.random.Generator], Iterable[float]] | Iterable[Iterable[float]]
"""A function that draws a step cost for each agent, or rows of such costs."""

# The agents who stay are those whose refunds came out above their tolls, so a toll that is only
# the mean refund runs at a loss.
_MARKUP = 1.35
# The first trial needs some toll, or its crowd would be far larger than any that follows.
_FIRST_SHARE_OF_VALUE = 0.25
_LEAST_TRIALS, _MOST_TRIALS, _STEPS_IN_ALL_TRIALS = 2, 24, 350_000


def checked_amounts(amounts: object, n_agents: int, what: str) -> np.ndarray:
    """A finite amount, at least 0, for each agent. An error names the agent and `what`."""
    if isinstance(amounts, (str, bytes, dict, set)) or not np.iterable(amounts):
        raise InputError(f"{what}: expected a number for each agent, not {amounts!r:.60}")
    given = list(amounts)
    if len(given) != n_agents:
        raise InputError(f"{what}: got {len(given)} numbers for {n_agents} agents")
    return np.array([amount(each, f"{what}, agent {agent}") for agent, each in enumerate(given)])


def trial_costs(
    prior: Prior | None, values: np.ndarray, distances: np.ndarray, seed: int
) -> np.ndarray:
    """The made-up costs [trials, n]. The larger the fleet, the fewer trials it gets."""
    count, rng = len(values), np.random.default_rng(seed)
    trials = _STEPS_IN_ALL_TRIALS // (int(distances.sum()) + count)
    trials = min(max(trials, _LEAST_TRIALS), _MOST_TRIALS)
    if prior is None:
        # Each agent meets each stratum of its costs once, which steadies the mean of a few trials.
        strata = rng.permuted(np.tile(np.arange(trials)[:, None], count), axis=0)
        shares = (strata + rng.random(strata.shape)) / trials
        return np.asarray(shares * (values / np.maximum(distances, 1)))
    rows = [checked_amounts(row, count, "the prior's costs") for row in _rows(prior, trials, rng)]
    if not rows:
        raise InputError("the prior has no row of costs")
    return np.array(list(islice(cycle(rows), max(trials, len(rows)))))


def _rows(prior: Prior, trials: int, rng: np.random.Generator) -> Iterator[object]:
    if callable(prior):
        return (prior(rng) for _ in range(trials))
    if isinstance(prior, str) or not np.iterable(prior):
        raise InputError(
            "the prior must be a function from a NumPy Generator to a step cost for each agent, "
            f"or rows of such costs, not {prior!r:.60}"
        )
    return iter(prior)


def find_tolls(lineup: Lineup, values: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Each agent's mean refund over a trial for each row of `costs`, marked up.

    Each trial is held under the tolls of those before, as tolls thin the crowd and so the refunds.
    """
    tolls, total = _FIRST_SHARE_OF_VALUE * values, np.zeros(len(values))
    for held, row in enumerate(costs, 1):
        total += lineup.serve(row, tolls, np.ones(len(values), bool), refunding=True)
        tolls = _MARKUP * total / held
    return tolls
