"""Karma for Stable-Baselines3, with one policy shared by all agents."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.sb3 import instances_asked
from fair_mapf_env.errors import InputError
from mechanism.bidding import market
from mechanism.bidding.sb3 import BiddersVecEnv
from mechanism.karma.game import Game
from mechanism.karma.infos import infos_of
from solvers.model.routes import OUT


class KarmaVecEnv(BiddersVecEnv):
    """Slot `e * n_agents + i` is agent i of episode e. `KarmaWrapper.to_sb3` makes one.

    All episodes end in the same step, which returns the first observations of the next.
    """

    def __init__(self, game: Game, numeric_infos: bool) -> None:
        self.game, self._numeric_infos, self.render_mode = game, numeric_infos, None
        super().__init__(game.balances.size, game.observation_space, market.action_space())
        self._actions, self._returns = np.zeros((2, self.num_envs))

    def reset(self) -> np.ndarray:
        asked = instances_asked(self._options, self.game.balances.shape[1])
        observations = self._begin(self._seeds[0], {"instance": asked} if any(asked) else None)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _begin(self, seed: int | None, options: object) -> np.ndarray:
        self.game.begin(seed, options)
        self._returns[:] = 0
        return self.game.observe().reshape(self.num_envs, -1)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        game = self.game
        if not game.rounds_left:
            raise InputError("step() was called before reset()")
        shape = game.balances.shape
        self.played = played = game.play(
            market.bids_of(self._actions.reshape(shape), game.balances)
        )
        rewards, infos = played.rewards.ravel(), infos_of(played.facts, self._numeric_infos)
        self._returns += rewards
        observations, is_over = game.observe().reshape(self.num_envs, -1), not game.rounds_left
        if is_over:
            for info, last, total in zip(infos, observations, self._returns.tolist(), strict=True):
                info["episode"] = {"r": total, "l": game.rounds}
                info["terminal_observation"], info["TimeLimit.truncated"] = last, False
            observations = self._begin(None, None)
        return observations, rewards.astype(np.float32), np.full(self.num_envs, is_over), infos


class CentredVecEnv(KarmaVecEnv):
    """Rewards that rank policies as welfare does, with less noise and on one scale.

    Most of an agent's welfare is the luck of its draw: what it would pay with nobody in its way,
    and for a usual delay. No bid changes that. What is left is its cost times the steps that it was
    spared, which is here taken over its usual cost, so that rich and poor teach alike.
    """

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        urgency = (self.game.costs / self.game.usual_costs).ravel()
        observations, _, dones, infos = super().step_wait()
        delays = self.played.facts["delay"].ravel()
        spared = np.zeros(len(delays))
        if (is_served := delays != OUT).any():
            spared[is_served] = delays[is_served].mean() - delays[is_served]
        # Were the mean left in, the critic would spend itself on counting the rounds that are left.
        rewards = urgency * spared
        return observations, (rewards - rewards.mean()).astype(np.float32), dones, infos
