"""What the two PettingZoo bidding environments have in common: agents that bid once each."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Box
from pettingzoo.utils.wrappers import BaseParallelWrapper

from fair_mapf_env.environment.actions import check_agent
from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.environment.reports import NO_STEPS, Infos, Step
from fair_mapf_env.errors import InputError, require
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from mechanism.bidding import market
from mechanism.bidding.batch import Batch
from mechanism.bidding.market import Lots, Market

_FLOAT32_ROUNDING = 1e-6


class BiddingEnv(BaseParallelWrapper, ABC):
    """Agents of the wrapped `env` bid instead of moving. An action is a bid up to a ceiling."""

    _market: Market
    _lots: Lots

    def __init__(self, env: Any, name: str) -> None:
        self._core = core = unwrap(env)
        if isinstance(env, BiddingEnv):
            raise InputError(f"env is a {type(env).__name__} already; pass its .env")
        super().__init__(env)
        self.metadata = {**core.metadata, "name": name}
        self.possible_agents = names = list(core.possible_agents)
        self.agents: list[str] = []
        self.action_spaces = {name: market.action_space() for name in names}
        self._numbers = {name: number for number, name in enumerate(names)}
        self._has_begun = False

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

    def observation_space(self, agent: str) -> Box:
        check_agent(agent, self._numbers)
        return self._market.observation_space

    def action_space(self, agent: str) -> Any:
        check_agent(agent, self._numbers)
        return self.action_spaces[agent]

    def ceiling(self, agent: str) -> float:
        """The bid that the action 1 stands for in this episode."""
        check_agent(agent, self._numbers)
        return self._lots.ceilings.item(self._numbers[agent])

    def action_for(self, agent: str, bid: float) -> np.ndarray:
        """The action with which `agent` bids `bid` in this episode, to float32 precision."""
        ceiling, bid = self.ceiling(agent), amount(bid, f"{agent}: the bid")
        if bid > ceiling * (1 + _FLOAT32_ROUNDING):
            raise InputError(
                f"{agent}: the bid {bid:g} is above the ceiling of {ceiling:g}; raise max_bid"
            )
        return np.array([market.actions_of(bid, ceiling)], np.float32)

    def bid_for(self, agent: str, action: Any) -> float:
        """The bid that `action` stands for in this episode."""
        ceiling = np.array(self.ceiling(agent))
        return market.bids_of(market.checked_actions(action, 1, agent), ceiling).item()

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Run the auction. A bidder's info has its own `bid`, `steps`, `payment` and `utility`."""
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions must be a dict from agent to action, not {type(actions).__name__}"
            )
        if self._has_begun and not self.agents and not actions:
            # SuperSuit's black_death steps once more after the end.
            return {}, {}, {}, {}, {}
        self.check_running()
        for name in actions:
            check_agent(name, self._numbers)
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"{missing[0]}: no action was given; every live agent must bid")
        chosen = [market.checked_actions(actions[name], 1, name) for name in self.agents]
        ceilings = self._lots.ceilings[0, [self._numbers[name] for name in self.agents]]
        return self.step_bids(market.bids_of(np.concatenate(chosen), ceilings))

    @abstractmethod
    def step_bids(self, bids: np.ndarray) -> Step:
        """`step`, given a valid bid for each of `agents` in place of actions."""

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

    def _check_begun(self, call: str) -> None:
        if not self._has_begun:
            raise InputError(f"{call}() was called before reset()")

    def check_running(self) -> None:
        """Raise an error unless agents are waiting to bid."""
        self._check_begun("step")
        if not self.agents:
            raise InputError("step() was called after the episode ended; call reset() first")

    def __copy__(self) -> Self:
        # Two wrappers around one environment would reset each other.
        return copy.deepcopy(self)


def checked_env(env: object) -> BiddingEnv:
    if not isinstance(env, BiddingEnv):
        raise InputError(
            f"expected a BiddingWrapper or an OnlineBiddingWrapper, not {type(env).__name__}"
        )
    return env
