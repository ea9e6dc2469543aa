"""`solver="auto"`: the proved optimum when there is time for one, and otherwise the best plan.

The exact search (see `portfolio`) runs first, as most instances are proved at once. If it is still
at work after a moment, it pauses while Fair-LNS makes a plan. That plan is there to fall back on,
and its delays say whether a proof is within reach. If so, the exact search keeps nearly all of the
time, and if not Fair-LNS. Time that Fair-LNS does not use goes back to the exact search.

The exact search never sees that plan, so the optimum that it picks does not depend on the clock.
"""

from dataclasses import replace

import numpy as np

from solvers.exact.counting.queues import total_waits
from solvers.exact.solver import ExactSolver
from solvers.lns.search import FairLns
from solvers.model.clock import WORK_IN_PYTHON, Clock, OutOfTime
from solvers.model.motion import Motion
from solvers.model.progress import Progress
from solvers.model.routes import steps_of
from solvers.model.windows import floor_of, highest_windows
from solvers.objectives import Welfare
from solvers.routing.distances import fits

# Shares of the time limit.
_MOMENT = 0.02
_FIRST_PLAN = 0.1
_POLISH = 0.02
_UNTIL_IF_WITHIN_REACH = 0.96
_UNTIL_IF_NO_PLAN = 0.4
_PROBE_IN_A_CROWD = 0.02

_LONGEST_MOMENT = 0.25
_FEW_AGENTS = 20
_MANY_AGENTS = 150
_LARGE_TABLES = 2**21
_DELAY_WITHIN_REACH = 400
"""The first plans of the largest benchmark instances that get proved have up to 300."""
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
    """Divide the time of `clock` between the exact search and Fair-LNS."""
    motion, schedule = progress.query.motion, _Schedule(progress, clock, seed, iterations)
    proof, anytime = schedule.proof, schedule.anytime
    try:
        if _is_large(motion):
            # Even the distance tables may take long, so the plan comes first.
            schedule.plan_meanwhile(clock)
        if not anytime.proved and fits(motion):
            exact.run(proof, schedule)
        if not proof.proved and not anytime.proved and not schedule.has_finished:
            schedule.finish()
        if proof.status == "timeout" and not proof.out_of_room:
            schedule.try_other_seeds()
    finally:
        if proof.proved:
            progress.routes, progress.welfare = proof.routes, proof.welfare
        else:
            schedule.gather()
        progress.proved, progress.out_of_room = proof.proved or anytime.proved, proof.out_of_room


def _is_large(motion: Motion) -> bool:
    tables = motion.n_agents * motion.graph.n_vertices
    return motion.n_agents > _MANY_AGENTS or tables > _LARGE_TABLES


class _Schedule(Clock):
    """The exact search's clock, which gives Fair-LNS its turns.

    Attributes:
        proof, anytime: What the exact search and Fair-LNS each know.
        has_finished: Whether Fair-LNS has had its last turn.
    """

    def __init__(self, progress: Progress, clock: Clock, seed: int, iterations: int | None) -> None:
        self._limit = clock.remaining
        super().__init__(_UNTIL_IF_WITHIN_REACH * self._limit)
        self._progress, self._clock = progress, clock
        self._seed, self._iterations = seed, iterations
        self._pause = Clock(min(_MOMENT * self._limit, _LONGEST_MOMENT))
        self._lns: FairLns | None = None
        self.has_finished = False
        listener = None if progress.listener is None else lambda *_: self.gather()
        self.proof, self.anytime = (Progress(progress.query, listener) for _ in range(2))

    def gather(self) -> None:
        """Bring the best plan and bound of the two searches into the solve's own `Progress`."""
        self._progress.absorb(self.proof)
        self._progress.absorb(self.anytime)

    def check(self, work: int = WORK_IN_PYTHON) -> None:
        if self._lns is None and self._pause.remaining == 0:
            self.plan_meanwhile(Clock(min(_FIRST_PLAN * self._limit, 10 * _LONGEST_MOMENT)))
            if self.anytime.status == "infeasible":
                raise OutOfTime
        if self.remaining > 0:
            return
        if self.has_finished or self.anytime.proved:
            raise OutOfTime
        self._find_any_plan()
        self.finish()
        if not self._is_worth_going_on():
            raise OutOfTime
        self.end_at(self._limit)

    def plan_meanwhile(self, clock: Clock) -> None:
        """Have Fair-LNS make a plan by `clock`, and set the exact search's end by how it looks."""
        self._lns = FairLns(self.anytime, self._seed)
        self._lns.run(clock, iterations=0)
        self.gather()
        if self._progress.routes is None:
            self.end_at(_UNTIL_IF_NO_PLAN * self._limit)
            return
        if self._is_crowd() and self._iterations is None:
            # A first plan can be far worse than the best.
            self._lns.run(Clock(min(_POLISH * self._limit, _LONGEST_MOMENT, clock.remaining)))
            self.gather()
        if self.anytime.proved or self._is_crowd():
            self.end_at(min(self.elapsed + _PROBE_IN_A_CROWD * self._limit, self._limit))

    def _find_any_plan(self) -> None:
        """Where a few agents still have no plan, search exactly for the least sum of their steps.

        That is the easiest optimum to find, since nobody can be put off for nothing.
        """
        self.gather()
        query, count = self._progress.query, self._progress.query.motion.n_agents
        is_hurried = query.is_plain_sum and query.costs.all()
        is_restricted = query.epsilon is not None or query.opt_out
        if self._progress.routes or count > _FEW_AGENTS or is_restricted or is_hurried:
            return
        plain = replace(query, objective=Welfare(), values=np.zeros(count), costs=np.ones(count))
        found = ExactSolver(query.motion).run(Progress(plain), Clock(self._clock.remaining / 2))
        if found.routes is None:
            self.anytime.proved = found.proved
        else:
            self.anytime.offer(found.routes)

    def finish(self) -> None:
        """Give Fair-LNS the rest of the time, from the best plan of either search."""
        self.has_finished = True
        self.anytime.absorb(self.proof)
        self._lns = self._lns or FairLns(self.anytime, self._seed)
        if not self.anytime.proved:
            self._lns.run(self._clock, self._iterations)
        self.gather()

    def try_other_seeds(self) -> None:
        """Begin Fair-LNS anew for as long as it gives up without a plan."""
        while self.anytime.status == "timeout" and self._clock.remaining > 0:
            self._lns, self._seed = None, self._seed + 1
            self.finish()

    def _is_worth_going_on(self) -> bool:
        """Whether the exact search should have the time that Fair-LNS has left over."""
        if self.anytime.proved or self._progress.routes is None:
            return not self.anytime.proved
        return self._iterations is None and not self._is_crowd()

    def _is_crowd(self) -> bool:
        """Whether the agents of the best plan hold each other up too much for any proof.

        A few long delays are no crowd. Nor is a wait that an envy limit asks for, or the queue at a
        shared start or goal, which is proved by counting.
        """
        query, routes = self._progress.query, self._progress.routes
        assert routes is not None
        motion, steps, earliest = query.motion, steps_of(routes), query.motion.soonest
        if query.epsilon is not None:
            found = highest_windows(query, floor_of(query, steps), Clock())
            earliest = earliest if found is None else found[1].earliest
        delays = np.maximum(np.minimum(steps, query.latest + 1) - earliest, 0)
        ends = (motion.starts, motion.first_entry), (motion.goals, earliest)
        unexplained = delays.sum() - max(total_waits(*end).sum() for end in ends)
        spread = np.minimum(delays, _LONGEST_DELAY_COUNTED).sum()
        return bool(min(unexplained, spread) > _DELAY_WITHIN_REACH)
