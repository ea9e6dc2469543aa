"""Bidding for Stable-Baselines3, with one policy shared by all agents."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from fair_mapf_env.errors import InputError
from mechanism.bidding import market
from mechanism.bidding.batch import Batch
from solvers.task import OUT


class BiddingVecEnv(VecEnv):
    """Slot `e * n_agents + i` is agent i of auction e. `BiddingWrapper.to_sb3` makes one.

    Every step ends every episode, and returns the first observations of the next.
    """

    render_mode = None

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        super().__init__(
            batch.lots.costs.size, batch.market.observation_space, market.action_space()
        )
        self._rng = np.random.default_rng()
        self._observations: np.ndarray | None = None
        self._actions = np.zeros(self.num_envs)

    def reset(self) -> np.ndarray:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        return self._draw()

    def _draw(self) -> np.ndarray:
        self._observations = self._batch.draw(self._rng).reshape(self.num_envs, -1)
        return self._observations.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = market.checked_actions(actions, self.num_envs, "the vector environment")

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        if self._observations is None:
            raise InputError("step() was called before reset()")
        batch, lots = self._batch, self._batch.lots
        bids = market.bids_of(self._actions.reshape(lots.costs.shape), lots.ceilings)
        results = batch.settle(bids, lots.costs if batch.rivals == "truthful" else None)
        columns = (bids.ravel().tolist(), *results.reshape(3, -1).tolist(), self._observations)
        infos = [
            {
                "bid": bid,
                "steps": None if steps == OUT else int(steps),
                "payment": payment,
                "utility": utility,
                "episode": {"r": utility, "l": 1},
                "terminal_observation": observation,
                "TimeLimit.truncated": False,
            }
            for bid, steps, payment, utility, observation in zip(*columns, strict=True)
        ]
        rewards = results[2].ravel().astype(np.float32)
        return self._draw(), rewards, np.ones(self.num_envs, bool), infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"cannot set {attr_name}: the options are those of the BiddingWrapper")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list:
        raise InputError(f"cannot call {method_name}: the slots are not separate environments")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * len(list(self._get_indices(indices)))
