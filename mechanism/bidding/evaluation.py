"""What a bidding policy gains over the truth, beside what there is to gain.

Utility is flat over whole ranges of bids, so a policy is judged by its gain and not by its bids.
An agent's *gain* is its utility less that of bidding its true cost, in the same episode and against
the same bids of its rivals. A team member's is the team's gain over all of its members doing so.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from statistics import NormalDist
from typing import Any

import numpy as np

from fair_mapf_env.errors import true_or_false, whole_number
from fair_mapf_env.problem.tolerance import SLACK
from mechanism.auditing.prober import bids_along
from mechanism.bidding.base import BiddingEnv, checked_env
from mechanism.bidding.batch import Batch
from mechanism.bidding.market import bids_of, checked_actions
from mechanism.bidding.single import as_policy
from mechanism.rules.any_rule import as_array_rule, curve_of
from mechanism.rules.base import BuiltInRule
from solvers.errors import NoPlanError
from solvers.model.routes import OUT

DEFAULT_EPISODES = 4000

_BIDS_TRIED = 65
# A user's payment may change along a piece of the allocation curve, and be least at either end.
_ALONG_A_SLOPE = (1e-6, 0.25, 0.5, 0.75, 1 - 1e-6)
_ERRORS_IN_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Evaluation:
    """Gains over truthful bidding, as means over agents and episodes.

    Attributes:
        gain: The policy's.
        interval: The 95% confidence interval of `gain`, over episodes.
        largest_gain: The policy's largest, for any agent in any episode.
        best_response: That of the best bid for an agent that knows its rivals' bids, as in the
            exact audit. None for a rule that has no exact audit, and with teams.
        best_policy: That of the best policy that sees what the agents see, estimated by sampling
            rivals. None unless only costs are drawn anew, and there is an exact audit or the rule
            is your own `ArrayRule`.
        costs: The true costs [episodes, agents].
        bids: The policy's bids [episodes, agents].
    """

    gain: float
    interval: tuple[float, float]
    largest_gain: float
    best_response: float | None
    best_policy: float | None
    costs: np.ndarray = field(repr=False, compare=False)
    bids: np.ndarray = field(repr=False, compare=False)


def evaluate(
    env: BiddingEnv,
    policy: Any,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    rivals: str = "truthful",
    references: bool = True,
) -> Evaluation:
    """Measure what `policy` gains by lying in `env`.

    Args:
        env: The auctions.
        policy: A Stable-Baselines3 model, or a function from observations [m, size] to m actions.
        episodes: How many to draw.
        seed: Seeds them, in a stream that no seed of training shares.
        rivals: "truthful", or "learners" if they follow `policy` too.
        references: Whether to find `best_response` and `best_policy`, which take most of the time.
    """
    act, references = as_policy(policy, "policy"), true_or_false(references, "references")
    batch = checked_env(env).batch(whole_number(episodes, "episodes", 2), rivals)
    unseen, sampled = np.random.default_rng(whole_number(seed, "the seed")).spawn(2)
    bids, rival_bids = _draw_bids(batch, act, unseen)
    honest = batch.settle(batch.lots.costs, rival_bids).rewards
    stakes = batch.teams.pool(batch.lots.values + batch.lots.costs * batch.lots.distances)

    def gains(bids: np.ndarray) -> np.ndarray:
        gained = batch.settle(bids, rival_bids).rewards - honest
        return np.where(abs(gained) > SLACK * stakes, gained, 0.0)

    best_response = best_policy = None
    references = references and not batch.teams.groups
    if references and (candidates := _bids_on_each_piece(batch, rival_bids)) is not None:
        best_response = (
            np.max([gains(each) for each in candidates], axis=0, initial=0).mean().item()
        )
    if references and batch.draws_only_costs and _settles_quickly(batch.auctions[0].rule):
        best = _best_bids(env.batch(episodes, rivals), act, sampled, batch.lots.costs)
        # Telling the truth is a policy too.
        best_policy = max(0.0, gains(best).mean().item())
    found = gains(bids)
    # The agents of one episode are not independent, but episodes are.
    mean = found.mean().item()
    margin = (_ERRORS_IN_95 * found.mean(axis=1).std(ddof=1) / np.sqrt(episodes)).item()
    interval, largest = (mean - margin, mean + margin), found.max().item()
    return Evaluation(mean, interval, largest, best_response, best_policy, batch.lots.costs, bids)


def _settles_quickly(rule: object) -> bool:
    """Whether it works on arrays. Ours without a curve run a planner or a user's rule for each."""
    arrays = as_array_rule(rule)
    return arrays is not None and (arrays.has_curve or not isinstance(arrays, BuiltInRule))


def _draw_bids(
    batch: Batch, act: Callable[[np.ndarray], Any], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Begin new episodes, and return the policy's bids [e, n] and those made as rivals."""
    observations, lots = batch.draw(rng), batch.lots
    actions = act(observations.reshape(lots.costs.size, -1))
    actions = checked_actions(actions, lots.costs.size, "the policy").reshape(lots.costs.shape)
    bids = bids_of(actions, lots.ceilings)
    return bids, lots.costs if batch.rivals == "truthful" else bids


def _bids_on_each_piece(batch: Batch, rival_bids: np.ndarray) -> np.ndarray | None:
    """Bids [layers, e, n] among which is a best response; None without allocation curves."""
    layers: list[np.ndarray] = []
    numbers = np.arange(rival_bids.shape[1])
    for rule, episodes, agents in batch.auctions:
        if (arrays := as_array_rule(rule)) is None or not arrays.has_curve:
            return None
        shares = (0.5,) if arrays._has_flat_payments else _ALONG_A_SLOPE
        for episode, (seat, agent) in product(
            range(batch.size)[episodes], enumerate(numbers[agents].tolist())
        ):
            try:
                curve = curve_of(arrays, rival_bids[episode, agents], seat)
                ceiling = batch.lots.ceilings.item(episode, agent)
                spots = bids_along(curve, np.array(shares)[:, None], ceiling).ravel().tolist()
            except NoPlanError:
                spots = [0.0]
            layers += [rival_bids.copy() for _ in spots[len(layers) :]]
            for layer, bid in zip(layers, spots, strict=False):
                layer[episode, agent] = bid
    return np.array(layers)


def _best_bids(
    sample: Batch, act: Callable[[np.ndarray], Any], rng: np.random.Generator, costs: np.ndarray
) -> np.ndarray:
    """For each of `costs` [e, n], the bid on a grid that does best against a sample of rivals."""
    _, rival_bids = _draw_bids(sample, act, rng)
    values, ceilings = sample.lots.values[0], sample.lots.ceilings[0]
    best, most = np.zeros(costs.shape), np.full(costs.shape, -np.inf)
    for share in np.linspace(0, 1, _BIDS_TRIED):
        steps, payments, *_ = sample.settle(share * sample.lots.ceilings, rival_bids)
        served = steps != OUT
        expected = (served * values - payments).mean(axis=0) - costs * (served * steps).mean(axis=0)
        best, most = np.where(expected > most, share * ceilings, best), np.maximum(expected, most)
    return best
