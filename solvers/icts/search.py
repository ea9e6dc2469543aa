"""Fair-ICTS.

The increasing cost tree of Sharon et al. (2013) tries step vectors from the best down. Here a
vector that fails leaves a nogood, and the next one tried is the best that breaks none: the
implicit hitting sets of Davies and Bacchus, *Solving MAXSAT by solving a sequence of simpler SAT
instances* (2011). Nogoods speak only of the geometry, so they serve every later solve on it.
"""

import numpy as np

from solvers.clock import Clock
from solvers.icts.router import Router
from solvers.motion import Motion
from solvers.nogoods.hitting_set import best_escape
from solvers.nogoods.store import Nogoods, as_rows
from solvers.routing.distances import DistanceTables
from solvers.task import Progress
from solvers.windows import Windows

_MOST_NOGOODS_KEPT = 20_000


class FairIcts:
    """The search, and what it has learned about one geometry."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self.nogoods = Nogoods()
        self.router = Router(tables)

    def run(self, windows: Windows, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        task, first, caps = progress.task, windows.first, windows.caps
        if len(self.nogoods.all) > _MOST_NOGOODS_KEPT:
            self.nogoods = Nogoods()
        while True:
            steps, wanted = best_escape(self.nogoods.rows, task, windows, first, caps, clock)
            if steps is None or not progress.could_gain(steps):
                return wanted
            if task.is_plain_sum:
                progress.limit_by(steps)
            if self._dive(steps, windows, progress, clock):
                return wanted

    def _dive(self, steps: np.ndarray, windows: Windows, progress: Progress, clock: Clock) -> bool:
        """Try `steps`, and return whether it can be met.

        If not, give way greedily until something can. That gathers many nogoods for one costly
        `best_escape`, and leaves a plan to return should time run out.
        """
        task, at_once, caps = progress.task, True, windows.caps
        while nogood := self.router.meet(windows.earliest, steps, task.costs, clock):
            self.nogoods.add(nogood)
            later = best_escape(as_rows([nogood]), task, windows, steps, caps, clock).steps
            if later is None:
                return False
            steps, at_once = later, False
        progress.offer(self.router.cat.routes)
        return at_once
