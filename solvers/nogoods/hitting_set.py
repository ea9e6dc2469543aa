"""The best step vector that breaks no nogood."""

from typing import NamedTuple

import numpy as np

from solvers.clock import Clock
from solvers.nogoods.branching import cheapest_cover
from solvers.nogoods.cover import broken_cover
from solvers.objectives import TIE
from solvers.task import Task
from solvers.windows import Windows

BRANCHING_BUDGET = 2**20


class Escape(NamedTuple):
    """The best steps [n], or None if there are none; and `wanted` as in `floors.Search.run`."""

    steps: np.ndarray | None
    wanted: np.ndarray


def best_escape(
    rows: np.ndarray,
    task: Task,
    windows: Windows,
    steps: np.ndarray,
    caps: np.ndarray,
    clock: Clock,
) -> Escape:
    """The best vector from `steps` up to `caps` [n] that breaks none of the nogoods in `rows`."""
    clock.check()
    cover = broken_cover(rows, windows.earliest, windows.latest, steps, caps)
    if not cover.possible:
        return Escape(None, cover.wanted)
    if len(cover.agent) == 0:
        return Escape(steps, cover.wanted)
    both = np.concatenate((steps[cover.agent], cover.steps))
    terms = task.objective.terms(task.scores(both, np.concatenate((cover.agent, cover.agent))))
    terms = np.ascontiguousarray(terms, np.float64)
    best = steps.copy()
    undone = cheapest_cover(cover, terms, TIE, BRANCHING_BUDGET, best)
    if undone.max() >= 0:
        # HiGHS takes a tenth of a second to import, and most searches never need it.
        from solvers.nogoods.milp import solve_part

        losses = terms[: len(cover.agent)] - terms[len(cover.agent) :]
        for part in np.unique(undone[undone >= 0]):
            taken = solve_part(cover, undone[cover.agent] == part, losses, clock)
            np.maximum.at(best, cover.agent[taken], cover.steps[taken])
    return Escape(best, cover.wanted)
