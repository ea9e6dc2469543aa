"""Fair-ICTS.

The increasing cost tree of Sharon et al. (2013) tries step vectors from the best down. Here a
vector that fails leaves a nogood, and the next one tried is the best that breaks none: the
implicit hitting sets of Davies and Bacchus, *Solving MAXSAT by solving a sequence of simpler SAT
instances* (2011). Nogoods speak only of the geometry, so they serve every later solve on it.
"""

import numpy as np

from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.icts.pacing import Pacing
from solvers.exact.icts.router import Router
from solvers.exact.never import NeverProver
from solvers.exact.nogoods.hitting_set import best_hitting_set
from solvers.exact.nogoods.single_tree import SingleTree
from solvers.exact.nogoods.store import Nogood, Nogoods, as_rows
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.progress import Progress
from solvers.model.routes import steps_of
from solvers.routing.distances import DistanceTables

_MOST_NOGOODS_KEPT = 20_000


class FairIcts:
    """The search, and what it has learned about one geometry."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self.nogoods = Nogoods()
        self.router = Router(motion, tables)
        self.never_prover = NeverProver(motion, tables)

    @property
    def entangled(self) -> set[int]:
        return {agent for nogood in self.nogoods.all for agent, _, _ in nogood}

    def run(self, relaxation: Relaxation, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        if len(self.nogoods.all) > _MOST_NOGOODS_KEPT:
            self.nogoods = Nogoods()
        return _Climb(self, relaxation, progress, clock).run()


class _Climb:
    """One run within some windows. Nogoods raise the lower bound until a plan meets it."""

    def __init__(
        self, search: FairIcts, relaxation: Relaxation, progress: Progress, clock: Clock
    ) -> None:
        self._nogoods, self._router, self._never_prover = (
            search.nogoods,
            search.router,
            search.never_prover,
        )
        self._relaxation, self._progress, self._clock = relaxation, progress, clock
        self._windows, self._pacing = relaxation.windows, Pacing(search.router.work)

    def run(self) -> np.ndarray:
        progress, pacing = self._progress, self._pacing
        first, caps, last = self._windows.first, self._windows.caps, self._windows.first
        while True:
            hints = [last] if progress.routes is None else [last, steps_of(progress.routes)]
            steps, wanted, is_best = self._relaxation.best(
                self._nogoods.rows, first, caps, self._clock, hints, pacing.effort
            )
            if steps is None:
                return wanted
            if is_best and progress.query.is_plain_sum:
                progress.limit_by(steps)
            gains = progress.could_gain(steps)
            pacing.note_search(self._router.work, pacing.next_effort(is_best, gains))
            if gains:
                last = self._follow(steps)
            if is_best and not (gains and progress.could_gain(steps)):
                return wanted
            if pacing.is_dear and self._finish_in_one_tree(steps):
                return wanted

    def _finish_in_one_tree(self, steps: np.ndarray) -> bool:
        """Go on from `steps` while a `SingleTree` suits. Returns whether that was to the end."""
        tree = SingleTree(self._progress, self._windows, steps)
        while not self._relaxation.queues and tree.suits(self._nogoods.rows):
            if (found := tree.next(self._nogoods.rows, self._clock)) is None:
                return True
            self._pacing.note_search(self._router.work, tree.spent)
            self._follow(found)
        return False

    def _follow(self, steps: np.ndarray) -> np.ndarray:
        """Try to route `steps`. On failure, delay the cheapest agent of the nogood and try again.

        Returns the last steps tried.
        """
        progress, windows = self._progress, self._windows
        while nogood := self._meet(steps):
            has_plan = progress.routes is not None
            if self._relaxation.queues or not self._pacing.wants_patch(self._router.work, has_plan):
                break
            rows, query = as_rows([nogood]), progress.query
            patched = best_hitting_set(rows, query, windows, steps, windows.caps, self._clock).steps
            if patched is None:
                break
            steps = patched
        return steps

    def _meet(self, steps: np.ndarray) -> Nogood | None:
        """Offer a plan that meets `steps`, or keep and return the nogood that says why not."""
        router, began, costs = self._router, self._router.work, self._progress.query.costs
        if nogood := router.meet(self._windows.earliest, steps, costs, self._clock):
            nogood = self._never_prover.strengthen(nogood, self._clock, router.work - began)
            self._nogoods.add(nogood)
        else:
            self._progress.offer(router.routes)
        return nogood
