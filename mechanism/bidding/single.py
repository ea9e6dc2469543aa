"""The Gymnasium environment of one bidder among given rivals."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium
import numpy as np

from fair_mapf_env.environment import FairMapfEnv
from fair_mapf_env.environment.pool import Instances, Maps
from fair_mapf_env.errors import InputError
from mechanism.bidding.wrapper import BiddingWrapper
from mechanism.rules.any_rule import RuleMaker

BIDDER_ENV_ID = "fair_mapf/Bidder-v0"


def as_policy(policy: Any, name: str) -> Callable[[np.ndarray], Any]:
    """A function from observations to actions, given one or a Stable-Baselines3 model."""
    if hasattr(policy, "predict"):
        return lambda observations: policy.predict(observations, deterministic=True)[0]
    if not callable(policy):
        raise InputError(f"{name} must be a function or a model with .predict, not {policy!r:.60}")
    return policy


class BidderEnv(gymnasium.Env):
    """One agent of a `BiddingWrapper`. It is registered as `fair_mapf/Bidder-v0`.

    `map`, `n_agents`, `instance`, `resample`, `rules` and `render_mode` are those of
    `parallel_env`, and `payment`, `objective`, `epsilon`, `max_bid`, `mechanism` and `teams` those
    of the wrapper. With a `render_mode`, plans are played.

    Args:
        agent: The name of the agent that learns.
        rivals: A function from a rival's observation to its action, or a Stable-Baselines3 model.
            By default rivals bid their true costs.
        numeric_infos: Whether infos hold only numbers, as Gymnasium's vector environments need.
            An agent that is left out then has `steps` of -1, not None.

    Attributes:
        bidding: The `BiddingWrapper` underneath.
    """

    metadata = {  # noqa: RUF012
        key: FairMapfEnv.metadata[key] for key in ("render_modes", "render_fps")
    }

    def __init__(
        self,
        map: Maps = None,
        n_agents: int | None = None,
        instance: Instances = None,
        resample: str | None = None,
        *,
        payment: str = "myerson",
        objective: str = "welfare",
        epsilon: float | None = None,
        max_bid: float | None = None,
        mechanism: RuleMaker | None = None,
        agent: str = "agent_0",
        rivals: Any = None,
        render_mode: str | None = None,
        rules: str | None = None,
        teams: Iterable[Iterable[str]] = (),
        numeric_infos: bool = True,
    ) -> None:
        options: dict[str, Any] = {"render_mode": render_mode, "numeric_infos": numeric_infos}
        env = FairMapfEnv(map, n_agents, instance, resample, rules=rules, **options)
        self.bidding = BiddingWrapper(
            env, payment, objective, epsilon, max_bid=max_bid, mechanism=mechanism, teams=teams
        )
        self.bidding.play = render_mode is not None
        self.observation_space = self.bidding.observation_space(agent)
        self.action_space = self.bidding.action_space(agent)
        self.agent, self.rivals, self.render_mode = agent, rivals, render_mode
        if rivals is not None:
            as_policy(rivals, "rivals")
        self._observations: dict[str, np.ndarray] = {}

    def action_for(self, bid: float) -> np.ndarray:
        """The action that bids `bid` in this episode."""
        return self.bidding.action_for(self.agent, bid)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        self._observations, infos = self.bidding.reset(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return self._observations[self.agent], infos[self.agent]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        env, me = self.bidding, self.agent
        env.check_running()
        bids = env.instance.step_costs.copy()
        for number, name in enumerate(env.agents):
            if name == me:
                bids[number] = env.bid_for(me, action)
            elif self.rivals is not None:
                chosen = as_policy(self.rivals, "rivals")(self._observations[name])
                bids[number] = env.bid_for(name, chosen)
        observations, rewards, _, _, infos = env.step_bids(bids)
        return observations[me], rewards[me], True, False, infos[me]

    def render(self) -> Any:
        return self.bidding.render()

    def close(self) -> None:
        self.bidding.close()


if BIDDER_ENV_ID not in gymnasium.registry:
    gymnasium.register(BIDDER_ENV_ID, f"{__name__}:BidderEnv")
