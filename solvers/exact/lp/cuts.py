"""Rows that all whole points keep and a fractional one breaks: zero-half cuts.

Half of each of three variables keeps x + y >= 1, y + z >= 1 and x + z >= 1. Their sum is
2x + 2y + 2z >= 3, and a whole point cannot make that odd, so x + y + z >= 2 (Caprara and Fischetti
1996). Such sums are sought by Gaussian elimination modulo 2. A variable whose weight stays odd is
evened by adding its nearer bound. A cut is a sum of whole numbers, so it is exact.
"""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.exact.lp.program import Program, program_of, surpluses
from solvers.exact.lp.simplex import SMALL, dot

_ONE = 100_000
"""Surpluses are weighed in whole parts of this, which add up faster."""

_MOST_SURPLUS = 0.9 * _ONE
"""A sum gives a broken cut if its rows, and the bounds added, have a surplus below 1 in all."""

_MOST_ROWS = 1000
_MOST_FOUND = 600
_MOST_TAKEN = 60
_MOST_ENTRIES = 60


def zero_half_cuts(program: Program, point: np.ndarray) -> Program:
    """The cuts that `point` breaks most for their length. The bounds must be 0 and 1.

    >>> from solvers.exact.lp.program import joined, unit_box
    >>> pairs = program_of(np.full(3, 2), np.array([0, 1, 1, 2, 0, 2]), np.ones(6), np.ones(3))
    >>> cuts = zero_half_cuts(joined(unit_box(3), pairs), np.full(3, 0.5))
    >>> cuts.variable.tolist(), cuts.weight.tolist(), cuts.least.tolist()
    ([0, 1, 2], [1.0, 1.0, 1.0], [2.0])
    """
    count, to_bound, spare = len(point), np.minimum(point, 1 - point), surpluses(program, point)
    fractional = np.argsort(-to_bound.round(6), kind="stable")[: (to_bound > SMALL).sum()]
    sizes, place = np.diff(program.first), np.full(count, -1)
    place[fractional] = np.arange(len(fractional))
    row_of, is_odd = np.repeat(np.arange(len(sizes)), sizes), program.weight % 2 == 1
    is_met = is_odd & (place[program.variable] >= 0) & (spare[row_of] < 0.5)
    rows = np.unique(row_of[is_met & (row_of >= 2 * count)])[:_MOST_ROWS]
    is_met &= np.isin(row_of, rows)
    # A line of the table is a sum: its odd variables, whether it is odd, and the rows in it.
    table = np.zeros((len(rows), len(fractional) + 1 + len(rows)), np.uint8)
    table[np.searchsorted(rows, row_of[is_met]), place[program.variable[is_met]]] = 1
    table[:, len(fractional)] = surpluses(program, 1.0 * (point > 0.5))[rows] % 2
    table[:, len(fractional) + 1 :] = np.eye(len(rows))
    # A sum's penalties add up to its surplus. Short rows make short cuts, so they win a tie.
    penalties = np.concatenate((to_bound[fractional], [0], spare[rows] + 1e-4 * sizes[rows]))
    penalties = np.rint(penalties * _ONE).astype(np.int32)
    cuts = np.empty((_MOST_FOUND, count + 1), np.int64)
    cuts = cuts[: _eliminate(program, point, rows, table, penalties, cuts)]
    cuts = cuts[np.count_nonzero(cuts, axis=1) <= _MOST_ENTRIES]
    depths = (cuts[:, -1] - (cuts[:, :-1] * point).sum(1)) / np.sqrt((cuts[:, :-1] ** 2).sum(1))
    deepest = {cuts[cut].tobytes(): cut for cut in np.argsort(-depths.round(6), kind="stable")}
    cuts = cuts[list(deepest.values())[:_MOST_TAKEN]]
    cut_of, variable = cuts[:, :-1].nonzero()
    sizes = np.bincount(cut_of, minlength=len(cuts))
    return program_of(sizes, variable, cuts[cut_of, variable], cuts[:, -1])


@leaf
def _write_cut(
    program: Program, point: np.ndarray, rows: np.ndarray, chosen: np.ndarray, cut: np.ndarray
) -> None:
    """Half the sum of the `chosen` of `rows`, rounded up, as weights and then their least sum."""
    for variable in range(len(cut)):
        cut[variable] = 0
    for place in range(len(rows)):
        if chosen[place]:
            cut[-1] += int(program.least[rows[place]])
            for entry in range(program.first[rows[place]], program.first[rows[place] + 1]):
                cut[program.variable[entry]] += int(program.weight[entry])
    for variable in range(len(point)):
        if cut[variable] & 1 and point[variable] > 0.5:
            cut[variable], cut[-1] = cut[variable] - 1, cut[-1] - 1
    for variable in range(len(cut)):
        cut[variable] = (cut[variable] + 1) // 2


@kernel
def _eliminate(
    program: Program,
    point: np.ndarray,
    rows: np.ndarray,
    table: np.ndarray,
    penalties: np.ndarray,
    cuts: np.ndarray,
) -> int:
    """Clear the odd variables from the table's lines, and fill `cuts`. Returns how many.

    A line's entry at `parity` says whether its sum is odd. The line to clear a variable with is the
    unused one whose rows have `spent` least surplus.
    """
    parity, found = len(penalties) - len(rows) - 1, 0
    spent = penalties[parity + 1 :].astype(np.float64)
    for column in range(parity):
        pivot = -1
        for line in range(len(table)):
            if table[line, column] and spent[line] < (spent[pivot] if pivot >= 0 else np.inf):
                pivot = line
        if pivot < 0:
            continue
        for line in range(len(table)):
            if line == pivot or not table[line, column]:
                continue
            target, source = table[line], table[pivot]
            for place in range(len(target)):
                target[place] ^= source[place]
            in_rows = dot(target[parity:], penalties[parity:])
            spent[line] = in_rows if spent[line] < np.inf else np.inf
            in_all = in_rows + dot(target[:parity], penalties)
            if target[parity] and in_all < _MOST_SURPLUS and found < len(cuts):
                _write_cut(program, point, rows, target[parity + 1 :], cuts[found])
                found += 1
        if pivot >= 0:
            spent[pivot] = np.inf
    return found
