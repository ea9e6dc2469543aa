"""What one agent gains by its best response, while all others keep to a policy.

Karma has no true bid to tell, so the question is whether a policy is near an equilibrium. The best
response is found backwards from the last round, over the agent's balance:

    to_go[round, balance] = the mean, over its cost, of the least, over its bids, of
                            cost * its mean delay + the mean of to_go[round + 1, its next balance]

The inner means are over rivals that are sampled from the policy's own play, with their balances
scaled to the karma that the agent leaves them. That is a model: so the response is then *played*,
in other episodes, and its gain is what it got there. The true best response can only gain more.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from mechanism.bidding.market import bids_of, checked_actions
from mechanism.bidding.single import as_policy
from mechanism.karma.evaluation import bids_by, checked_rounds, unseen_seed
from mechanism.karma.game import OWN_FEATURES
from mechanism.karma.rounds import TripGame
from mechanism.karma.wrapper import KarmaWrapper

_SHARES = np.linspace(0, 1, 33)
_MOST_ENDOWMENTS = 8
"""Balances are tabled up to this many endowments, and a larger one bids as that does."""

_MOST_ROUNDS, _MOST_ENTRIES = 10_000, 2**16

Bidding = Callable[[np.ndarray], Any]


@dataclass(frozen=True)
class KarmaReport:
    """An agent's gain from its best response. Figures are for a round, with wealth divided out.

    Attributes:
        gain: The welfare that the response got beyond the policy, in the same episodes.
        error: The standard error of `gain`, over episodes.
        cost_of_delay: What its delays cost the agent under the policy.
        gains: `gain` in each episode.
    """

    agent: int
    gain: float
    error: float
    cost_of_delay: float
    gains: np.ndarray = field(repr=False, compare=False)

    @property
    def relative_gain(self) -> float:
        """The share of its cost of delay that the response saves."""
        return self.gain / self.cost_of_delay if self.cost_of_delay else 0.0


class _Prospects(NamedTuple):
    """In one round, for each tabled balance and each share of it that is bid [g, k]."""

    delays: np.ndarray
    to_go: np.ndarray


def audit_karma(
    env: KarmaWrapper,
    policy: Any,
    agent: int = 0,
    episodes: int = 1000,
    seed: int = 0,
    *,
    samples: int = 256,
    grid: int = 65,
) -> KarmaReport:
    """Find the best response of `agent` to rivals that follow `policy`, and measure its gain.

    The trips of `env` must be fixed, and few enough that the plans that can win are listed.

    Args:
        policy: As for `evaluate_karma`.
        episodes: In how many the response is played.
        samples: How many episodes of the rivals it is worked out from.
        grid: How many balances are tabled. Each bids one of 33 even shares.
    """
    act, game = as_policy(policy, "policy"), checked_rounds(env, episodes, least=2)
    agent = whole_number(agent, "the agent", 0, env.max_num_agents - 1)
    whole_number(game.rounds, "the rounds of an audit", 1, _MOST_ROUNDS)
    grid = whole_number(grid, "grid", 2, _MOST_ENTRIES // 2)
    samples = whole_number(samples, "samples", 2, _MOST_ENTRIES // grid * 8)
    plans = game.geometries.fixed_plans()
    if plans is None:
        raise InputError(
            "audit_karma tries every bid against thousands of rivals, so it needs "
            + (
                "a list of the plans that can win, and these agents have too many; use fewer"
                if game.geometries.is_fixed
                else 'fixed trips; make the environment with an instance and resample="costs"'
            )
        )
    most = env.endowment * min(env.max_num_agents, _MOST_ENDOWMENTS)
    balances = np.linspace(0, 1, grid) ** 1.5 * most
    sample, seed = game.batch(samples), whole_number(seed, "the seed")
    sample.begin(unseen_seed(2 * seed + 1))
    prospects = _work_backwards(sample, act, agent, balances, plans)

    def respond(left: int, balance: np.ndarray, cost: np.ndarray) -> np.ndarray:
        # It bids as with the tabled balance below its own, whose rivals are a little richer. A
        # blend of two rows would often bid just too little.
        row, now = balances.searchsorted(balance, "right") - 1, prospects[left - 1]
        shares = _SHARES[(cost[:, None] * now.delays[row] + now.to_go[row]).argmin(axis=1)]
        return np.where(shares == 1, balance, balances[row] * shares)

    kept, changed = (_play(game, act, agent, unseen_seed(2 * seed), by) for by in (None, respond))
    gains = kept - changed
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return KarmaReport(agent, gains.mean().item(), error.item(), kept.mean().item(), gains)


def _play(
    game: TripGame, act: Bidding, agent: int, seed: int, respond: Callable[..., np.ndarray] | None
) -> np.ndarray:
    """The agent's mean cost of delay [e] in the episodes of `seed`."""
    game.begin(seed)
    total = np.zeros(game.size)
    while game.rounds_left:
        bids, cost = bids_by(act, game), game.costs[:, agent]
        if respond is not None:
            bids[:, agent] = respond(game.rounds_left, game.balances[:, agent], cost)
        total += cost * game.play(bids).facts["delay"][:, agent]
    return total / game.rounds


def _work_backwards(
    sample: TripGame, act: Bidding, agent: int, balances: np.ndarray, plans: np.ndarray
) -> list[_Prospects]:
    """The prospects with 1, 2, ... rounds left."""
    history = []
    while sample.rounds_left:
        history.append((sample.costs, sample.balances))
        sample.play(bids_by(act, sample))
    count, bids = plans.shape[1], balances[:, None] * _SHARES
    # The agent's own steps take few values. For each, only the rivals' best plan can win.
    own_steps = np.unique(plans[:, agent])[::-1]
    groups = [plans[plans[:, agent] == steps] for steps in own_steps]
    to_go, found = np.zeros(len(balances)), []
    for left, (costs, held) in enumerate(reversed(history), 1):
        rival_bids = _rival_bids(sample, act, agent, balances, costs, held, left)
        harms = np.stack([(rival_bids @ group.T).min(axis=2) for group in groups], axis=2)
        won = (harms[:, None] + bids[..., None, None] * own_steps).argmin(axis=3)
        pots = bids[..., None] + rival_bids.sum(axis=2)[:, None]
        after = np.interp((balances[:, None] - bids)[..., None] + pots / count, balances, to_go)
        now = _Prospects(own_steps[won].mean(axis=2) - own_steps[-1], after.mean(axis=2))
        to_go = (costs[:, agent, None, None] * now.delays + now.to_go).min(axis=2).mean(axis=0)
        found.append(now)
    return found


def _rival_bids(
    sample: TripGame,
    act: Bidding,
    agent: int,
    balances: np.ndarray,
    costs: np.ndarray,
    held: np.ndarray,
    left: int,
) -> np.ndarray:
    """The bids [g, s, n] of sampled rivals while the agent has each of `balances`; its are 0."""
    count = held.shape[1]
    is_rival = np.arange(count) != agent
    parts = np.maximum(held, np.finfo(float).tiny) * is_rival
    parts /= np.maximum(parts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    theirs = (count * sample.terms.endowment - balances)[:, None, None] * parts
    observations = np.repeat(sample.observe()[None], len(balances), axis=0)
    urgency = np.broadcast_to(costs / sample.usual_costs, theirs.shape)
    observations[..., :OWN_FEATURES] = sample.own_features(urgency, theirs, left)
    actions = checked_actions(act(observations.reshape(theirs.size, -1)), theirs.size, "the policy")
    return bids_of(actions.reshape(theirs.shape), theirs)
