from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from fair_mapf_env.problem.tolerance import envies, exceeds, merge_ties, net

CENTS = (0, 1, 7, 30, 45, 90, 110, 180, 10001)
TRIPS = list(product(CENTS, (0, 1, 5, 10, 15, 30, 5000), range(7)))


@pytest.mark.parametrize("unit", [1, 1e-12, 1 / 3, 10000000.1, 7e90])
def test_welfares_compare_as_their_decimals_do_in_any_unit(unit):
    values, costs, steps = np.array(TRIPS).T
    exact = values - costs * steps
    sizes = values / 100 * unit
    welfare = net(sizes, costs / 100 * unit, steps)
    assert (np.sign(welfare) == np.sign(exact)).all()
    both = sizes[:, None] + sizes
    assert (exceeds(welfare[:, None], welfare, both) == (exact[:, None] > exact)).all()
    gap = exact[:, None] - exact
    assert (envies(welfare, welfare[:, None], 0.3 * unit, both) == (gap > 30)).all()
    merged = merge_ties(welfare, sizes)
    assert (np.sign(merged[:, None] - merged) == np.sign(gap)).all()


def test_a_small_true_difference_is_not_rounding():
    assert Fraction("1e-12") == pytest.approx(net(1 + 1e-12, 0.5, 2), rel=1e-3)
    assert exceeds(np.inf, 1.0, 0) and exceeds(1.0, -np.inf, 0) and not exceeds(1.0, np.inf, 0)
