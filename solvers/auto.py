"""`solver="auto"`: the proved optimum when there is time for one, and otherwise the best plan.

Fair-ICTS runs first, as most instances are proved at once. If it is still at work after a moment,
it pauses while Fair-LNS makes a plan. That plan is there to fall back on, and its delays say
whether a proof is within reach. If so, Fair-ICTS keeps nearly all of the time, and if not Fair-LNS.

The exact search never sees that plan, so the optimum that it picks does not depend on the clock.
"""

import numpy as np

from solvers.clock import Clock, OutOfTime
from solvers.exact import ExactSolver
from solvers.lns.search import FairLns
from solvers.motion import Motion
from solvers.routes import OUT, steps_of
from solvers.routing.distances import fits
from solvers.task import Progress
from solvers.windows import highest_windows

# Shares of the time limit.
_MOMENT = 0.02
_FIRST_PLAN = 0.1
_POLISH = 0.02
_UNTIL_IF_WITHIN_REACH = 0.96
_UNTIL_IF_NO_PLAN = 0.7
_PROBE_IN_A_CROWD = 0.02

_LONGEST_MOMENT = 0.25
_FEW_AGENTS = 20
_MANY_AGENTS = 150
_LARGE_TABLES = 2**21
_DELAY_WITHIN_REACH = 1000
_LONGEST_DELAY_COUNTED = 20


def solvers_needed(motion: Motion) -> list[str]:
    """Those that `run_auto` is likely to use. A few agents are spared compiling Fair-LNS."""
    exact = ["fair-icts"] if fits(motion) else []
    return (
        exact if motion.n_agents <= _FEW_AGENTS and not _is_large(motion) else [*exact, "fair-lns"]
    )


def run_auto(
    exact: ExactSolver, progress: Progress, clock: Clock, seed: int, iterations: int | None
) -> None:
    """Divide the time of `clock` between Fair-ICTS and Fair-LNS."""
    schedule = _Schedule(progress, clock, seed, iterations)
    if _is_large(progress.task.motion):
        # Even the distance tables may take long, so the plan comes first.
        schedule.plan_meanwhile(clock)
    if not schedule.anytime.proved and fits(progress.task.motion):
        proof = exact.run(_reporting_to(progress), schedule)
        progress.limit(proof.ceiling)
        progress.out_of_room = proof.out_of_room
        if proof.proved:
            progress.routes, progress.welfare, progress.proved = proof.routes, proof.welfare, True
            return
    schedule.finish()


def _is_large(motion: Motion) -> bool:
    tables = motion.n_agents * motion.graph.n_vertices
    return motion.n_agents > _MANY_AGENTS or tables > _LARGE_TABLES


def _reporting_to(progress: Progress) -> Progress:
    """A blank `Progress` of the same task, whose plans are also offered to `progress`."""

    def forward(*_: float) -> None:
        assert own.routes is not None
        progress.limit(own.ceiling)
        progress.offer(own.routes)

    own = Progress(progress.task, forward)
    return own


class _Schedule(Clock):
    """The exact search's clock, which gives Fair-LNS its turns."""

    def __init__(self, progress: Progress, clock: Clock, seed: int, iterations: int | None) -> None:
        self._limit = clock.remaining
        super().__init__(_UNTIL_IF_WITHIN_REACH * self._limit)
        self._progress, self._clock = progress, clock
        self._seed, self._iterations = seed, iterations
        self._pause = Clock(min(_MOMENT * self._limit, _LONGEST_MOMENT))
        self._lns: FairLns | None = None
        self.anytime = _reporting_to(progress)

    def check(self) -> None:
        if self._lns is None and self._pause.remaining == 0:
            self.plan_meanwhile(Clock(min(_FIRST_PLAN * self._limit, 10 * _LONGEST_MOMENT)))
            if self.anytime.status == "infeasible":
                raise OutOfTime
        super().check()

    def plan_meanwhile(self, clock: Clock) -> None:
        """Have Fair-LNS make a plan by `clock`, and set the exact search's end by how it looks."""
        self._lns = FairLns(self.anytime, self._seed)
        self._lns.run(clock, iterations=0)
        if self._progress.routes is None:
            self.end_at(_UNTIL_IF_NO_PLAN * self._limit)
            return
        if self._is_crowd() and self._iterations is None:
            # A first plan can be far worse than the best.
            self._lns.run(Clock(min(_POLISH * self._limit, _LONGEST_MOMENT, clock.remaining)))
        if self.anytime.proved or self._is_crowd():
            self.end_at(min(self.elapsed + _PROBE_IN_A_CROWD * self._limit, self._limit))

    def finish(self) -> None:
        """Give Fair-LNS the rest of the time, from the best plan of either search."""
        anytime, progress = self.anytime, self._progress
        if not anytime.proved:
            if progress.routes is not None:
                anytime.offer(progress.routes)
            (self._lns or FairLns(anytime, self._seed)).run(self._clock, self._iterations)
        progress.limit(anytime.ceiling)
        progress.proved = anytime.proved

    def _is_crowd(self) -> bool:
        """Whether the agents of the best plan hold each other up too much for any proof.

        A few long delays are no crowd, and neither is a wait that an envy limit asks for.
        """
        task, routes = self._progress.task, self._progress.routes
        assert routes is not None
        steps, earliest = steps_of(routes), task.motion.soonest
        if task.epsilon is not None:
            found = highest_windows(task, float(task.welfare(steps).min()), self._clock)
            earliest = earliest if found is None else found[1].earliest
        delays = np.where(steps == OUT, task.latest + 1, steps) - earliest
        return bool(np.clip(delays, 0, _LONGEST_DELAY_COUNTED).sum() > _DELAY_WITHIN_REACH)
