"""The PettingZoo side of every environment whose agents bid: actions, and their checks."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Box
from pettingzoo.utils.wrappers import BaseParallelWrapper

from fair_mapf_env.environment import FairMapfEnv
from fair_mapf_env.environment.actions import check_agent
from fair_mapf_env.environment.reports import Step
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.agent import amount
from mechanism.bidding import market

_FLOAT32_ROUNDING = 1e-6


class BiddersEnv(BaseParallelWrapper, ABC):
    """Agents of the wrapped `env` bid instead of moving. An action is a bid up to a ceiling."""

    _TOO_HIGH: str
    """Ends the error for a bid above the ceiling, which fills its braces."""

    observation_spaces: dict[str, Box]

    def __init__(self, env: Any, core: FairMapfEnv, name: str) -> None:
        if isinstance(env, BiddersEnv):
            raise InputError(f"env is a {type(env).__name__} already; pass its .env")
        super().__init__(env)
        self._core = core
        self.metadata = {**core.metadata, "name": name}
        self.possible_agents = names = list(core.possible_agents)
        self.agents: list[str] = []
        self.action_spaces = {name: market.action_space() for name in names}
        self._numbers = {name: number for number, name in enumerate(names)}
        self._has_begun = False

    @property
    @abstractmethod
    def _ceilings(self) -> np.ndarray:
        """The bid [n] that each agent's action 1 stands for."""

    def observation_space(self, agent: str) -> Box:
        check_agent(agent, self._numbers)
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        check_agent(agent, self._numbers)
        return self.action_spaces[agent]

    def ceiling(self, agent: str) -> float:
        """The bid that the action 1 stands for now."""
        check_agent(agent, self._numbers)
        return self._ceilings.item(self._numbers[agent])

    def action_for(self, agent: str, bid: float) -> np.ndarray:
        """The action with which `agent` bids `bid` now, to float32 precision."""
        ceiling, bid = self.ceiling(agent), amount(bid, f"{agent}: the bid")
        if bid > ceiling * (1 + _FLOAT32_ROUNDING):
            raise InputError(f"{agent}: the bid {bid:g} is above {self._TOO_HIGH.format(ceiling)}")
        return np.array([market.actions_of(bid, ceiling)], np.float32)

    def bid_for(self, agent: str, action: Any) -> float:
        """The bid that `action` stands for now."""
        ceiling = np.array(self.ceiling(agent))
        return market.bids_of(market.checked_actions(action, 1, agent), ceiling).item()

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Take a bid from each of `agents`. Each one's info has its own `bid`, and what it got."""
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
        ceilings = self._ceilings[[self._numbers[name] for name in self.agents]]
        return self.step_bids(market.bids_of(np.concatenate(chosen), ceilings))

    @abstractmethod
    def step_bids(self, bids: np.ndarray) -> Step:
        """`step`, given a valid bid for each of `agents` in place of actions."""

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
