"""The rows of a linear program, each of which says that a weighted sum is at least so much."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import inlined


class Program(NamedTuple):
    """Row r sums `weight * x[variable]` over `first[r]:first[r + 1]`, to `least[r]` or more.

    Weights and `least` are whole numbers. With n variables, row j is the lower bound of variable j,
    and row n + j is its upper bound, negated.
    """

    first: np.ndarray
    variable: np.ndarray
    weight: np.ndarray
    least: np.ndarray


def program_of(
    sizes: np.ndarray, variable: np.ndarray, weight: np.ndarray, least: np.ndarray
) -> Program:
    """Rows that each take the next `sizes` entries of `variable` and `weight`."""
    first = np.concatenate(([0], np.cumsum(sizes))).astype(np.uint32)
    return Program(first, variable.astype(np.uint32), weight.astype(float), least.astype(float))


def joined(*programs: Program) -> Program:
    """The rows of each in turn."""
    firsts, *rest = zip(*programs, strict=True)
    return program_of(np.concatenate(list(map(np.diff, firsts))), *map(np.concatenate, rest))


def only(program: Program, kept: np.ndarray) -> Program:
    """The rows that are marked in `kept`."""
    sizes = np.diff(program.first)
    entries = np.repeat(kept, sizes)
    variable, weight = program.variable[entries], program.weight[entries]
    return program_of(sizes[kept], variable, weight, program.least[kept])


def unit_box(count: int) -> Program:
    """The bounds of `count` variables."""
    signs, variable = np.repeat([1, -1], count), np.tile(np.arange(count), 2)
    return program_of(np.ones(2 * count, int), variable, signs, np.minimum(signs, 0))


@inlined
def surplus(program: Program, row: int, point: np.ndarray) -> float:
    """By how much `point` keeps a row; negative if it breaks it."""
    total = -program.least[row]
    for entry in range(program.first[row], program.first[row + 1]):
        total += program.weight[entry] * point[program.variable[entry]]
    return float(total)


def surpluses(program: Program, point: np.ndarray) -> np.ndarray:
    """The `surplus` of every row."""
    sums = np.add.reduceat(program.weight * point[program.variable], program.first[:-1])
    return np.asarray(sums - program.least)
