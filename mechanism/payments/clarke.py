"""Clarke's payment: truthful with everybody served, and never negative."""

import numpy as np

from mechanism.payments.base import Allocation, BidRange, Payment
from mechanism.payments.curve import price_of_falls


class Clarke(Payment):
    """An agent pays the integral of its curve k from 0 to b, less `b*k(b)`.

    That is the steps that its bid spares it, each priced at the bid that spares it.
    """

    name = "clarke"
    truthful = True

    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        if allocation.maximises_welfare:
            return allocation.harms(payers)
        curves = allocation.curves(payers, BidRange.BELOW_THE_BID)
        return price_of_falls(curves, allocation.steps.take(payers, 1), True)
