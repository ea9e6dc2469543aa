"""Tolls that pay for the refunds on average, found in trial auctions among made-up costs."""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.agent import amount, break_even_costs
from mechanism.priority.lineup import Lineup
from solvers.model.query import Query

Prior = Callable[[np.random.Generator], Iterable[float]] | Iterable[Iterable[float]]
"""A function that draws a step cost for each agent, or rows of such costs."""

# The agents who stay are those whose refunds came out above their tolls, which costs a margin.
_MARKUP = 1.15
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
        return np.asarray(shares * break_even_costs(values, distances))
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


def find_tolls(lineup: Lineup, query: Query, costs: np.ndarray) -> np.ndarray:
    """Each agent's refund when it bids low, in trials with the rows of `costs`, marked up.

    The refund in last place is the toll at which an agent would pay for just the steps that its
    bid spares it, as under `clarke`. So an agent's trials weigh the more, the lower its bid in
    them. Each is held under the tolls of those before, as tolls thin the crowd and so the refunds.
    """
    count = len(query.values)
    ranks = costs.argsort(axis=0, kind="stable").argsort(axis=0)
    weights = (1 - (ranks + 0.5) / len(costs)) ** 3
    # Without any toll, the first trial's crowd would be far larger than any that follows.
    tolls = query.values * min(count / query.motion.graph.n_vertices, 1) / 2
    total, everybody = np.zeros(count), np.ones(count, bool)
    for row, weight, so_far in zip(costs, weights, weights.cumsum(axis=0), strict=True):
        total += weight * lineup.serve(row, tolls, everybody, refunding=True)
        tolls = _MARKUP * total / so_far
    # After few trials a toll is mostly noise, and it is nearer the mark if drawn to the mean.
    shrinkage = max(1 / len(costs) - 1 / _MOST_TRIALS, 0)
    return np.asarray(tolls + shrinkage * (tolls.mean() - tolls))
