"""Max-min fairness, the egalitarian objective."""

import numpy as np

from fair_mapf_env.support.jit import kernel
from solvers.objectives.batched import least_lead
from solvers.objectives.ties import Duels, sinks_to_at, sums_tie_at
from solvers.objectives.welfare import Welfare


class MaxMin(Welfare):
    """The least welfare, then the sum."""

    name = "max_min"
    floor_first = True

    def value(self, welfare: np.ndarray) -> float:
        return float(welfare.min())

    def tie_points(self, duels: Duels) -> np.ndarray:
        return _tie_points(duels)


@kernel
def _tie_points(duels: Duels) -> np.ndarray:
    """The slow plan loses once the agent sinks below the fast plan's least welfare.

    Until then it wins if its own least welfare is higher, and if the two tie, the sums decide.
    """
    bids = np.empty(len(duels.value))
    for duel in range(len(bids)):
        lead, floor = least_lead(duels.slow[duel], duels.fast[duel], duels.values)
        bids[duel] = sinks_to_at(duels, duel, floor) if lead >= 0 else 0.0
        if lead == 0:
            bids[duel] = min(bids[duel], sums_tie_at(duels, duel))
    return bids
