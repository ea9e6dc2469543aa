"""The simplex method against its own certificate, and cuts against every whole point."""

from itertools import product

import numba
import numpy as np
import pytest

from solvers.exact.lp.cuts import zero_half_cuts
from solvers.exact.lp.program import joined, program_of, surpluses, unit_box
from solvers.exact.lp.simplex import Basis, begin, minimise

VARIABLES = 12
WHOLE_POINTS = np.array(list(product((0, 1), repeat=VARIABLES)))


def random_program(rng):
    sizes = rng.integers(2, 5, 30)
    variable = np.concatenate([rng.permutation(VARIABLES)[:size] for size in sizes])
    weight = rng.choice([1, 1, 1, 2], len(variable))
    return joined(
        unit_box(VARIABLES), program_of(sizes, variable, weight, rng.choice([1, 1, 2], 30))
    )


def matrix_of(program):
    matrix = np.zeros((len(program.least), VARIABLES))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(program.first)), program.variable] = (
        program.weight
    )
    return matrix


def solved(program, costs, basis=None):
    near, rates = np.empty(len(program.least), np.uint32), np.empty(VARIABLES)
    is_new = basis is None
    if is_new:
        basis = Basis(
            np.empty(VARIABLES, int), *np.empty((2, VARIABLES)), np.empty((VARIABLES,) * 2)
        )
    assert run(program, basis, costs, is_new, near, rates)
    return basis


@numba.njit
def run(program, basis, costs, is_new, near, rates):
    if is_new:
        begin(program, basis, costs)
    return minimise(program, basis, costs, np.inf, near, rates)[0]


def assert_optimal(program, costs, basis):
    """A point that keeps every row is optimal if prices of its tight rows add up to the costs."""
    spare = surpluses(program, basis.point)
    assert spare.min() > -1e-6 and np.abs(spare[basis.active]).max() < 1e-9
    assert basis.prices.min() >= 0
    assert basis.prices @ matrix_of(program)[basis.active] == pytest.approx(costs, abs=1e-8)


def test_the_simplex_method_ends_on_an_optimum_and_goes_on_when_a_bound_moves():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        program, costs = random_program(rng), rng.uniform(-0.2, 1, VARIABLES)
        assert_optimal(program, costs, basis := solved(program, costs))
        for least in (1.0, 0.0):
            program.least[rng.integers(VARIABLES, size=3)] = least
            assert_optimal(program, costs, solved(program, costs, basis))


def test_a_cut_is_broken_by_the_solution_and_kept_by_every_whole_point():
    made = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        program, costs = random_program(rng), rng.uniform(0.5, 1, VARIABLES)
        whole = WHOLE_POINTS[(program.least <= WHOLE_POINTS @ matrix_of(program).T).all(axis=1)]
        for _ in range(3):
            point = solved(program, costs).point
            cuts = zero_half_cuts(program, point)
            assert (matrix_of(cuts) @ point < cuts.least).all()
            assert (whole @ matrix_of(cuts).T >= cuts.least).all()
            program, made = joined(program, cuts), made + len(cuts.least)
    assert made > 50
