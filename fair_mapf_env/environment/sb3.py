"""The batched environment for Stable-Baselines3, with one policy shared by all agents."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from fair_mapf_env.environment.display import RENDER_FPS, fitted
from fair_mapf_env.errors import InputError

_MOST_EPISODES_IN_A_FRAME = 4


def instances_asked(options: Sequence[Mapping[str, Any]], n_agents: int) -> list[Any]:
    """The instance, or None, that the `options` of `set_options` give each episode's slots."""
    asked = [slot.get("instance") for slot in options]
    if len(asked) % n_agents or any(
        one != asked[slot - slot % n_agents] for slot, one in enumerate(asked)
    ):
        raise InputError(
            f"set_options: each {n_agents} slots in a row are one episode; give them one instance"
        )
    return asked[::n_agents]


class MovementVecEnv(VecEnv):
    """Slot `e * n_agents + i` is agent i of episode e of `batch`, a `BatchedEnv`.

    A slot is done only when its agent finishes, with the return and length in `infos["episode"]`
    as a `Monitor` gives them. Until its next agent joins, it observes zeros and earns nothing.
    """

    def __init__(self, batch: Any) -> None:
        self.batch = batch
        self.render_mode = "rgb_array"
        slots = batch.n_envs * batch.n_agents
        super().__init__(slots, batch.single_observation_space, batch.single_action_space)
        self.metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": RENDER_FPS}
        self._active = np.zeros(slots, bool)
        self._returns, self._lengths = np.zeros(slots), np.zeros(slots, np.int64)
        self._masks = np.ones((slots, int(batch.single_action_space.n)), bool)
        self._actions = np.zeros(slots, np.int64)
        self._frame_shape: tuple[int, ...] = ()

    def reset(self) -> np.ndarray:
        asked = instances_asked(self._options, self.batch.n_agents)
        observations, infos = self.batch.reset(self._seeds[0], {"instance": asked})
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0, 0
        self._masks = infos["action_mask"].reshape(self.num_envs, -1)
        self._active = infos["active"].ravel()
        return observations.reshape(self.num_envs, -1)

    def step_async(self, actions: np.ndarray) -> None:
        if np.size(actions) != self.num_envs:
            raise InputError(f"expected {self.num_envs} actions, not {np.size(actions)}")
        self._actions = np.reshape(actions, (self.batch.n_envs, -1))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminations, truncations, facts = self.batch.step(self._actions)
        self._masks = facts["action_mask"].reshape(self.num_envs, -1)
        self._returns += rewards.ravel()
        self._lengths += self._active
        self._active = facts["active"].ravel()
        dones, ended = terminations | truncations, facts["ended"]
        final_row = np.cumsum(ended) - 1
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for e, agent in np.argwhere(dones).tolist():
            slot = e * self.batch.n_agents + agent
            last = facts["final_obs"][final_row[e]] if ended[e] else observations[e]
            infos[slot] = {
                "terminal_observation": last[agent].copy(),
                "TimeLimit.truncated": not terminations[e, agent],
                "episode": {"r": self._returns.item(slot), "l": self._lengths.item(slot)},
            }
            if "tasks_done" in facts:
                infos[slot]["tasks_done"] = facts["tasks_done"].item(e, agent)
            else:
                infos[slot]["is_success"] = bool(facts["steps"][e, agent] >= 0)
            self._returns[slot], self._lengths[slot] = 0, 0
        observations[dones & ~ended[:, None]] = 0
        flat = observations.reshape(self.num_envs, -1)
        return flat, rewards.ravel().astype(np.float32), dones.ravel(), infos

    def action_masks(self) -> np.ndarray:
        """Which actions [slots, actions] lead somewhere, as maskable algorithms ask for them."""
        return self._masks.astype(bool)

    def get_images(self) -> list[np.ndarray]:
        """A frame of each of the first few episodes, which `render` sets side by side."""
        shown = min(self.batch.n_envs, _MOST_EPISODES_IN_A_FRAME)
        frames = [self.batch.frame(episode) for episode in range(shown)]
        self._frame_shape = self._frame_shape or frames[0].shape
        return [fitted(frame, self._frame_shape) for frame in frames]

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        owner = self if attr_name in ("render_mode", "action_masks") else self.batch
        return [getattr(owner, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"cannot set {attr_name}: a BatchedEnv takes its options when it is made")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list:
        if method_name != "action_masks":
            raise InputError(f"cannot call {method_name} for each slot; use this VecEnv's .batch")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
