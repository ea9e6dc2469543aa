"""Social welfare, the utilitarian objective."""

import math

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import kernel
from solvers.objectives.batched import BatchedObjective
from solvers.objectives.ties import Duels, sums_tie_at


class Welfare(BatchedObjective):
    """The sum of the welfares."""

    name = "welfare"

    def terms(self, welfare: np.ndarray) -> np.ndarray:
        return welfare[..., None]

    def value(self, welfare: np.ndarray) -> float:
        return math.fsum(welfare.tolist())

    def terms_and_margins(
        self, scores: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.terms(scores), margin(scores, values)[..., None]

    def tie_points(self, duels: Duels) -> np.ndarray:
        return _tie_points(duels)


@kernel
def _tie_points(duels: Duels) -> np.ndarray:
    """The slow plan wins until the agent's extra steps cost what the others gain by them."""
    bids = np.empty(len(duels.value))
    for duel in range(len(bids)):
        bids[duel] = sums_tie_at(duels, duel)
    return bids
