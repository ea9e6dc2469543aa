"""What every karma market shares: the accounts, and what an agent sees of its own."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.problem.plan import Plan
from mechanism.bidding.market import squashed
from mechanism.karma.terms import Terms

URGENCY, BALANCE, TIME_LEFT, ENDING = range(4)
OWN_FEATURES = 4
"""An observation begins with these, and public facts follow."""


class Played(NamedTuple):
    """What one step brought [e, n].

    Attributes:
        rewards: True welfare, with wealth.
        facts: By their key in the infos. In an array of integers, OUT stands for none.
    """

    rewards: np.ndarray
    facts: dict[str, np.ndarray]


class Game(ABC):
    """`size` episodes of a karma market, side by side and in step. Arrays are [e, n].

    Attributes:
        rounds, rounds_left: The steps of an episode, and those that are still to play.
        costs: The present step costs, with wealth divided out.
        usual_costs: Their means in the long run, which tell nothing of a rival's present one.
    """

    BLANK_FACTS: ClassVar[dict[str, Any]]
    """What numeric infos hold before the first step."""

    costs: np.ndarray
    usual_costs: np.ndarray
    observation_space: Box
    state_space: Box

    def __init__(self, terms: Terms, size: int, rounds: int) -> None:
        self.terms, self.size, self.rounds, self.rounds_left = terms, size, rounds, 0
        self.balances = np.full((size, len(terms.wealth)), terms.endowment)

    def begin(self, seed: int | None, options: Any = None) -> None:
        """Begin new episodes. Without a seed, they are the next of those drawn so far."""
        self.rounds_left = 0
        self._begin(seed, options)
        self.balances = np.full(self.balances.shape, self.terms.endowment)
        self.rounds_left = self.rounds

    def play(self, bids: np.ndarray) -> Played:
        """Take `bids` from 0 to the balances, share the pot equally, and go on to the next step."""
        paid, played = self._play(bids)
        self.balances = self.balances - paid + paid.mean(axis=1, keepdims=True)
        self.rounds_left -= 1
        if self.rounds_left:
            self._go_on()
        played.facts.update(bid=paid, balance=self.balances)
        return played

    def observe(self) -> np.ndarray:
        """Observations [e, n, size]."""
        own = self.own_features(self.costs / self.usual_costs, self.balances, self.rounds_left)
        return np.concatenate((own, self._public_facts()), axis=2, dtype=np.float32)

    def own_features(self, urgency: np.ndarray, balances: np.ndarray, left: int) -> np.ndarray:
        """The first features [..., OWN_FEATURES]. `urgency` is a cost over the usual one."""
        own = np.empty((*balances.shape, OWN_FEATURES), np.float32)
        own[..., URGENCY] = squashed(urgency)
        own[..., BALANCE] = squashed(balances / self.terms.endowment)
        own[..., TIME_LEFT] = 2 * left / self.rounds - 1
        # Karma is worth nothing after the end, so the last few rounds differ most.
        own[..., ENDING] = 2 / max(left, 1) - 1
        return own

    @abstractmethod
    def _begin(self, seed: int | None, options: Any) -> None:
        """Pose the first step."""

    @abstractmethod
    def _play(self, bids: np.ndarray) -> tuple[np.ndarray, Played]:
        """What each agent pays for this step, and what it gets."""

    @abstractmethod
    def _go_on(self) -> None:
        """Pose the next step."""

    @abstractmethod
    def _public_facts(self) -> np.ndarray:
        """The rest [e, n, k] of the observations."""

    @abstractmethod
    def state(self) -> np.ndarray:
        """The public facts of the first episode. They hold no cost and no balance."""

    @abstractmethod
    def instance(self) -> Any:
        """The problem of the first episode, with its true values and costs."""

    @abstractmethod
    def plan(self) -> Plan | None:
        """What was last played in the first episode."""

    @abstractmethod
    def batch(self, size: int) -> "Game":
        """`size` such episodes, which share nothing with these."""
