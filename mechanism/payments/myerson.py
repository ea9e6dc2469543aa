"""Myerson's payment: truthful and individually rational, with agents left out."""

import numpy as np

from fair_mapf_env.problem.tolerance import difference
from mechanism.payments.base import Allocation, BidRange, Payment
from mechanism.payments.curve import price_of_falls


class Myerson(Payment):
    """A served agent pays `u - b*k(b)`, less the integral of its curve k from b to infinity.

    The last two terms are together its k(b) steps, each priced at the bid that would end it.
    """

    name = "myerson"
    opt_out = True
    truthful = True

    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        if not allocation.maximises_welfare:
            return _from_curves(allocation, payers)
        # VCG's payment is the same, except for an agent that can be served in 0 steps at any bid.
        query = allocation.query
        is_free = (query.motion.soonest == query.origins)[payers]
        if not np.count_nonzero(is_free):
            return allocation.harms(payers)
        payments = np.empty((len(allocation.bids), len(payers)))
        payments[:, is_free] = _from_curves(allocation, payers[is_free])
        payments[:, ~is_free] = allocation.harms(payers[~is_free])
        return payments


def _from_curves(allocation: Allocation, payers: np.ndarray) -> np.ndarray:
    curves = allocation.curves(payers, BidRange.ABOVE_THE_BID)
    kept = price_of_falls(curves, allocation.steps.take(payers, 1), False)
    return np.asarray(difference(allocation.query.values[payers], kept, 0.0))
