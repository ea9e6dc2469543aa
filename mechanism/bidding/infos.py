"""What a bidding environment tells each agent of its auction."""

from typing import Any

import numpy as np

from solvers.routes import OUT

NOT_SERVED = -1
"""The `steps` of an agent that is left out, in infos that hold only numbers."""


def infos_of(
    bids: np.ndarray,
    arrivals: np.ndarray,
    payments: np.ndarray,
    utilities: np.ndarray,
    is_numeric: bool,
) -> list[dict[str, Any]]:
    """An info for each entry of these arrays. An arrival time from OUT up means left out."""
    nobody = NOT_SERVED if is_numeric else None
    columns = (array.ravel().tolist() for array in (bids, arrivals, payments, utilities))
    return [
        {
            "bid": bid,
            "steps": nobody if time >= OUT else int(time),
            "payment": paid,
            "utility": kept,
        }
        for bid, time, paid, kept in zip(*columns, strict=True)
    ]
