"""Many solves on one geometry, each using what the earlier ones learned."""

from collections.abc import Callable
from functools import cached_property

from fair_mapf_env.errors import InputError
from solvers.cbs.search import FairCbs
from solvers.clock import Clock, OutOfRoom, OutOfTime
from solvers.counting.queues import Queue, find_queues
from solvers.floors import Search, optimise
from solvers.icts.search import FairIcts
from solvers.motion import Motion
from solvers.routes import OUT, Routes
from solvers.routing.direct import direct_plan
from solvers.routing.distances import DistanceTables, build_tables
from solvers.solvability.pebbles import is_unsolvable
from solvers.task import Progress
from solvers.windows import soonest_windows

EXACT_SEARCHES: dict[str, Callable[[Motion, DistanceTables], Search]] = {
    "fair-icts": FairIcts,
    "fair-cbs": FairCbs,
}


class ExactSolver:
    """An exact search over the plans that `motion` allows.

    Its tasks may differ in values, costs, objective, epsilon and opt-out. Which of several
    equally good plans it returns can depend on the tasks before.
    """

    def __init__(self, motion: Motion, solver: str = "fair-icts") -> None:
        if solver not in EXACT_SEARCHES:
            raise InputError(f"{solver!r} is not an exact solver; use {', '.join(EXACT_SEARCHES)}")
        self._motion = motion
        self._solver = solver
        self._prepared: tuple[Search, DistanceTables, list[Queue]] | None = None

    @cached_property
    def _is_unsolvable(self) -> bool:
        return is_unsolvable(self._motion)

    @cached_property
    def _undelayed(self) -> Routes | None:
        return direct_plan(self._motion)

    def _settle_directly(self, progress: Progress) -> bool:
        """Offer a plan on shortest routes in which all are as soon as the task admits, if one is
        easily found. No objective can do better. Returns whether it was."""
        task, motion = progress.task, self._motion
        if (task.epsilon is None and not self._undelayed) or not (windows := soonest_windows(task)):
            return False
        if task.epsilon is None:
            routes = self._undelayed
        else:
            waits = windows.earliest - motion.soonest
            routes = None if waits[motion.standing].any() else direct_plan(motion, waits)
        if routes is None:
            return False
        progress.limit_by(steps := windows.first)
        trips = zip(routes, steps.tolist(), strict=True)
        progress.offer([None if time == OUT else route for route, time in trips])
        return True

    def _prepare(self, clock: Clock) -> tuple[Search, DistanceTables, list[Queue]]:
        if self._prepared is None:
            tables = build_tables(self._motion, clock)
            self._prepared = (
                EXACT_SEARCHES[self._solver](self._motion, tables),
                tables,
                find_queues(tables, clock),
            )
        return self._prepared

    @property
    def entangled(self) -> set[int]:
        """After a proof for a plain sum: those whose absence could let the others do better.

        Fair-ICTS's proof is a bound from nogoods and queues, which holds without anybody else.
        """
        if self._prepared is None:
            return set()
        search, _, queues = self._prepared
        if not isinstance(search, FairIcts):
            return set(range(self._motion.n_agents))
        queued = {agent for queue in queues for agent in queue.agents.tolist()}
        return queued | {agent for nogood in search.nogoods.all for agent, _, _ in nogood}

    def run(self, progress: Progress, clock: Clock) -> Progress:
        """Work on `progress.task` until it is proved, or time or room runs out."""
        try:
            clock.check()
            if self._settle_directly(progress) or self._is_unsolvable:
                progress.proved = True
            else:
                optimise(*self._prepare(clock), progress, clock)
        except OutOfTime:
            pass
        except OutOfRoom:
            progress.out_of_room = True
        return progress
