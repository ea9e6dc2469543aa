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

>>> stack, given = AllocationCurve.stack([curve]), np.array([[2]])
>>> price_of_falls(stack, given, True).item(), price_of_falls(stack, given, False).item()
(0.1, 0.9)
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import SLACK
from fair_mapf_env.support.jit import kernel
from solvers.model.routes import OUT


class AllocationCurve(NamedTuple):
    """A bid between `breakpoints[j - 1]` and `breakpoints[j]` gets `steps[j]`.

    The first piece begins at 0 and the last never ends. At a breakpoint plans tie, and either side
    may win. Payments get a stack of curves, for e auctions and p agents, in two leading axes; the
    shorter ones repeat their last entries.

    Attributes:
        breakpoints: [s - 1] Bids, in rising order.
        steps: [s] Counted from the agent's release; OUT where it is left out.
    """

    breakpoints: np.ndarray
    steps: np.ndarray

    @staticmethod
    def stack(curves: list["AllocationCurve"]) -> "AllocationCurve":
        """The curves of p agents in one auction, as [1, p]."""
        shape = 1, len(curves), max((len(curve.steps) for curve in curves), default=1)
        breakpoints, steps = np.empty(shape), np.empty(shape, np.int64)
        for row, curve in enumerate(curves):
            breakpoints[0, row], steps[0, row] = curve.breakpoints.max(initial=0.0), curve.steps[-1]
            breakpoints[0, row, : len(curve.breakpoints)] = curve.breakpoints
            steps[0, row, : len(curve.steps)] = curve.steps
        return AllocationCurve(breakpoints[..., :-1].copy(), steps)

    def at(self, bid: float) -> int:
        """The steps that `bid` gets on a single curve."""
        return int(self.steps[np.searchsorted(self.breakpoints, bid)])


@kernel
def price_of_falls(curves: AllocationCurve, steps: np.ndarray, above: bool) -> np.ndarray:
    """Price each step that the curves [e, p] shed at the breakpoint where they shed it.

    Only steps `above` the given `steps` [e, p] count, or else only the rest. To be left out is to
    shed them all. Summing the falls, not the area, keeps the price exactly flat between them.
    """
    prices = np.zeros(steps.shape)
    for auction, payer in np.ndindex(*steps.shape):
        heights, given = curves.steps[auction, payer], steps[auction, payer]
        for piece in range(len(heights) - 1):
            high, low = heights[piece] % OUT, heights[piece + 1] % OUT
            below = min(high, given) - min(low, given)
            shed = high - low - below if above else below
            prices[auction, payer] += shed * curves.breakpoints[auction, payer, piece]
    return prices


@kernel
def critical_bids(curves: AllocationCurve, bids: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The least bids [e, p] from which on, up to `bids`, the agents get their `steps`."""
    least = np.empty(steps.shape)
    for auction, payer in np.ndindex(*steps.shape):
        ends, heights = curves.breakpoints[auction, payer], curves.steps[auction, payer]
        least[auction, payer] = bid = bids[auction, payer]
        for piece in range(len(heights)):
            # A bid on a breakpoint belongs to the side whose steps the tie gave it.
            reaches = piece == len(ends) or ends[piece] >= bid * (1 - SLACK)
            if reaches and heights[piece] == steps[auction, payer]:
                least[auction, payer] = min(bid, ends[piece - 1] if piece else 0.0)
                break
    return least
