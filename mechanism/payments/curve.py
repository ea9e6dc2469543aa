"""The allocation curve: an agent's steps as a function of its bid, with its rivals' bids fixed.

The curve is flat except at its *breakpoints*, the bids at which another plan takes over. Every
payment is read off it. If it never rises, one payment makes the truth an agent's best bid: charge
each step that the agent is spared at the breakpoint where it is spared (Myerson 1981).

Two agents cross, each in 2 steps unless it gives way. Both have the value 1, and the second bids
0.1. Below 0.1 the first gives way, and above 0.45 it gains less than the other loses by it:

>>> curve = AllocationCurve(breakpoints=np.array([0.1, 0.45]), steps=np.array([3, 2, OUT]))
>>> curve.at(0.05), curve.at(0.15), curve.at(0.7) == OUT
(3, 2, True)

Served in 2 steps, it has been spared one step, at 0.1. Each of the other two would go at 0.45.
So `clarke` charges it 0.1, and `myerson` its value less 0.9:

>>> float(curve.price_of_spared(2)), float(curve.price_of_kept(2))
(0.1, 0.9)
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import SLACK
from solvers.routes import OUT


class AllocationCurve(NamedTuple):
    """A bid between `breakpoints[j - 1]` and `breakpoints[j]` gets `steps[j]`.

    The first piece begins at 0 and the last never ends. At a breakpoint plans tie, and either side
    may win. Leading axes stack many curves; the shorter ones repeat their last entries.

    Attributes:
        breakpoints: [..., s - 1] Bids, in rising order.
        steps: [..., s] Counted from the agent's release; OUT where it is left out.
    """

    breakpoints: np.ndarray
    steps: np.ndarray

    def at(self, bid: float) -> int:
        """The steps that `bid` gets on a single curve."""
        return int(self.steps[np.searchsorted(self.breakpoints, bid)])

    def begins_at(self, bid: np.ndarray | float, steps: np.ndarray | int) -> np.ndarray:
        """The least bid from which on, up to `bid`, the agent gets `steps`."""
        bids = np.asarray(bid)[..., None]
        begins, ends = np.zeros(self.steps.shape), np.full(self.steps.shape, np.inf)
        begins[..., 1:] = ends[..., :-1] = self.breakpoints
        # A bid on a breakpoint belongs to the side whose steps the tie gave it.
        reaches = (self.steps == np.asarray(steps)[..., None]) & (ends >= bids * (1 - SLACK))
        return np.asarray(np.minimum(np.where(reaches, begins, np.inf).min(axis=-1), bid))

    def price_of_spared(self, steps: np.ndarray | int) -> np.ndarray:
        """The sum, over the steps saved in falling to `steps`, of the bid that saves each."""
        return self._price_of_falls(np.maximum(self._heights, np.asarray(steps)[..., None]))

    def price_of_kept(self, steps: np.ndarray | int) -> np.ndarray:
        """The sum, over `steps` themselves, of the higher bid at which each would go."""
        return self._price_of_falls(np.minimum(self._heights, np.asarray(steps)[..., None]))

    @property
    def _heights(self) -> np.ndarray:
        return np.asarray(self.steps * (self.steps != OUT))

    def _price_of_falls(self, heights: np.ndarray) -> np.ndarray:
        return np.asarray(((heights[..., :-1] - heights[..., 1:]) * self.breakpoints).sum(axis=-1))
