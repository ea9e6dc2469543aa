"""Looking through nogoods that are laid out as rows (is last, agent, earliest, later)."""

import numpy as np

from solvers.routing.mdd.groups import Nogood


def _bounds(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each nogood, and how many it has."""
    ends = np.flatnonzero(rows[:, 0]) + 1
    sizes = np.diff(ends, prepend=0)
    return ends - sizes, sizes


def split_rows(rows: np.ndarray, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the nogoods that name an agent that is `marked` [n], and those of the rest."""
    firsts, sizes = _bounds(rows)
    _, agents, _, _ = rows.T
    touching = np.repeat(np.logical_or.reduceat(marked[agents], firsts), sizes)
    return rows[touching], rows[~touching]


def tightest_broken(
    rows: np.ndarray, earliest: np.ndarray, steps: np.ndarray, caps: np.ndarray
) -> Nogood:
    """The nogood with fewest ways out, up to `caps` [n], that `steps` [n] breaks; or no rows.

    Only nogoods that hold from `earliest` [n] count.
    """
    firsts, sizes = _bounds(rows)
    _, agents, since, later = rows.T
    too_soon = (since <= earliest[agents]) & (steps[agents] < later)
    broken = np.flatnonzero(np.logical_and.reduceat(too_soon, firsts))
    if len(broken) == 0:
        return ()
    ways_out = np.add.reduceat(later <= caps[agents], firsts, dtype=int)
    tightest = broken[ways_out[broken].argmin()]
    found = rows[firsts[tightest] :][: sizes[tightest]].tolist()
    return tuple((agent, first, last) for _, agent, first, last in found)
