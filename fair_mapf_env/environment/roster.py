"""A wrapper for libraries that expect the same agents in every step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo.utils.wrappers import BaseParallelWrapper

from fair_mapf_env.environment.parallel import unwrap_parallel
from fair_mapf_env.environment.reports import Infos, Observations, Step


class FixedRoster(BaseParallelWrapper):
    """Keeps all possible agents in `agents`, from the reset to the last step of the episode.

    One that is not released yet, or has finished, observes zeros, earns nothing and may only wait.
    `active` in its info says whether its next action counts. The flags come in the last step, and
    one of them is the same for all. It wraps the bidding environments too.
    """

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        unwrap_parallel(env)
        self.agents: list[str] = []
        self._terminated: set[str] = set()

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self.agents, self._terminated = list(self.possible_agents), set()
        return self._padded(observations, infos)

    def step(self, actions: Mapping[str, Any]) -> Step:
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        names, is_over = self.agents, not self.env.agents
        observations, infos = self._padded(observations, infos)
        self._terminated.update(name for name, flag in terminations.items() if flag)
        if is_over:
            self.agents = []
        return (
            observations,
            {name: rewards.get(name, 0.0) for name in names},
            {name: is_over and name in self._terminated for name in names},
            dict.fromkeys(names, any(truncations.values())),
            infos,
        )

    def _padded(self, observations: Observations, infos: Infos) -> tuple[Observations, Infos]:
        source, live = _source_of_infos(self.env), set(self.env.agents)
        seen, told = {}, {}
        for name in self.agents:
            if name in observations:
                seen[name], info = observations[name], infos[name]
            else:
                space: Any = self.observation_space(name)
                seen[name] = np.zeros(space.shape, space.dtype)
                info = source._idle_info()
            told[name] = info | {"active": name in live and info.get("active", True)}
        return seen, told


def _source_of_infos(env: Any) -> Any:
    """The outermost layer of `env` that makes infos of its own: for moving, or for bidding."""
    while not hasattr(env, "_idle_info"):
        layers = vars(env)
        env = layers.get("env") or layers.get("aec_env") or env.unwrapped
    return env
