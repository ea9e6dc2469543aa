"""The dual simplex method, for a few hundred variables and a few thousand rows.

With n variables, n *active* rows hold with equality and so fix a point. The costs are a sum of
those rows, each times its *price*. The invariant is that no price is negative, so no point that
keeps the active rows is cheaper. Each pivot makes a broken row active in place of another, which
raises the cost, until none is broken. Moving a bound changes no price, so the method goes on from
where it was.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.exact.lp.program import Program, surplus

SMALL = 1e-6
"""A surplus, a pivot or a fraction below this is taken for rounding."""

_NEAR = 0.3
"""Rows with more surplus are not looked at again until the others are all kept."""

_NOISE = 1e-10
_PIVOTS_A_VARIABLE = 4
_MOST_MULTIPLICATIONS = 2**29


class Basis(NamedTuple):
    """The `active` rows [n], their `prices` [n], and the `point` [n] that they fix.

    `inverse[j, k]` is how far variable j moves for each unit of surplus in the k-th active row.
    """

    active: np.ndarray
    prices: np.ndarray
    point: np.ndarray
    inverse: np.ndarray


@leaf
def begin(program: Program, basis: Basis, costs: np.ndarray) -> None:
    """Put each variable on its cheaper bound."""
    count = len(costs)
    for variable in range(count):
        for place in range(count):
            basis.inverse[variable, place] = 0.0
        sign = basis.inverse[variable, variable] = 1.0 if costs[variable] >= 0 else -1.0
        row = basis.active[variable] = variable if sign > 0 else count + variable
        basis.prices[variable] = sign * costs[variable]
        basis.point[variable] = sign * program.least[row]


@leaf
def copy(basis: Basis, into: Basis) -> None:
    for one in range(len(basis.active)):
        into.active[one], into.prices[one] = basis.active[one], basis.prices[one]
        into.point[one] = basis.point[one]
        source, target = basis.inverse[one], into.inverse[one]
        for other in range(len(source)):
            target[other] = source[other]


@leaf
def add_times(total: np.ndarray, factor: float, part: np.ndarray) -> None:
    for place in range(len(total)):
        total[place] += factor * part[place]


@leaf
def dot(one: np.ndarray, other: np.ndarray) -> float:
    """Over the length of `one`. Whole numbers are summed as such. `np.dot` would need SciPy."""
    total = 0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


@leaf
def _follow_bounds(program: Program, basis: Basis) -> None:
    """Move the point to where the active rows now put it."""
    for place in range(len(basis.active)):
        gap = surplus(program, basis.active[place], basis.point)
        if abs(gap) > _NOISE:
            for variable in range(len(basis.point)):
                basis.point[variable] -= gap * basis.inverse[variable, place]


@leaf
def _most_broken(program: Program, point: np.ndarray, near: np.ndarray) -> int:
    """The place in `near` of the row that is broken most for its size, or -1."""
    found, most = -1, 0.0
    for place, row in enumerate(near):
        gap, size = surplus(program, row, point), program.first[row + 1] - program.first[row]
        if gap < -SMALL and gap * gap > most * size:
            found, most = place, gap * gap / size
    return found


@leaf
def _list_near(program: Program, basis: Basis, near: np.ndarray) -> int:
    """List the rows that are not active, but close to being broken. Returns how many."""
    count = 0
    for row in range(len(near)):
        near[row] = 1
    for row in basis.active:
        near[row] = 0
    for row in range(len(near)):
        if near[row]:
            near[count] = row
            count += int(surplus(program, row, basis.point) < _NEAR)
    return count


@leaf
def _leaving(prices: np.ndarray, rates: np.ndarray) -> int:
    """The active row whose price runs out first at these `rates`, or -1.

    Of those that nearly tie it is the fastest, which keeps rounding small (Harris 1973).
    """
    found, reach = -1, np.inf
    for place in range(len(rates)):
        if prices[place] + _NOISE < reach * rates[place] and rates[place] > SMALL:
            reach = (prices[place] + _NOISE) / rates[place]
    for place in range(len(rates)):
        is_first = prices[place] <= reach * rates[place] and rates[place] > SMALL
        if is_first and (found < 0 or rates[place] > rates[found]):
            found = place
    return found


@leaf
def _pivot(program: Program, basis: Basis, row: int, rates: np.ndarray) -> tuple[int, int]:
    """Make a broken row active. Returns the row that it replaces, and how many variables moved.

    None move if it cannot be kept.
    """
    inverse, prices, moved = basis.inverse, basis.prices, 0
    for place in range(len(rates)):
        rates[place] = 0.0
    for entry in range(program.first[row], program.first[row + 1]):
        add_times(rates, program.weight[entry], inverse[program.variable[entry]])
    leaving, gap = _leaving(prices, rates), surplus(program, row, basis.point)
    if leaving < 0:
        return row, 0
    replaced, price = basis.active[leaving], prices[leaving] / rates[leaving]
    for place in range(len(rates)):
        prices[place] = max(prices[place] - price * rates[place], 0.0)
    basis.active[leaving], prices[leaving] = row, price
    for variable in range(len(rates)):
        factor = inverse[variable, leaving] / rates[leaving]
        if abs(factor) > _NOISE:
            add_times(inverse[variable], -factor, rates)
            basis.point[variable] -= factor * gap
            inverse[variable, leaving], moved = factor, moved + 1
        else:
            inverse[variable, leaving] = 0.0
    return replaced, moved


@leaf
def minimise(
    program: Program,
    basis: Basis,
    costs: np.ndarray,
    enough: float,
    near: np.ndarray,
    rates: np.ndarray,
) -> tuple[bool, int]:
    """Pivot until the point keeps every row, costs more than `enough`, or has taken too long.

    `near` [rows] and `rates` [n] are scratch. Returns whether the point is optimal,
    and about how many multiplications that took.
    """
    count = work = 0
    _follow_bounds(program, basis)
    for _ in range(_PIVOTS_A_VARIABLE * len(costs)):
        if dot(costs, basis.point) > enough or work > _MOST_MULTIPLICATIONS:
            break
        place = _most_broken(program, basis.point, near[:count])
        if place < 0:
            count, work = _list_near(program, basis, near), work + 4 * len(program.weight)
            place = _most_broken(program, basis.point, near[:count])
        if place < 0:
            return True, work
        near[place], moved = _pivot(program, basis, int(near[place]), rates)
        if not moved:
            break
        work += (moved + 32) * len(costs) + 24 * count
    return False, work
