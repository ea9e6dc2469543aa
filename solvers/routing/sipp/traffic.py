"""Conflict-free routes for the agents of a `Motion`, and prioritised planning among them."""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.random_numbers import stream_for
from solvers.model.route_rows import routes_in
from solvers.model.routes import OUT, Route, Routes
from solvers.routing.heuristic import heuristic_for
from solvers.routing.open_list import NO_STATE, empty_open_list
from solvers.routing.sipp.reservations import (
    BUCKETS,
    COUNT,
    NOBODY,
    QUEUE,
    ROUTE,
    SHORT_OF,
    STAYS,
    ReservationTable,
    empty_table,
    hold,
    holder,
    release,
    reserve,
    sentinel,
    stay_from,
)
from solvers.routing.sipp.search import (
    FROM_THE_GARAGE,
    GREED,
    SALT,
    VERTICES_A_STATE,
    WORK,
    Sipp,
    route_between_queues,
)

WORK_AT_ONCE = 2**19
"""The states that a kernel searches before it lets the clock be read."""

_FREE_STATES, _STATES_A_STEP, _BATCH, _MOST_GREED = 2**23, 12, 64, 128
_TIME_MARGIN, _LOOK_BACK = 2, 16


class Traffic:
    """A reservation table that holds `motion.reserved`, and at first no agent's route.

    Making one takes no search: an agent's distance table is found when it is first routed.

    Attributes:
        sipp: What kernels take. `grow` replaces it, so do not keep it.
    """

    def __init__(self, motion: Motion, seed: int) -> None:
        self.motion = motion
        longest = int(motion.distances.max()) + 1
        table = empty_table(motion.graph.n_vertices, motion.n_agents, longest, bool(motion.parks))
        self.sipp = Sipp(
            heuristic_for(motion.graph, motion.goals),
            table,
            empty_open_list(len(table.stays), 4 * longest),
            motion.starts.astype(np.int64),
            motion.distances.astype(np.int64),
            np.where(motion.standing, motion.first_entry, FROM_THE_GARAGE).astype(np.int64),
            np.zeros(motion.n_agents, np.int64),
            np.zeros(motion.n_agents, np.int64),
            np.zeros(3, np.int64),
        )
        self.sipp.counts[SALT] = self._salt = stream_for(seed).item()
        self._hold(motion.reserved, motion.n_agents)

    @property
    def steps(self) -> np.ndarray:
        """When each agent arrives, or `OUT` if it has no route."""
        table = self.sipp.table
        return np.where(table.sizes > 0, table.rows[:, 0] + table.sizes - 2, OUT)

    @property
    def routes(self) -> list[Route | None]:
        rows = routes_in(self.sipp.table.rows, self.sipp.table.sizes)
        return [None if row is None else row.copy() for row in rows]

    @property
    def work(self) -> int:
        """The states searched so far: a measure of time that is the same on every machine."""
        return int(self.sipp.counts[WORK])

    @property
    def footprints(self) -> np.ndarray:
        """How much scarce room [n] each route takes: busy vertices count for far more.

        An agent without a route is given the mean.
        """
        scarcity = self.sipp.table.slabs[:, COUNT].astype(float) ** 3
        taken = np.array([0.0 if r is None else scarcity[r[1:]].sum() for r in self.routes])
        return np.where(taken > 0, taken, max(1.0, taken.mean()))

    def clear(self) -> None:
        """Take out every agent's route, and break ties from now on as a new `Traffic` would."""
        _release(self.sipp.table, 0, self.motion.n_agents)
        self.sipp.counts[SALT] = self._salt

    def load(self, routes: Routes) -> None:
        """Hold `routes` instead, but for any that meets reserved traffic or an earlier one."""
        _release(self.sipp.table, 0, self.motion.n_agents)
        self._hold(routes, 0)

    def release(self, agent: int) -> None:
        _release(self.sipp.table, agent, agent + 1)

    def route(self, agent: int, earliest: int, latest: int, clock: Clock, lead: int = 0) -> bool:
        """`fill` for one agent, with a `lead` as in `Sipp`. Returns whether it now has a route."""
        self.sipp.leads[agent] = lead
        try:
            self._fill(np.array([[agent], [earliest], [latest], [0]], np.int64), clock)
        finally:
            self.sipp.leads[agent] = 0
        return bool(self.sipp.table.sizes[agent])

    def fill(
        self, order: np.ndarray, earliest: np.ndarray, latest: np.ndarray, clock: Clock
    ) -> None:
        """Prioritised planning: give each agent of `order` its soonest route past those before it.

        One that cannot arrive from its `earliest` [n] to its `latest` [n] is left without a route.
        """
        self._fill(np.array([order, earliest[order], latest[order], 0 * order], np.int64), clock)

    def refill(self, order: np.ndarray, latest: np.ndarray, clock: Clock) -> None:
        """`fill` anew, but an agent that had no delay keeps its route if that is still free."""
        soonest = self.motion.soonest
        reusable = np.where(self.steps == soonest, self.sipp.table.sizes, 0)
        self.clear()
        self._fill(
            np.array([order, soonest[order], latest[order], reusable[order]], np.int64), clock
        )

    def fill_quickly(
        self, order: np.ndarray, earliest: np.ndarray, latest: np.ndarray, clock: Clock
    ) -> None:
        """Like `fill`, in work that follows the routes' lengths however dense the traffic grows.

        Each route adds to a budget of states. Once that is spent, the searches grow greedy, so the
        last agents of a very large fleet may arrive later than they could. If time would still
        run out, agents skip to the back of the queue: they wait as long as those just before did.
        """
        counts, budget, greed, pace, backlog = self.sipp.counts, _FREE_STATES, 0, 0.0, 0
        a_table = self.motion.graph.n_vertices // VERTICES_A_STATE
        for first in range(0, len(order), _BATCH):
            batch, before = order[first : first + _BATCH], self.work
            counts[GREED], began = greed, clock.elapsed
            hurries = _TIME_MARGIN * pace * (len(order) - first) > clock.remaining
            try:
                if hurries:
                    self.fill(
                        batch[~self.motion.standing[batch]], earliest + backlog, latest, clock
                    )
                self.fill(batch[self.sipp.table.sizes[batch] == 0], earliest, latest, clock)
            finally:
                counts[GREED] = 0
            if first + _BATCH >= len(order):
                return
            pace = pace if hurries else (clock.elapsed - began) / _BATCH
            delays = np.sort(
                (self.steps[batch] - earliest[batch])[self.sipp.table.sizes[batch] > 0]
            )
            backlog = max(0, int(delays[len(delays) // 2]) - _LOOK_BACK) if len(delays) else 0
            earned = _STATES_A_STEP * int(self.motion.distances[batch].sum()) + a_table * len(batch)
            budget += (saved := earned - (self.work - before))
            if saved < 0 and budget < 0:
                greed = min(2 * greed + 4, _MOST_GREED)
            elif saved > earned // 8:
                greed //= 2

    def grow(self) -> bool:
        """Double whatever the last kernel found too small. Returns whether there was any."""
        table, queue = self.sipp.table, self.sipp.queue
        short_of = table.counts.item(SHORT_OF)
        if not short_of:
            return False
        if short_of & STAYS:
            table = table._replace(stays=_doubled(table.stays))
            queue = queue._replace(reached=_doubled(queue.reached))
        if short_of & ROUTE:
            table = table._replace(rows=_doubled(table.rows, axis=1))
        if short_of & QUEUE:
            queue = queue._replace(states=_doubled(queue.states))
        if short_of & BUCKETS:
            queue = queue._replace(buckets=_doubled(queue.buckets, fill_with=NO_STATE))
        table.counts[SHORT_OF] = 0
        self.sipp = self.sipp._replace(table=table, queue=queue)
        return True

    def _fill(self, requests: np.ndarray, clock: Clock) -> None:
        done = 0
        while done < requests.shape[1]:
            clock.check()
            done = _route_all(self.sipp, requests, done)
            self.grow()

    def _hold(self, routes: Routes, first_owner: int) -> None:
        """Put in `routes`, whose owners are numbered from `first_owner` on."""
        owners = [owner for owner, each in enumerate(routes, first_owner) if each is not None]
        if not owners:
            return
        present = [each for each in routes if each is not None]
        packed = np.concatenate(present, dtype=np.int32)
        bounds, done = np.cumsum([0, *map(len, present)]), 0
        while done < len(owners):
            done += _hold_all(self.sipp.table, np.array(owners[done:]), packed, bounds[done:])
            self.grow()


def _doubled(array: np.ndarray, axis: int = 0, fill_with: int = 0) -> np.ndarray:
    return np.concatenate((array, np.full_like(array, fill_with)), axis)


@kernel
def _route_all(sipp: Sipp, requests: np.ndarray, done: int) -> int:
    """Go on routing for a bounded time. Returns how many are done.

    `requests` [4, m] are the agents, the two ends of their windows, and the size of a route in
    their rows that is to be tried first, or 0.
    """
    agents, earliest, latest, sizes = requests[0], requests[1], requests[2], requests[3]
    stop = sipp.counts[WORK] + WORK_AT_ONCE
    for place in range(done, len(agents)):
        agent, size = agents[place], sizes[place]
        if size and not _meets(sipp.table, sipp.table.rows[agent, :size]):
            reserve(sipp.table, agent, size)
        else:
            sizes[place] = 0  # The search writes over the row.
            route_between_queues(sipp, agent, earliest[place], latest[place])
        if sipp.table.counts[SHORT_OF]:
            return place
        if sipp.counts[WORK] > stop:
            return place + 1
    return len(agents)


@kernel
def _release(table: ReservationTable, first: int, end: int) -> None:
    for agent in range(first, end):
        release(table, agent)


@leaf
def _meets(table: ReservationTable, route: np.ndarray) -> bool:
    """Whether `route` meets the traffic in the table, swaps with it, or parks in its way."""
    for place in range(1, len(route)):
        vertex, time = route[place], route[0] + place - 1
        if holder(table, vertex, time) != NOBODY:
            return True
        leaver = holder(table, vertex, time - 1) if place > 1 else NOBODY
        if leaver != NOBODY and leaver == holder(table, route[place - 1], time):
            return True
    goal, arrives = route[-1], route[0] + len(route) - 2
    return table.parks and stay_from(table, goal, arrives) != sentinel(table, goal)


@kernel
def _hold_all(
    table: ReservationTable, owners: np.ndarray, packed: np.ndarray, bounds: np.ndarray
) -> int:
    """Hold `packed[bounds[i]:bounds[i + 1]]` for `owners[i]`. Returns how many were dealt with."""
    for place in range(len(owners)):
        owner, route = owners[place], packed[bounds[place] : bounds[place + 1]]
        is_agent = owner < len(table.sizes)
        if is_agent and _meets(table, route):
            continue
        if is_agent and len(route) > table.rows.shape[1]:
            table.counts[SHORT_OF] |= ROUTE
        if table.counts[SHORT_OF] or not hold(table, owner, route, len(route)):
            return place
        if is_agent:
            table.sizes[owner] = len(route)
            for step in range(len(route)):
                table.rows[owner, step] = route[step]
    return len(owners)
