"""Every comparison of amounts, made so that rounding decides nothing.

A float is off by a share of the figures that it was computed from, which may be far larger than
it is: the welfare 100.01 - 2 * 50 is as uncertain as 100.01. So a comparison takes a `size`, the
sum of the values behind the two amounts. It never involves any other agent's figures, nor an
absolute threshold, and so neither a rich bystander nor a change of units can alter it.

The size is never optional. It is 0 only for amounts that no subtraction went into, such as bids.

All but `merge_ties` take numbers or arrays, and may be called from kernels.

>>> 0.9 - 0.3 * 3 > 0, net(0.9, 0.3, 3)
(True, 0.0)
>>> [exceeds(net(100.01, 50.0, 2), 0.01, size) for size in (0.0, 100.01)]
[True, False]
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

Amount = Any
"""A float, or an array of them. Arrays broadcast."""

TIE = 1e-14
"""Amounts tie if they differ by no more than this share of their sizes: some 45 roundings."""

SLACK = 1e-9
"""The share by which the definitions let a plan pass a limit, such as epsilon."""


@register_jitable
def margin(amount: Amount, size: Amount) -> Amount:
    """How far rounding may have moved `amount`, which came from figures of `size`.

    The margin of a sum is the sum of its terms' margins.
    """
    return TIE * (abs(amount) + size)


@register_jitable
def exceeds(one: Amount, other: Amount, size: Amount) -> Any:
    """Whether `one` is above `other` by more than rounding. One of them may be infinite."""
    lead = one - other
    return (lead > margin(one, abs(other) + size)) | (lead == math.inf)


@register_jitable
def difference(one: Amount, other: Amount, size: Amount) -> Amount:
    """`one - other`, or exactly 0 if they tie. Both must be finite."""
    lead = one - other
    # Adding zero turns -0.0 into 0.0.
    return lead * (abs(lead) > margin(one, abs(other) + size)) + 0.0


@register_jitable
def net(value: Amount, cost: Amount, steps: Amount) -> Amount:
    """`value - cost * steps`, and exactly 0 if it is 0 in the decimals that were typed.

    Its sign can be trusted. To compare it with anything but 0, give `value` as its size.
    """
    return difference(value, cost * steps, 0.0)


@register_jitable
def envy_limit(epsilon: float) -> float:
    """The widest gap between two welfares that `epsilon` admits."""
    return epsilon * (1 + SLACK)


@register_jitable
def envies(poorer: Amount, richer: Amount, epsilon: float, size: Amount) -> Any:
    """Whether two welfares, whose values add up to `size`, are further apart than `epsilon`.

    >>> envies(0.7, 0.8, 0.1, 2.0), envies(1e9, 1e9 + 0.2, 0.1, 2e9)
    (False, True)
    """
    return exceeds(richer, poorer + envy_limit(epsilon), abs(poorer) + size)


def merge_ties(amounts: np.ndarray, sizes: Amount) -> np.ndarray:
    """`amounts` [m], with those that tie made equal, so that they can be sorted and counted.

    >>> merge_ties(np.array([0.1 + 0.2, 0.1, 0.3]), 0.0).tolist()
    [0.3, 0.1, 0.3]
    """
    order = amounts.argsort()
    rising, margins = amounts[order], margin(amounts, sizes)[order]
    is_tied = rising[1:] - rising[:-1] <= margins[1:] + margins[:-1]
    rising[1:][is_tied] = -np.inf
    merged = np.empty(len(amounts))
    merged[order] = np.maximum.accumulate(rising)
    return merged
