"""`solver="auto"`: the proved optimum when there is time for one, and otherwise the best plan."""

import math

from solvers.clock import Clock, OutOfTime
from solvers.exact import ExactSolver
from solvers.lns.search import FairLns
from solvers.motion import Motion
from solvers.routing.distances import fits
from solvers.task import Progress

_EXACT_SHARE = 0.92
_PROBE_SHARE = 0.15
_FEW_AGENTS = 20
_AGENTS_WITHIN_REACH = 150


class _Probe(Clock):
    """Ends early unless the exact search has at least found a plan by then."""

    def __init__(self, seconds: float, progress: Progress) -> None:
        super().__init__(_EXACT_SHARE * seconds)
        self._probe = Clock(_PROBE_SHARE * seconds)
        self._progress = progress

    def check(self) -> None:
        super().check()
        if self._progress.routes is None and self._probe.remaining == 0:
            raise OutOfTime


def solvers_needed(motion: Motion) -> list[str]:
    """Those that `run_auto` is likely to use. A few agents are spared compiling Fair-LNS."""
    exact = ["fair-icts"] if fits(motion) else []
    return exact if exact and motion.n_agents <= _FEW_AGENTS else [*exact, "fair-lns"]


def run_auto(
    exact: ExactSolver, progress: Progress, clock: Clock, seed: int, iterations: int | None
) -> None:
    """Give Fair-ICTS most of the time while it has a chance, and Fair-LNS the rest."""
    motion = progress.task.motion
    if motion.n_agents <= _AGENTS_WITHIN_REACH and fits(motion):
        exact.run(progress, Clock(_EXACT_SHARE * clock.remaining))
    elif fits(motion):
        # A proof is unlikely, so a plan comes first, in case the time is short or Ctrl-C comes.
        FairLns(progress, seed).run(clock, iterations=0)
        if not progress.proved:
            _try_to_prove(exact, progress, clock)
    if not progress.proved:
        FairLns(progress, seed).run(clock, iterations)


def _try_to_prove(exact: ExactSolver, progress: Progress, clock: Clock) -> None:
    own = Progress(progress.task)
    exact.run(own, _Probe(clock.remaining, own))
    found = -math.inf
    if own.routes is not None and own.welfare is not None:
        progress.offer(own.routes)
        found = progress.task.objective.value(own.welfare)
    progress.limit(max(own.bound, found))
    progress.proved = own.proved
