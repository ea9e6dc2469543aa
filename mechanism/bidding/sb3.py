"""Bidding for Stable-Baselines3, with one policy shared by all agents."""

from contextlib import suppress
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from fair_mapf_env.environment.display import fitted
from fair_mapf_env.environment.sb3 import instances_asked
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.rendering.day import replays_of
from fair_mapf_env.rendering.film import Film
from mechanism.bidding import market
from mechanism.bidding.batch import Batch
from mechanism.bidding.infos import columns_of, last_infos_of
from mechanism.rules.any_rule import Rule, run_rule
from solvers.errors import NoPlanError

_AUCTIONS_A_SECOND = 1


class BiddersVecEnv(VecEnv):
    """Slots that are the bidders of a batch of episodes, and no environments of their own."""

    _actions: np.ndarray

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = market.checked_actions(actions, self.num_envs, "the vector environment")

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"cannot set {attr_name}: the options are those of the bidding wrapper")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list:
        raise InputError(f"cannot call {method_name}: the slots are not separate environments")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * len(list(self._get_indices(indices)))


class BiddingVecEnv(BiddersVecEnv):
    """Slot `e * n_agents + i` is agent i of episode e. A bidding wrapper's `to_sb3` makes one.

    Every step ends every episode, and returns the first observations of the next.
    """

    metadata: dict[str, Any]

    def __init__(self, batch: Batch, numeric_infos: bool, render_mode: str | None) -> None:
        self._batch, self._numeric_infos = batch, numeric_infos
        self.render_mode = render_mode if render_mode == "rgb_array" else None
        slots = batch.size * batch.pool.n_agents
        super().__init__(slots, batch.market.observation_space, market.action_space())
        self.metadata = {**self.metadata, "render_fps": _AUCTIONS_A_SECOND}
        self._shown: tuple[Rule, np.ndarray | None] | None = None
        self._frame_shape: tuple[int, ...] = ()
        self._rng = np.random.default_rng()
        self._observations: np.ndarray | None = None
        self._actions = np.zeros(self.num_envs)

    def reset(self) -> np.ndarray:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
        asked = instances_asked(self._options, self._batch.pool.n_agents)
        observations = self._draw({"instance": asked} if any(self._options) else None)
        self._reset_seeds()
        self._reset_options()
        if self.render_mode is not None:
            self._shown = self._batch.first_rule(), None
        return observations

    def _draw(self, options: object = None) -> np.ndarray:
        self._observations = self._batch.draw(self._rng, options).reshape(self.num_envs, -1)
        return self._observations.copy()

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        if self._observations is None:
            raise InputError("step() was called before reset()")
        batch, lots = self._batch, self._batch.lots
        bids = market.bids_of(self._actions.reshape(lots.costs.shape), lots.ceilings)
        got = batch.settle(bids, lots.costs if batch.rivals == "truthful" else None)
        if self.render_mode is not None:
            self._shown = batch.first_rule(), bids[0]
        arrivals, rewards = got.steps + lots.releases, got.rewards.ravel()
        columns = columns_of(bids, arrivals, got.payments, got.utilities, self._numeric_infos)
        infos = last_infos_of(columns, rewards, self._observations)
        return self._draw(), rewards.astype(np.float32), np.ones(self.num_envs, bool), infos

    def get_images(self) -> list[np.ndarray | None]:
        """One picture: the routes that the last bids of the first episode got."""
        if self._shown is None:
            raise InputError(
                "there is no picture before reset(), or without render_mode='rgb_array'"
            )
        rule, bids = self._shown
        plan = Plan([None] * rule.instance.n_agents)
        if bids is not None:
            with suppress(NoPlanError):
                plan = run_rule(rule, bids).outcome.plan
        frame = np.asarray(Film(replays_of(rule.instance, plan), "").still(None))
        self._frame_shape = self._frame_shape or frame.shape
        return [fitted(frame, self._frame_shape)]
