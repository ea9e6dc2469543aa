"""The PettingZoo environment in which agents bid instead of moving."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo.utils.wrappers import BaseParallelWrapper

from fair_mapf_env.environment import playing
from fair_mapf_env.environment.actions import check_agent
from fair_mapf_env.environment.parallel import Infos, Observations, Step, unwrap
from fair_mapf_env.errors import InputError, require
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from mechanism.any_rule import Rule, steps_and_payments, utilities
from mechanism.bidding import market
from mechanism.bidding.batch import Batch
from mechanism.bidding.market import Market, RuleMaker
from mechanism.outcome import NoPlanError
from solvers.task import OUT

_ROUNDING = 1e-6


class BiddingWrapper(BaseParallelWrapper):
    """Makes each episode of `env` one simultaneous bid, whose reward is the agent's utility.

    An action from -1 to 1 is a bid from 0 to a public ceiling. An agent observes its own step cost
    and public facts. If the bids admit no plan, nobody travels or pays.

    Args:
        env: A `fair_mapf_env.parallel_env()`, which draws the instances.
        payment: As in `Mechanism`.
        objective: As in `Mechanism`.
        epsilon: As in `Mechanism`.
        max_bid: The ceiling for everybody; by default each agent's value / distance.
        mechanism: In place of the first three, a function from an `Instance` to a rule, such as
            `SampledMechanism` or a class of your own.
        play: Whether to play the plan in `env`, and reward the return there less the payment.

    Attributes:
        outcome: What the rule returned for the last bids, or None.
        frames: What `env` rendered at each step of the last plan played.
    """

    def __init__(
        self,
        env: Any,
        payment: str = "myerson",
        objective: str = "welfare",
        epsilon: float | None = None,
        *,
        max_bid: float | None = None,
        mechanism: RuleMaker | None = None,
        play: bool = False,
    ) -> None:
        self._core = core = unwrap(env)
        if isinstance(env, BiddingWrapper):
            raise InputError("env is a BiddingWrapper already; pass its .env")
        super().__init__(env)
        self._market = Market(core.instance, payment, objective, epsilon, max_bid, mechanism)
        self.play = play
        self.metadata = {**core.metadata, "name": "fair_mapf_bidding_v0"}
        self.possible_agents = names = list(core.possible_agents)
        self.agents: list[str] = []
        self.observation_spaces = dict.fromkeys(names, self._market.observation_space)
        self.action_spaces = {name: market.action_space() for name in names}
        self.state_space = Box(-1, 1, (market.FACTS_PER_AGENT * len(names),), np.float32)
        self.outcome: Any = None
        self.frames: list[Any] = []
        self._numbers = {name: number for number, name in enumerate(names)}
        self._has_begun = False
        self._rule = self._market.rule_for(core.instance)
        self._lots = self._market.lots([core.instance])

    @property
    def instance(self) -> Instance:
        """This episode's problem, with everybody's true cost. It is not for the agents' eyes."""
        return self._core.instance

    @property
    def rule(self) -> Rule:
        """This episode's mechanism, for `audit`. It holds the true costs too."""
        return self._rule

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
        if bid > ceiling * (1 + _ROUNDING):
            raise InputError(
                f"{agent}: the bid {bid:g} is above the ceiling of {ceiling:g}; raise max_bid"
            )
        return np.array([market.actions_of(bid, ceiling)], np.float32)

    def bid_for(self, agent: str, action: Any) -> float:
        """The bid that `action` stands for in this episode."""
        ceiling = np.array(self.ceiling(agent))
        return market.bids_of(market.checked_actions(action, 1, agent), ceiling).item()

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Draw the next instance, as `env.reset` would. There are no `options`."""
        instance = self._core.new_episode(seed)
        earlier = None if self._core.resample == "agents" else self._rule
        self._rule = self._market.rule_for(instance, earlier)
        self._lots = self._market.lots([instance])
        self.agents, self.outcome, self.frames = self.possible_agents.copy(), None, []
        self._has_begun = True
        return self._observe(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Run the auction. An agent's info has its own `bid`, `steps`, `payment` and `utility`."""
        self._check_running()
        return self._auction(self._bids(actions))

    def _bids(self, actions: Mapping[str, Any]) -> np.ndarray:
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions must be a dict from agent to action, not {type(actions).__name__}"
            )
        for name in actions:
            check_agent(name, self._numbers)
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"{missing[0]}: no action was given; every agent must bid")
        chosen = [market.checked_actions(actions[name], 1, name) for name in self.agents]
        return market.bids_of(np.concatenate(chosen), self._lots.ceilings[0])

    def _auction(self, bids: np.ndarray) -> Step:
        names, instance = self.agents, self.instance
        try:
            self.outcome = self._rule.run(tuple(bids.tolist()))
        except NoPlanError:
            steps, payments = np.full(len(names), OUT), np.zeros(len(names))
        else:
            steps, payments = steps_and_payments(self.outcome, len(names))
        if self.play:
            plan = Plan([None] * len(names)) if self.outcome is None else self.outcome.plan
            keeps_frames = self._core.render_mode in ("ansi", "rgb_array")
            score = playing.play(self._core, plan, self._keep_frame if keeps_frames else None)
            served, gains = list(score.steps), score.returns - payments
        else:
            served = [None if k == OUT else k for k in steps.tolist()]
            gains = utilities(instance.values, instance.step_costs, steps, payments)
        rows = zip(names, bids.tolist(), served, payments.tolist(), gains.tolist(), strict=True)
        infos = {a: {"bid": b, "steps": k, "payment": p, "utility": u} for a, b, k, p, u in rows}
        rewards = {name: infos[name]["utility"] for name in names}
        self.agents = []
        return (
            self._observe(),
            rewards,
            dict.fromkeys(names, True),
            dict.fromkeys(names, False),
            infos,
        )

    def _keep_frame(self) -> None:
        self.frames.append(self._core.render())

    def _observe(self) -> Observations:
        return dict(zip(self.possible_agents, self._market.observe(self._lots)[0], strict=True))

    def _check_begun(self, call: str) -> None:
        if not self._has_begun:
            raise InputError(f"{call}() was called before reset()")

    def _check_running(self) -> None:
        self._check_begun("step")
        if not self.agents:
            raise InputError("step() was called after the episode ended; call reset() first")

    def state(self) -> np.ndarray:
        """Every agent's public facts. Unlike the wrapped environment's state, it holds no cost."""
        self._check_begun("state")
        return self._market.public_facts(self._lots).ravel()

    def to_sb3(self, n_envs: int = 256, rivals: str = "learners") -> Any:
        """A Stable-Baselines3 `VecEnv` of `n_envs` such auctions, with a slot for each agent.

        With `rivals="learners"` the slots of an auction bid against each other. With "truthful",
        each bids against the others' true costs. Plans are not played.
        """
        require("stable_baselines3", "train")
        from mechanism.bidding.sb3 import BiddingVecEnv

        return BiddingVecEnv(self._batch(n_envs, rivals))

    def _batch(self, size: int, rivals: str) -> Batch:
        return Batch(self._market, self._rule, self.instance, self._core.resample, size, rivals)

    def __copy__(self) -> "BiddingWrapper":
        # Two wrappers around one environment would reset each other.
        return copy.deepcopy(self)


def checked_wrapper(env: object) -> BiddingWrapper:
    if not isinstance(env, BiddingWrapper):
        raise InputError(f"expected a BiddingWrapper, not {type(env).__name__}")
    return env
