"""The payment of Vickrey, Clarke and Groves, for an allocation that maximises welfare."""

import numpy as np

from mechanism.payments.base import Allocation, Payment


class Vcg(Payment):
    """An agent pays the welfare that the others would gain without it."""

    name = "vcg"
    opt_out = True
    truthful = True

    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        return allocation.harms(payers)
