"""Changing a fleet's routes: by moves that improve them, or by force until all fit."""

from collections.abc import Callable

import numpy as np

from solvers.lns.blockers import oust
from solvers.lns.delay_costs import DelayCosts
from solvers.lns.moves import make_moves, take_back
from solvers.lns.neighbourhoods import empty_neighbourhood
from solvers.model.clock import Clock
from solvers.model.routes import OUT
from solvers.routing.open_list import COST, DISTANCE, NODE, SIZE, VERTEX
from solvers.routing.sipp.reservations import BEGINS
from solvers.routing.sipp.search import SALT
from solvers.routing.sipp.traffic import Traffic

Judge = Callable[[np.ndarray], bool]
"""Told everybody's steps after a move, it says whether to keep the move."""

_MOST_OUSTINGS = 4
"""How many sets of blockers an agent may oust in one turn."""

_MOST_TURNS_EACH = 12
"""An agent that has to oust others more often than this is taken to be in a cycle."""

_FIRST_LEAD = 2

_MOST_HURRY = 4
_NOISE, _LATE = 2, 0.1
"""In choosing where to barge on from, what chance and each step of time weigh, in distance."""


class Mover:
    """Changes the routes of `traffic`, a few agents at a time."""

    def __init__(self, traffic: Traffic, seed: int) -> None:
        self._traffic, self._rng = traffic, np.random.default_rng(seed)
        self._near = empty_neighbourhood(traffic.motion.graph.n_vertices, seed)
        self._one_at_a_time = int((traffic.motion.distances + 1).sum())

    def move(
        self,
        seeds: np.ndarray,
        leeways: np.ndarray,
        delay_costs: DelayCosts,
        clock: Clock,
        lifting: bool = False,
        judge: Judge | None = None,
    ) -> None:
        """Try a move for each of `seeds`. Without a `judge`, all that succeed are kept."""
        traffic, done = self._traffic, 0
        while done < len(seeds):
            clock.check()
            near, longest = self._near, traffic.sipp.table.rows.shape[1]
            if near.rows.shape[1] < longest:
                near = self._near = near._replace(
                    rows=np.zeros((len(near.rows), longest), np.int32)
                )
            tried, moved = make_moves(
                traffic.sipp, near, delay_costs, seeds[done:], leeways[done:], lifting, bool(judge)
            )
            if judge and moved and not judge(traffic.steps):
                take_back(traffic.sipp.table, near, moved)
            traffic.grow()
            done += tried

    def fit(self, delay_costs: DelayCosts, budget: int, clock: Clock) -> bool:
        """Force in every agent that is outside its window, and in turn those it ousts.

        Returns whether that ended within `budget` turns. An optional agent is simply left out.

        Two things break cycles. An agent grows dearer to oust each time that it has to oust others.
        And a standing one then hurries: it may be passing the goal of another, which can park in
        time only if this one comes by sooner.
        """
        traffic, steps = self._traffic, self._traffic.steps
        outside = (steps < delay_costs.earliest) | (steps > delay_costs.latest)
        waiting = np.flatnonzero(outside & ~(delay_costs.optional & (steps == OUT))).tolist()
        rates = 1 / np.maximum(delay_costs.latest - delay_costs.earliest + 1, 1)
        aims = delay_costs.latest.copy()
        for _ in range(budget):
            if not waiting or rates[waiting[-1]] > _MOST_TURNS_EACH:
                break
            agent = waiting.pop()
            window = delay_costs.earliest[agent], delay_costs.latest[agent]
            traffic.release(agent)
            traffic.sipp.counts[SALT] = self._rng.integers(2**30)
            if self._route_early(agent, window, clock):
                continue
            ousted = self._force(agent, window, aims[agent], rates, clock)
            rates[agent] += 1
            if traffic.motion.standing[agent]:
                aim = min(aims[agent], traffic.steps[agent]) - self._rng.integers(_MOST_HURRY)
                aims[agent] = max(aim, delay_costs.earliest[agent])
            waiting += [
                each for each in ousted if not (each in waiting or delay_costs.optional[each])
            ]
        return not waiting

    def _route_early(self, agent: int, window: tuple[int, int], clock: Clock) -> bool:
        """Route an agent that leaves the garage just in time or, failing that, ever sooner.

        An envy limit may have more agents arrive together than a door lets through. Some must then
        pass it early and wait beyond it.
        """
        lead, most = 0, self._most_lead(agent, window[0])
        while not self._traffic.route(agent, *window, clock, lead):
            if lead == most:
                return False
            lead = min(2 * lead + _FIRST_LEAD, most)
        return True

    def _most_lead(self, agent: int, earliest: int) -> int:
        """How early an agent may come. None need be earlier than if all went one at a time."""
        motion = self._traffic.motion
        if motion.standing[agent] or motion.distances[agent] == 0:
            return 0
        return min(int(earliest - motion.soonest[agent]), self._one_at_a_time)

    def _last_stop(self, window: tuple[int, int]) -> tuple[int, int]:
        """The vertex from which a failed search had least to barge, and when to leave it."""
        sipp, arrives = self._traffic.sipp, self._rng.integers(window[0], window[1] + 1)
        states = sipp.queue.states[: sipp.queue.counts[SIZE]]
        leaves = arrives - states[:, DISTANCE]
        must_leave = np.minimum(leaves, sipp.table.stays[states[:, NODE], BEGINS] - 1)
        best = (must_leave + _NOISE * self._rng.random(len(states))).argmax()
        return int(states[best, VERTEX]), int(leaves[best])

    def _force(
        self, agent: int, window: tuple[int, int], aim: int, rates: np.ndarray, clock: Clock
    ) -> list[int]:
        """Oust those of least rate until `agent`, whose search has just failed, arrives by `aim`.

        At the last try all of its `window` will do. Returns who is left without a route, which may
        still include the agent.
        """
        traffic, group, ousted = self._traffic, self._near.agents, list[int]()
        motion, (earliest, latest), group[0] = traffic.motion, window, agent
        for left in reversed(range(_MOST_OUSTINGS)):
            if left and traffic.sipp.queue.counts[SIZE] and self._most_lead(agent, window[0]):
                count = oust(traffic.sipp, self._near.sweep, rates, *self._last_stop(window), group)
                ousted += group[1:count].tolist()
                if self._route_early(agent, window, clock):
                    return ousted
                continue
            if motion.standing[agent]:
                source, leaves = self._nearest_miss(agent, aim if left else latest)
            else:
                earliest = int(self._rng.integers(earliest, latest + 1))
                source, leaves = motion.starts[agent], earliest - motion.distances[agent]
            count = oust(traffic.sipp, self._near.sweep, rates, int(source), int(leaves), group)
            ousted += group[1:count].tolist()
            if traffic.route(agent, earliest, aim if left else latest, clock):
                return ousted
        return [*ousted, agent]

    def _nearest_miss(self, agent: int, latest: int) -> tuple[int, int]:
        """A vertex and time near the goal that a standing agent's failed search just reached."""
        motion, queue = self._traffic.motion, self._traffic.sipp.queue
        states = queue.states[: queue.counts[SIZE]]
        if len(states) == 0:
            # It never began: somebody comes to the goal too late, or holds the start.
            if motion.parks:
                return motion.goals[agent], latest
            return motion.starts[agent], motion.first_entry[agent]
        # The later it sets out, the fewer pass the goal after it has parked.
        misses = (
            states[:, DISTANCE] - _LATE * states[:, COST] + _NOISE * self._rng.random(len(states))
        )
        return states[misses.argmin(), VERTEX], states[misses.argmin(), COST]
