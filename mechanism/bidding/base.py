"""What the two PettingZoo bidding environments have in common: agents that bid once each."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.environment.reports import NO_STEPS, Infos
from fair_mapf_env.errors import InputError, require
from fair_mapf_env.problem.instance import Instance
from mechanism.bidding.batch import Batch
from mechanism.bidding.bidders import BiddersEnv
from mechanism.bidding.market import Lots, Market


class BiddingEnv(BiddersEnv):
    """Each agent of the wrapped `env` makes one bid in an episode, and pays in money."""

    _TOO_HIGH = "the ceiling of {:g}; raise max_bid"
    _market: Market
    _lots: Lots

    def __init__(self, env: Any, name: str) -> None:
        super().__init__(env, unwrap(env), name)

    def _open(self, opened: Market) -> None:
        """Finish making the environment, once the market is known."""
        self._market, self._lots = opened, opened.lots([self.instance])
        self.observation_spaces = dict.fromkeys(self.possible_agents, opened.observation_space)
        size = opened.facts_per_agent * len(self.possible_agents)
        self.state_space = Box(-1, 1, (size,), np.float32)

    @property
    def instance(self) -> Instance:
        """This episode's problem, with everybody's true cost. It is not for the agents' eyes."""
        return self._core.instance

    @property
    def _ceilings(self) -> np.ndarray:
        return np.asarray(self._lots.ceilings[0])

    @abstractmethod
    def batch(self, size: int, rivals: str) -> Batch:
        """`size` such episodes as arrays, for `to_sb3` and `evaluate`."""

    def to_sb3(self, n_envs: int = 256, rivals: str = "learners") -> Any:
        """A Stable-Baselines3 `VecEnv` of `n_envs` such episodes, with a slot for each agent.

        With `rivals="learners"` the slots of an auction bid against each other. With "truthful",
        each agent or team bids against the others' true costs. Plans are not played.
        """
        require("stable_baselines3", "train")
        from mechanism.bidding.sb3 import BiddingVecEnv

        core = self._core
        return BiddingVecEnv(self.batch(n_envs, rivals), core.numeric_infos, core.render_mode)

    def _idle_info(self) -> dict[str, Any]:
        """Empty, unless infos are numeric: those have the same keys at every step."""
        blank = {"bid": 0.0, "steps": NO_STEPS, "payment": 0.0, "utility": 0.0}
        return blank if self._core.numeric_infos else {}

    def _infos_before_bidding(self, names: Iterable[str]) -> Infos:
        return {name: self._idle_info() for name in names}


def checked_env(env: object) -> BiddingEnv:
    if not isinstance(env, BiddingEnv):
        raise InputError(
            f"expected a BiddingWrapper or an OnlineBiddingWrapper, not {type(env).__name__}"
            + "; use evaluate_karma" * isinstance(env, BiddersEnv)
        )
    return env
