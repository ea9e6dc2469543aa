"""`solver="auto"`: the proved optimum when there is time for one, and otherwise the best plan."""

import math

from fair_mapf_env.problem.instance import Instance
from solvers.clock import Clock, OutOfTime
from solvers.lns.search import improve
from solvers.exact import Planner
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


def solvers_needed(instance: Instance) -> list[str]:
    """Those that `run_auto` is likely to use. A few agents are spared compiling Fair-LNS."""
    exact = ["fair-icts"] if fits(instance) else []
    return exact if exact and instance.n_agents <= _FEW_AGENTS else [*exact, "fair-lns"]


def run_auto(
    planner: Planner, progress: Progress, clock: Clock, seed: int, iterations: int | None
) -> None:
    """Give Fair-ICTS most of the time while it has a chance, and Fair-LNS the rest."""
    instance = progress.task.instance
    if instance.n_agents <= _AGENTS_WITHIN_REACH and fits(instance):
        planner.run(progress, Clock(_EXACT_SHARE * clock.remaining))
    elif fits(instance):
        # A proof is unlikely, so a plan comes first, in case the time is short or Ctrl-C comes.
        improve(progress, clock, seed, iterations=0)
        if not progress.proved:
            _try_to_prove(planner, progress, clock)
    if not progress.proved:
        improve(progress, clock, seed, iterations)


def _try_to_prove(planner: Planner, progress: Progress, clock: Clock) -> None:
    exact = Progress(progress.task)
    planner.run(exact, _Probe(clock.remaining, exact))
    found = -math.inf
    if exact.routes is not None and exact.welfare is not None:
        progress.offer(exact.routes)
        found = progress.task.objective.value(exact.welfare)
    progress.limit(max(exact.bound, found))
    progress.proved = exact.proved
