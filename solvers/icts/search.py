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
from solvers.nogoods.store import Nogoods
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
        task, windows, router = progress.task, relaxation.windows, self.router
        first, caps = windows.first, windows.caps
        if len(self.nogoods.all) > _MOST_NOGOODS_KEPT:
            self.nogoods = Nogoods()
        pacing, last, is_stuck = Pacing(router.work), first, False
        while True:
            effort = pacing.effort(router.work, progress.routes is not None, is_stuck)
            hints = [last]
            if pacing.is_full and progress.routes is not None:
                hints.append(steps_of(progress.routes))
            steps, wanted, is_best = relaxation.best(
                self.nogoods.rows, first, caps, clock, hints, effort
            )
            if steps is None:
                return wanted
            if is_best and task.is_plain_sum:
                progress.limit_by(steps)
            pacing.note(is_best, gains := progress.could_gain(steps))
            if gains or not (is_best or pacing.is_full):
                last, is_stuck = steps, self._meet(steps, windows.earliest, progress, clock)
            else:
                is_stuck = True
            if is_best and is_stuck:
                return wanted

    def _meet(
        self, steps: np.ndarray, earliest: np.ndarray, progress: Progress, clock: Clock
    ) -> bool:
        """Offer a plan that meets `steps`, or keep the nogood that says why not. Returns which."""
        router, began = self.router, self.router.work
        if nogood := router.meet(earliest, steps, progress.task.costs, clock):
            self.nogoods.add(self._doubter.strengthen(nogood, clock, router.work - began))
        else:
            progress.offer(router.routes)
        return not nogood
