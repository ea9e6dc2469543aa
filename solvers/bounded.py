"""`gap=`: stopping once the plan is provably near the optimum.

The plan and the bound must close in from both sides, so `auto` has Fair-LNS and the exact search
take ever longer turns. Turns are counted in moves and in work, so equal inputs give equal plans.
"""

from solvers.exact.solver import ExactSolver
from solvers.lns.search import FairLns
from solvers.model.clock import WORK_IN_PYTHON, Clock, OutOfTime
from solvers.model.progress import Progress
from solvers.routing.distances import fits

_FIRST_MOVES, _FIRST_WORK = 512, 2**20


class UntilWithin(Clock):
    """Keeps the time of `clock`, but ends once `progress` is within `gap`, or `work` is done.

    The `searches` are those whose plans and bounds go into `progress`.
    """

    def __init__(
        self,
        clock: Clock,
        progress: Progress,
        gap: float,
        searches: tuple[Progress, ...] = (),
        work: float = float("inf"),
    ) -> None:
        super().__init__(clock.remaining)
        self._progress, self._gap, self._searches, self._work = progress, gap, searches, work
        self._seen: list[tuple[int, float]] = []
        self._is_within = False

    def is_within(self) -> bool:
        """Whether the plan's value differs from the bound by at most the share `gap` of that."""
        progress = self._progress
        seen = [(id(each.routes), each.bound) for each in self._searches or (progress,)]
        if seen != self._seen:
            # Held, so that no later plan gets the id of one of these.
            self._seen, self._held = seen, [each.routes for each in (progress, *self._searches)]
            for search in self._searches:
                progress.absorb(search)
            short = progress.ceiling - progress.value
            self._is_within = bool(progress.routes) and short <= self._gap * abs(progress.ceiling)
        return self._is_within

    def check(self, work: int = WORK_IN_PYTHON) -> None:
        self._work -= work
        if self._work < 0 or self.is_within():
            raise OutOfTime
        super().check(work)


def run_to_gap(exact: ExactSolver, progress: Progress, clock: Clock, seed: int, gap: float) -> None:
    """Alternate the two searches until `progress` is within `gap`, proved, or out of time."""
    searches = proof, anytime = Progress(progress.query), Progress(progress.query)
    lns, watch = FairLns(anytime, seed), UntilWithin(clock, progress, gap, searches)
    moves, work, may_prove = _FIRST_MOVES, _FIRST_WORK, fits(progress.query.motion)
    try:
        while True:
            lns.run(watch, moves)
            if may_prove and not proof.out_of_room and not anytime.proved:
                exact.run(proof, UntilWithin(clock, progress, gap, searches, work))
                anytime.absorb(proof)
            if proof.proved or anytime.proved or watch.is_within() or not clock.remaining:
                return
            moves, work = 2 * moves, 2 * work
    finally:
        for search in searches:
            progress.absorb(search)
        progress.proved, progress.out_of_room = proof.proved or anytime.proved, proof.out_of_room
