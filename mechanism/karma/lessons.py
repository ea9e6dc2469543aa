"""What PPO is given to learn karma from."""

from typing import Any

import numpy as np

from mechanism.karma.sb3 import KarmaVecEnv
from solvers.model.routes import OUT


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
