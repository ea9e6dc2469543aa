"""Who is due at which round, what has been booked, and the query that a round so poses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fair_mapf_env.errors import whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_HORIZON
from fair_mapf_env.problem.rules import require_garage
from solvers.model.motion import ANY_TIME
from solvers.model.query import Query
from solvers.model.routes import Route, arrival, entry_of, make_route, since, vertices_of

Positions = Mapping[int, int | None]
"""For some agents, the integer vertex where each stands, or None if it is in the garage."""


def checked_period(instance: Instance, period: int) -> int:
    """`period`, if rounds that far apart can be held for `instance`."""
    require_garage(instance.rules, "planning online")
    return whole_number(period, "the period", 1, MAX_HORIZON)


class Bookings:
    """The state of a stream between its rounds. A round's work follows the traffic, not the past.

    `whole` is the query of all the agents, of which a round is shown only those that are due.
    A round at time t takes the past up to t - 1 as fixed.

    Attributes:
        routes: The whole route of every agent that has been decided; None if it is left out.
        ahead: The routes of the agents that had not arrived before the last round.
    """

    def __init__(self, whole: Query, period: int) -> None:
        self.whole = whole
        self.routes: dict[int, Route | None] = {}
        self.ahead: dict[int, Route] = {}
        self._reserved = list(whole.motion.reserved)
        rounds = -(-whole.motion.first_entry // period) * period
        self._queue = np.argsort(rounds, kind="stable")
        self._due_at = rounds[self._queue]

    @property
    def next_time(self) -> int | None:
        """The time of the next round that has a newcomer; None once all are decided."""
        done = len(self.routes)
        return self._due_at.item(done) if done < len(self._due_at) else None

    def open(self, time: int) -> np.ndarray:
        """Forget the traffic that is gone by `time`, and return the newcomers, in their order."""
        self.ahead = {agent: route for agent, route in self.ahead.items() if arrival(route) >= time}
        self._reserved = [route for route in self._reserved if arrival(route) >= time]
        due = np.searchsorted(self._due_at, time, "right")
        return np.sort(self._queue[len(self.routes) : due])

    def positions(self, time: int) -> dict[int, int | None]:
        """Where the booked routes have each agent that is still under way, at `time`."""
        return {
            agent: None
            if time < entry_of(route)
            else vertices_of(route).item(time - entry_of(route))
            for agent, route in self.ahead.items()
        }

    def traffic(self, time: int, but: Positions | None = None) -> tuple[Route, ...]:
        """From `time` on, the instance's reserved traffic and the booked routes, `but` some."""
        booked = (route for agent, route in self.ahead.items() if agent not in (but or ()))
        return tuple(since(route, time) for route in (*self._reserved, *booked))

    def query(self, time: int, newcomers: np.ndarray, again: Positions | None = None) -> Query:
        """The query of `newcomers`, and after them of those planned `again` from time - 1.

        The latter have been promised a trip: none may be left out, or be served at a loss.
        """
        whole, again = self.whole, again or {}
        agents = np.array([*newcomers, *again], np.int64)
        promised = np.arange(len(agents)) >= len(newcomers)
        places = [None] * len(newcomers) + list(again.values())
        standing = np.array([place is not None for place in places], bool)
        starts, goals = whole.motion.starts[agents], whole.motion.goals[agents]
        distances = whole.motion.distances[agents]
        if standing.any():
            starts[standing] = [place for place in places if place is not None]
            graph = whole.motion.graph
            distances[standing] = graph.distances_between(starts[standing], goals[standing])
        first_entry = np.where(standing, time - 1, time)
        deadlines, gainful = whole.motion.deadlines[agents], whole.latest[agents]
        # One whom real delays have already cost its whole value is still taken to its goal.
        can_gain = promised & (first_entry + distances <= gainful)
        motion = replace(
            whole.motion,
            starts=starts,
            goals=goals,
            distances=distances,
            to_goal=None,
            first_entry=first_entry,
            last_entry=np.where(standing, first_entry, ANY_TIME),
            deadlines=np.where(can_gain, gainful, deadlines),
            reserved=self.traffic(time - 1 if standing.any() else time, but=again),
        )
        return replace(
            whole,
            motion=motion,
            optional=whole.optional[agents] & ~promised,
            values=whole.values[agents],
            costs=whole.costs[agents],
            origins=whole.origins[agents],
        )

    def book(self, changes: Mapping[int, Route | None], time: int) -> None:
        """Take the routes of the round at `time`. One that begins before it continues the old."""
        whole = dict(changes)
        for agent, route in changes.items():
            if route is not None and entry_of(route) < time and agent in self.ahead:
                whole[agent] = _continued(self.ahead[agent], route)
        # In one step, so that Ctrl-C leaves either all of a round or none of it.
        self.routes.update(whole)
        self.ahead.update({agent: route for agent, route in whole.items() if route is not None})


def _continued(old: Route, new: Route) -> Route:
    """`old` until `new` begins, and then `new`."""
    past = vertices_of(old)[: entry_of(new) - entry_of(old)]
    return make_route(entry_of(old), np.concatenate((past, vertices_of(new))))
