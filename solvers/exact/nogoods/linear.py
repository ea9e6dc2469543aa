"""A part of a cover as a linear program, which may take a fraction of each option."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from solvers.exact.lp.program import Program, joined, program_of, unit_box
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.part import CLAUSES, Part

NUDGE = 1e-6
"""Each cost is raised by a different amount of this size, or the simplex method could circle."""

GRAIN_SLACK = 1e-3
"""The share of a `grain` by which rounding may move any sum of losses."""

_GOLDEN = 0.618034
"""The fractional parts of its multiples are all far apart."""

_UNITS = 720_720
"""All up to 16 divide it, so that round losses are whole numbers of such parts of the least."""


class Linear(NamedTuple):
    """Variable `option - shift[agent]` is 1 if the option is taken.

    Attributes:
        program: The bounds, the order of each agent's options, the clauses, and then any cuts.
        rises: What each option loses beyond the one before [columns, variables].
        costs: Those in a `scale` for each column, rounded so that they are equal in any currency.
        grain: A loss that divides all those of the last column, or 0.
    """

    program: Program
    first_clause: int
    first_cut: int
    shift: np.ndarray
    rises: np.ndarray
    costs: np.ndarray
    scale: np.ndarray
    grain: float


def options_of(cover: Cover, part: Part) -> np.ndarray:
    """Whether each option is in a part that has been gathered."""
    return np.asarray(cover.part[cover.agent] == part.agents[0])


def linear_of(cover: Cover, part: Part) -> Linear:
    is_in = options_of(cover, part)
    options, variable = is_in.nonzero()[0], is_in.cumsum() - 1
    later = np.flatnonzero(np.diff(cover.agent[options]) == 0) + 1
    pairs, signs = np.stack((later - 1, later), 1).ravel(), np.tile([1, -1], len(later))
    order = program_of(np.full(len(later), 2), pairs, signs, np.zeros(len(later)))
    sizes = np.diff(cover.first_offer)[part.clauses[: part.counts[CLAUSES]]]
    offers = variable[cover.offers[is_in[cover.offers]]]
    clauses = program_of(sizes, offers, np.ones(len(offers)), np.ones(len(sizes)))
    program, shift = joined(unit_box(len(options)), order, clauses), np.zeros_like(cover.part)
    shift[cover.agent[options]] = options - variable[options]
    rises, rows = part.losses[options].T.copy(), len(program.least)
    rises[:, later] -= rises[:, later - 1]
    costs, scale = _costs(rises, part.ties)
    grain = _grain(rises[-1], part.ties[-1])
    return Linear(program, rows - len(sizes), rows, shift, rises, costs, scale, grain)


def _costs(rises: np.ndarray, ties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `costs` and `scale` of a `Linear`. The scale is the median of the rises that count."""
    counted = np.abs(rises) > ties[:, None]
    ordered = np.sort(np.where(counted, np.abs(rises), np.inf))
    scale = ordered[np.arange(len(rises)), counted.sum(1) // 2]
    scale[scale == np.inf] = 1.0
    nudges = NUDGE * (1 + np.arange(rises.shape[1]) * _GOLDEN % 1)
    return (counted * rises / scale[:, None]).clip(-1e9, 1e9).astype(np.float32) + nudges, scale


def _grain(rises: np.ndarray, tie: float) -> float:
    """The greatest common divisor of the `rises`, if they are round enough to have one, or 0."""
    sizes = np.abs(rises)
    least = sizes[sizes > tie].min(initial=np.inf)
    if least == np.inf or sizes.max() > _UNITS * least:
        return 0.0
    whole = np.rint(sizes / least * _UNITS)
    grain = float(np.gcd.reduce(whole.astype(np.int64)) / _UNITS * least)
    error, rounding = np.abs(whole / _UNITS * least - sizes).sum(), tie + margin(0.0, sizes.sum())
    return grain if error <= rounding and 2 * rounding < GRAIN_SLACK * grain else 0.0
