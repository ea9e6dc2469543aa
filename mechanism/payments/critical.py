"""The payment of Anand, Ali and Banerjee (arXiv 2601.10123), which is not truthful."""

import numpy as np

from mechanism.payments.base import Allocation, BidRange, Payment
from mechanism.payments.curve import critical_bids


class Critical(Payment):
    """An agent pays `r*k`, where r is the least bid from which on, up to b, it gets the same k."""

    name = "critical"

    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        curves = allocation.curves(payers, BidRange.AT_THE_BID)
        bids, steps = allocation.bids.take(payers, 1), allocation.steps.take(payers, 1)
        return np.asarray(critical_bids(curves, bids, steps) * steps)
