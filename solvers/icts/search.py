"""Fair-ICTS.

The increasing cost tree of Sharon et al. (2013) tries step vectors from the best down. Here a
vector that fails leaves a nogood, and the next one tried is the best that breaks none: the
implicit hitting sets of Davies and Bacchus, *Solving MAXSAT by solving a sequence of simpler SAT
instances* (2011). Nogoods speak only of the geometry, so they serve every later solve on it.
"""

import numpy as np

from solvers.clock import Clock
from solvers.counting.relaxation import Relaxation
from solvers.icts.pacing import Pacing
from solvers.icts.router import Router
from solvers.motion import Motion
from solvers.nogoods.hitting_set import best_hitting_set
from solvers.nogoods.single_tree import SingleTree, suits
from solvers.nogoods.store import Nogoods, as_rows
from solvers.routes import steps_of
from solvers.routing.distances import DistanceTables
from solvers.solvability.never import Doubter
from solvers.task import Progress

_MOST_NOGOODS_KEPT = 20_000


class FairIcts:
    """The search, and what it has learned about one geometry."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self.nogoods = Nogoods()
        self.router = Router(motion, tables)
        self._doubter = Doubter(motion, tables)

    def run(self, relaxation: Relaxation, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        task, windows = progress.task, relaxation.windows
        if len(self.nogoods.all) > _MOST_NOGOODS_KEPT:
            self.nogoods = Nogoods()
        pacing, last = Pacing(self.router.work), windows.first
        while True:
            hints = [last] if progress.routes is None else [last, steps_of(progress.routes)]
            steps, wanted, is_best = relaxation.best(
                self.nogoods.rows, windows.first, windows.caps, clock, hints, pacing.effort
            )
            if steps is None:
                return wanted
            if is_best and task.is_plain_sum:
                progress.limit_by(steps)
            gains = progress.could_gain(steps)
            pacing.note_search(self.router.work, pacing.next_effort(is_best, gains))
            if gains:
                last = self._follow(steps, relaxation, pacing, progress, clock)
            if is_best and not progress.could_gain(steps):
                return wanted
            if pacing.is_dear and not relaxation.queues and suits(self.nogoods.rows, task, windows):
                break
        tree = SingleTree(progress, windows, steps)
        while (steps := tree.next(self.nogoods.rows, clock)) is not None:
            pacing.note_search(self.router.work, tree.spent)
            self._follow(steps, relaxation, pacing, progress, clock)
        return wanted

    def _follow(
        self,
        steps: np.ndarray,
        relaxation: Relaxation,
        pacing: Pacing,
        progress: Progress,
        clock: Clock,
    ) -> np.ndarray:
        """Route `steps`, and while `pacing` wants it the cheapest way out of each failure.

        A plan is offered, and every nogood kept. Returns the last steps tried.
        """
        router, task, windows = self.router, progress.task, relaxation.windows
        while True:
            began = router.work
            if not (nogood := router.meet(windows.earliest, steps, task.costs, clock)):
                progress.offer(router.routes)
                return steps
            self.nogoods.add(nogood := self._doubter.strengthen(nogood, clock, router.work - began))
            has_plan = progress.routes is not None
            if relaxation.queues or not pacing.wants_patch(router.work, has_plan):
                return steps
            patched = best_hitting_set(as_rows([nogood]), task, windows, steps, windows.caps, clock)
            if patched.steps is None:
                return steps
            steps = patched.steps
