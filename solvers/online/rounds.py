"""The planner of single rounds, which `solve_online` and the online policy both step."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, true_or_false
from fair_mapf_env.problem.instance import Instance
from solvers.api import solve_query
from solvers.model.clock import Clock
from solvers.model.progress import Progress, Status
from solvers.model.query import Query
from solvers.model.routes import Route, Routes, since
from solvers.objectives import Objective, is_strict
from solvers.online.bookings import Bookings, Positions, checked_period
from solvers.routing.sipp.detours import without_detours
from solvers.routing.sipp.traffic import Traffic


class Round(NamedTuple):
    """What happened in one round.

    Attributes:
        newcomers: The agents that it planned for the first time.
        replanned: How many earlier agents it planned again.
        status: As of a solve. If it is `infeasible` or `timeout`, the search had no admitted plan,
            and the newcomers were served first come, first served, as far as they could be.
        runtime: Seconds, not counting the compiling of kernels.
    """

    time: int
    newcomers: tuple[int, ...]
    replanned: int
    status: Status
    runtime: float


class Rounds:
    """Plans a stream one round at a time. The arguments are those of `solve_online`.

    Attributes:
        bookings: The routes so far, and the time of the next round with a newcomer.
        held: The rounds so far.
    """

    def __init__(
        self,
        instance: Instance,
        period: int = 1,
        replan: bool = False,
        solver: str = "auto",
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        opt_out: bool = False,
        time_limit: float | None = 60.0,
        seed: int = 0,
        iterations: int | None = None,
    ) -> None:
        self._strict = is_strict(objective)
        whole = Query.of(instance, "proportional" if self._strict else objective, epsilon, opt_out)
        self.period, self.replan = checked_period(instance, period), true_or_false(replan, "replan")
        self.bookings = Bookings(whole, self.period)
        self.held: list[Round] = []
        self._releases = instance.releases
        self._solver, self._seed, self._iterations = solver, seed, iterations
        self._time_limit = time_limit

    def hold(self, time: int, standing: Positions | None = None) -> dict[int, Route | None]:
        """Hold the round at `time`, for all who are due by then. Times must not fall.

        Args:
            time: A multiple of the period.
            standing: For replanning where agents do not keep to their routes: where each earlier
                agent that has not finished really was at `time - 1`. By default they kept to them.

        Returns:
            The routes that were made, from `time - 1` on; None for a newcomer that is left out.
            If no plan is found for the earlier agents, they are absent, and keep their routes.
        """
        if standing is not None and not self.replan:
            raise InputError("only replan=True can plan from where the agents really are")
        clock, bookings = Clock(), self.bookings
        newcomers = bookings.open(time)
        if standing is None:
            again: Positions = bookings.positions(time - 1) if self.replan else {}
        else:
            again = dict(sorted(standing.items()))
            bookings.ahead = {a: route for a, route in bookings.ahead.items() if a in standing}
        if not len(newcomers) and not again:
            return {}
        routes, status = self._plan(time, newcomers, again, on_course=standing is None)
        changes = dict(zip([*newcomers.tolist(), *again], routes, strict=False))
        if standing is not None:
            # The old routes are not what happened, so the new ones do not continue them.
            bookings.ahead = {a: route for a, route in bookings.ahead.items() if a not in changes}
        bookings.book(changes, time)
        replanned = len(routes) - len(newcomers)
        self.held.append(Round(time, tuple(newcomers.tolist()), replanned, status, clock.elapsed))
        return changes

    def _plan(
        self, time: int, newcomers: np.ndarray, again: Positions, on_course: bool
    ) -> tuple[Routes, Status]:
        """Routes for the newcomers, and then for all of `again` or for none."""
        progress = Progress(self.bookings.query(time, newcomers, again))
        admits_any = progress.query.epsilon is None and not self._strict
        queued = None
        if again and on_course and admits_any:
            # A search for agents on the map may find no plan, so it starts from the one in force.
            queued = self._first_come(time, newcomers)
            if _serves_all(progress.query, queued):
                kept = [since(self.bookings.ahead[agent], time - 1) for agent in again]
                progress.offer([*queued, *kept])
        solve_query(
            progress, self._solver, self._time_limit, self._seed, self._iterations, self._strict
        )
        if progress.routes is not None:
            return progress.routes, progress.status
        queued = self._first_come(time, newcomers) if queued is None else queued
        is_admitted = (
            admits_any and (on_course or not again) and _serves_all(progress.query, queued)
        )
        return queued, "feasible" if is_admitted else progress.status

    def _first_come(self, time: int, newcomers: np.ndarray) -> Routes:
        """In the order of their releases, each newcomer's soonest route past all booked traffic."""
        if not len(newcomers):
            return []
        query = self.bookings.query(time, newcomers)
        traffic = Traffic(query.motion, self._seed)
        order = np.argsort(self._releases[newcomers], kind="stable")
        traffic.fill(order, query.motion.soonest, query.latest, Clock())
        return without_detours(query.motion, traffic.routes)


def _serves_all(query: Query, routes: Routes) -> bool:
    """Whether the first agents of `query` have the `routes` that they must."""
    return all(route is not None or query.optional[agent] for agent, route in enumerate(routes))
