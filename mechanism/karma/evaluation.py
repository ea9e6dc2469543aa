"""Who bears the delay under karma, beside planners that know less or more."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, check_type, whole_number
from mechanism.bidding.market import bids_of, checked_actions
from mechanism.bidding.single import as_policy
from mechanism.karma.game import Game
from mechanism.karma.rounds import TripGame
from mechanism.karma.wrapper import KarmaWrapper
from solvers.model.routes import OUT

_MOST_RECORDED = 2**25


@dataclass(frozen=True)
class KarmaEvaluation:
    """A policy's episodes, and what other planners would have done in each of their rounds.

    Attributes:
        costs: The step costs [episodes, rounds, agents], with wealth divided out.
        urgency: Those over each agent's mean cost.
        balances, bids: Before each round, and in it.
        delays: Of the same shape, NaN in a round without a plan, under each of: `karma`; `no bids`,
            which has the least sum of steps; `known costs`, the best for `costs`; and `clarke`, the
            best for the costs in money, which is what truthful bidders get from that payment.
    """

    costs: np.ndarray = field(repr=False)
    urgency: np.ndarray = field(repr=False)
    balances: np.ndarray = field(repr=False)
    bids: np.ndarray = field(repr=False)
    delays: dict[str, np.ndarray] = field(repr=False)

    def cost_of_delay(self, scheme: str = "karma") -> float:
        """Cost times delay, summed over the agents of a mean round, with wealth divided out."""
        if not isinstance(scheme, str) or scheme not in self.delays:
            raise InputError(f"unknown scheme {scheme!r}; use {', '.join(self.delays)}")
        return float(np.nanmean((self.costs * self.delays[scheme]).sum(axis=2)))

    @property
    def share(self) -> float:
        """What karma wins of the gap from `no bids` to `known costs`. NaN if there is none."""
        blind, best = self.cost_of_delay("no bids"), self.cost_of_delay("known costs")
        return (blind - self.cost_of_delay()) / (blind - best) if blind > best else np.nan

    def __repr__(self) -> str:
        return f"KarmaEvaluation(share={self.share:.3f}, cost_of_delay={self.cost_of_delay():.4g})"


def checked_rounds(env: object, episodes: int, least: int = 1) -> TripGame:
    """That many episodes of a user's `env`, whose rounds must be trips."""
    if not isinstance(env, KarmaWrapper):
        raise InputError(f"expected a KarmaWrapper, not {type(env).__name__}")
    if env.unwrapped.is_lifelong:
        raise InputError(
            "this needs a KarmaWrapper around parallel_env(), whose rounds are trips; around "
            "lifelong_env(), learn through to_sb3() and judge the wrapper's .run"
        )
    game = env.batch(whole_number(episodes, "episodes", least))
    assert isinstance(game, TripGame)
    return game


def bids_by(act: Callable[[np.ndarray], Any], game: Game) -> np.ndarray:
    """The bids [e, n] of agents that all follow one policy."""
    slots = game.balances.size
    actions = checked_actions(act(game.observe().reshape(slots, -1)), slots, "the policy")
    return bids_of(actions.reshape(game.balances.shape), game.balances)


def unseen_seed(seed: int) -> int:
    """A seed for episodes that no seed of training gives, as those have 32 bits."""
    return 2**32 + whole_number(seed, "the seed")


def evaluate_karma(
    env: KarmaWrapper, policy: Any, episodes: int = 100, seed: int = 0, progress: str | None = None
) -> KarmaEvaluation:
    """Have every agent of `env` follow `policy`, and plan each round in three other ways too.

    Args:
        policy: A Stable-Baselines3 model, `pacing`, or another function from observations
            [m, size] to m actions.
        seed: Seeds the episodes, in a stream that no seed of training shares.
        progress: The label of a progress bar, which only a terminal shows; None for no bar.
    """
    from tqdm import tqdm

    if progress is not None:
        check_type(progress, str, "progress", "the text of a label, or None")
    act, game = as_policy(policy, "policy"), checked_rounds(env, episodes)
    whole_number(game.balances.size * game.rounds, "episodes * rounds * agents", 1, _MOST_RECORDED)
    game.begin(unseen_seed(seed))
    wealth, rows = game.terms.wealth, []

    def delays_for(bids: np.ndarray) -> np.ndarray:
        steps = game.allot(bids).steps
        return np.where(steps == OUT, OUT, steps - game.trips.distances)

    for _ in tqdm(range(game.rounds), progress, leave=False, disable=None if progress else True):
        costs, balances, bids = game.costs, game.balances, bids_by(act, game)
        blind, known = delays_for(np.zeros(costs.shape)), delays_for(costs)
        money = known if np.ptp(wealth) == 0 else delays_for(costs * wealth)
        rows.append((costs, balances, bids, blind, known, money, game.play(bids).facts["delay"]))
    costs, balances, bids, *found = (np.stack(each, axis=1) for each in zip(*rows, strict=True))
    named = zip(("no bids", "known costs", "clarke", "karma"), found, strict=True)
    delays = {name: np.where(each == OUT, np.nan, each) for name, each in named}
    return KarmaEvaluation(costs, costs / game.usual_costs, balances, bids, delays)
