"""No payment: the control, under which overbidding is free."""

import numpy as np

from mechanism.payments.base import Allocation, Payment


class NoPayment(Payment):
    """Everybody is served, and nobody pays."""

    name = "none"

    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        return np.zeros((len(allocation.bids), len(payers)))
