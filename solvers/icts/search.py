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
        self._doubter = Doubter(tables)

    def run(self, relaxation: Relaxation, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        task, windows, router = progress.task, relaxation.windows, self.router
        first, caps = windows.first, windows.caps
        if len(self.nogoods.all) > _MOST_NOGOODS_KEPT:
            self.nogoods = Nogoods()
        pacing, last = Pacing(router.work), first
        while True:
            effort = pacing.effort(router.work, progress.routes is not None)
            hints = [last] if progress.routes is None else [last, steps_of(progress.routes)]
            steps, wanted, is_best = relaxation.best(
                self.nogoods.rows, first, caps, clock, hints, effort
            )
            if steps is None:
                return wanted
            if is_best and task.is_plain_sum:
                progress.limit_by(steps)
            pacing.note(is_best, gains := progress.could_gain(steps))
            if not gains:
                if is_best:
                    return wanted
                continue
            before = router.work
            if nogood := router.meet(windows.earliest, steps, task.costs, clock):
                self.nogoods.add(self._doubter.strengthen(nogood, clock, router.work - before))
            else:
                progress.offer(router.routes)
                if is_best:
                    return wanted
            last = steps
