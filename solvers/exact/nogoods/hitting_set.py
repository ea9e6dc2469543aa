"""The best step vector that breaks no nogood: a minimum-cost hitting set of their ways out.

Two agents need 2 steps each, and lose 3 and 2 a step. One nogood asks either for a step; another
asks agent 0 for a step or agent 1 for two. Dual ascent prices the first at 2, which leaves slacks
of 1 (agent 0) and 2 (two steps of agent 1), and so the second at 1. The bound of 3 is just what a
step of agent 0 costs, so that is best:

>>> import fair_mapf_env as fm
>>> from solvers.exact.nogoods.store import as_rows
>>> agents = [fm.Agent((0, 0), (2, 0), 20, 3), fm.Agent((2, 0), (0, 0), 20, 2)]
>>> query = Query.of(fm.Instance(fm.Grid.from_rows(["..."]), agents))
>>> windows = Windows(query.motion.soonest, query.latest, query.optional)
>>> rows = as_rows([((0, 2, 3), (1, 2, 3)), ((0, 2, 3), (1, 2, 4))])
>>> best_hitting_set(rows, query, windows, windows.first, windows.caps, Clock()).steps.tolist()
[3, 2]
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.exact.nogoods.branch_and_cut import MOST_OPTIONS, WORK_AT_ONCE, BranchAndCut
from solvers.exact.nogoods.branching import BEGAN, GAVE_UP, STALLED, branch, empty_stack
from solvers.exact.nogoods.cover import Cover, broken_cover
from solvers.exact.nogoods.linear import options_of
from solvers.exact.nogoods.part import WORK, empty_part
from solvers.model.clock import WORK_IN_PYTHON, Clock
from solvers.model.query import Query
from solvers.model.windows import Windows

UNLIMITED = 2**62


class HittingSet(NamedTuple):
    """Steps [n] that break no nogood, or None if there are none; `wanted` as in
    `floors.Search.run`; and whether the steps are proved to be the best."""

    steps: np.ndarray | None
    wanted: np.ndarray
    is_best: bool = True


def best_hitting_set(
    rows: np.ndarray,
    query: Query,
    windows: Windows,
    steps: np.ndarray,
    caps: np.ndarray,
    clock: Clock,
    hints: Sequence[np.ndarray] = (),
    effort: int = UNLIMITED,
) -> HittingSet:
    """The best vector from `steps` up to `caps` [n] that breaks none of the nogoods in `rows`.

    `hints` are vectors that may be close to it. With a limit on the `effort` for each independent
    part, it is the best found, and no worse than a hint that breaks no nogood.
    """
    clock.check()
    cover = broken_cover(rows, windows.earliest, windows.latest, steps, caps)
    if not cover.possible:
        return HittingSet(None, cover.wanted)
    best, names = steps.copy(), np.bincount(cover.part[cover.agent]).nonzero()[0]
    is_best, _ = settle(cover, names, query, best, clock, hints, effort)
    return HittingSet(best, cover.wanted, is_best)


def settle(
    cover: Cover,
    names: np.ndarray,
    query: Query,
    steps: np.ndarray,
    clock: Clock,
    hints: Sequence[np.ndarray] = (),
    effort: int = UNLIMITED,
) -> tuple[bool, int]:
    """Raise `steps` [n] by a cover of each part in `names`.

    Returns whether those are the best, and the work that they took.
    """
    if len(names) == 0:
        return True, 0
    tried, is_best, work = np.array(hints, np.int64).reshape(-1, len(steps)), True, 0
    every_loss, part_of = Losses(cover, query, steps), cover.part[cover.agent]
    # An objective may scale its terms by the rows that it is shown, so each part is shown alone.
    for shown in [names] if query.is_plain_sum else names[:, None]:
        losses, margins = every_loss.of(slice(None) if query.is_plain_sum else part_of == shown[0])
        part, stack, until = empty_part(cover, losses), empty_stack(cover), WORK_AT_ONCE
        while end := branch(cover, part, stack, shown, margins, tried, effort, until, steps):
            clock.check(WORK_IN_PYTHON if end == STALLED else WORK_AT_ONCE)
            if end == STALLED and options_of(cover, part).sum() <= MOST_OPTIONS:
                BranchAndCut(cover, part, stack).optimise(stack.counts.item(BEGAN) + effort, clock)
            until = part.counts.item(WORK) + WORK_AT_ONCE
        is_best, work = is_best and not stack.counts[GAVE_UP], work + part.counts.item(WORK)
    return is_best, work


class Losses:
    """What the objective loses by each option of a cover, from `steps` [n]."""

    def __init__(self, cover: Cover, query: Query, steps: np.ndarray) -> None:
        agents = np.concatenate((cover.agent, cover.agent))
        scores = query.scores(np.concatenate((steps[cover.agent], cover.steps)), agents)
        self._scores, self._sizes = scores.reshape(2, -1), query.sizes[agents].reshape(2, -1)
        self._objective = query.objective

    def of(self, options: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The losses [all, columns] and their margins. Only the rows of `options` are filled in."""
        scores, sizes = self._scores[:, options].ravel(), self._sizes[:, options].ravel()
        (terms, blur), count = self._objective.terms_and_margins(scores, sizes), len(scores) // 2
        both = np.empty((2, self._scores.shape[1], terms.shape[1]))
        both[0, options], both[1, options] = (
            terms[:count] - terms[count:],
            blur[:count] + blur[count:],
        )
        return both[0], both[1]
