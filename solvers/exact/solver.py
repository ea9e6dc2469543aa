"""Many solves on one geometry, each using what the earlier ones learned."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

from solvers.exact.cbs.search import FairCbs
from solvers.exact.counting.queues import Queue, find_queues
from solvers.exact.direct import direct_plan
from solvers.exact.floors import Search, optimise
from solvers.exact.icts.search import FairIcts
from solvers.exact.nogoods.store import Nogood
from solvers.exact.portfolio import race, share_for
from solvers.model.clock import Clock, OutOfRoom, OutOfTime
from solvers.model.motion import Motion
from solvers.model.progress import Progress
from solvers.model.routes import OUT, Routes
from solvers.model.windows import soonest_windows
from solvers.routing.distances import DistanceTables, build_tables
from solvers.solvability.pebbles import is_unsolvable

EXACT_SEARCHES: dict[str, Callable[[Motion, DistanceTables], Search]] = {
    "fair-icts": FairIcts,
    "fair-cbs": FairCbs,
}


class ExactSolver:
    """One of `EXACT_SEARCHES` over the plans that `motion` allows, or with `auto` both in turns.

    Its queries may differ in values, costs, objective, epsilon and opt-out. Which of several
    equally good plans it returns can depend on the queries before.
    """

    def __init__(self, motion: Motion, solver: str = "auto") -> None:
        self._motion = motion
        self._solver = self._prover = solver
        self._prepared: tuple[DistanceTables, list[Queue]] | None = None
        self._searches: dict[str, Search] = {}

    @cached_property
    def _is_unsolvable(self) -> bool:
        return is_unsolvable(self._motion)

    @cached_property
    def _undelayed(self) -> Routes | None:
        return direct_plan(self._motion)

    def _settle_directly(self, progress: Progress) -> bool:
        """Offer a plan on shortest routes in which all are as soon as the query admits, if one is
        easily found. No objective can do better. Returns whether it was."""
        query, motion = progress.query, self._motion
        if (query.epsilon is None and not self._undelayed) or not (
            windows := soonest_windows(query)
        ):
            return False
        if query.epsilon is None:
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

    def _prepare(self, clock: Clock) -> tuple[DistanceTables, list[Queue]]:
        if self._prepared is None:
            tables = build_tables(self._motion, clock)
            self._prepared = tables, find_queues(tables, clock)
        return self._prepared

    def _optimise(self, solver: str, progress: Progress, clock: Clock) -> None:
        tables, queues = self._prepare(clock)
        if solver not in self._searches:
            self._searches[solver] = EXACT_SEARCHES[solver](self._motion, tables)
        optimise(self._searches[solver], tables, queues, progress, clock)

    def _take_turns(self, progress: Progress, clock: Clock) -> None:
        """Have Fair-ICTS work on `progress`, unless Fair-CBS is done first."""
        self._prepare(clock)
        self._prover, second = "fair-icts", replace(progress, listener=None)
        if race(
            partial(self._optimise, "fair-icts", progress),
            partial(self._optimise, "fair-cbs", second),
            lambda: share_for(len(self.entangled) or self._motion.n_agents),
            clock,
        ):
            self._prover = "fair-cbs"
            progress.absorb(second)
            progress.proved = True

    @property
    def entangled(self) -> set[int]:
        """After a proof for a plain sum: those whose absence could let the others do better.

        Fair-ICTS's proof is a bound from nogoods and queues, which holds without anybody else.
        """
        if self._prepared is None or self._prover not in self._searches:
            return set()
        queued = {agent for queue in self._prepared[1] for agent in queue.agents.tolist()}
        return queued | self._searches[self._prover].entangled

    @property
    def nogoods(self) -> list[Nogood]:
        """Those that Fair-ICTS has found so far."""
        search = self._searches.get("fair-icts")
        return search.nogoods.all if isinstance(search, FairIcts) else []

    def run(self, progress: Progress, clock: Clock) -> Progress:
        """Work on `progress.query` until it is proved, or time or room runs out."""
        try:
            clock.check()
            if self._settle_directly(progress) or self._is_unsolvable:
                progress.proved = True
            elif self._solver == "auto":
                self._take_turns(progress, clock)
            else:
                self._optimise(self._solver, progress, clock)
        except OutOfTime:
            pass
        except OutOfRoom:
            progress.out_of_room = True
        return progress
