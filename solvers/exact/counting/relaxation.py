"""The best steps that obey both the nogoods and the queues: the bound of both exact searches.

Without a queue, that is the best hitting set. With one, an assignment gives the queue's agents
their turns, and a hitting set serves the nogoods among the rest. Together they may still break a
nogood with a queued agent in it, or a second queue of the same agents. A best-first search then
branches on the ways to mend that, as CBS does on a conflict.

At a door that is used in both directions, agents hold each other up for more than their turns. If
the splits multiply there, the queues are given up, as the hitting set then does better alone.
"""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.exact.counting.assignment import best_turns, dearest_first
from solvers.exact.counting.overload import find_overload
from solvers.exact.counting.queues import Queue
from solvers.exact.counting.rows import split_rows, tightest_broken
from solvers.exact.counting.symmetry import in_order
from solvers.exact.nogoods.hitting_set import UNLIMITED, HittingSet, best_hitting_set
from solvers.model.clock import Clock
from solvers.model.query import Query, Rank
from solvers.model.routes import OUT
from solvers.model.windows import Windows
from solvers.routing.mdd.groups import Nogood

_MOST_REMEMBERED = 2**12
_SPLITS_AT_A_TWO_WAY_DOOR = 32


class _Box(NamedTuple):
    """The vectors from `least` up to `caps` [n], none of which is better than `steps`."""

    least: np.ndarray
    caps: np.ndarray
    steps: np.ndarray


class Relaxation:
    """What is known of the plans of `query` within some windows, short of routing them.

    Attributes:
        windows: Those given, with each twin's opening a step after the one before.
        queues: Those that are long within these windows, the longest first.
        wanted: As in `floors.Search.run`, for all that `best` has ruled out so far.
    """

    def __init__(
        self, query: Query, windows: Windows, queues: list[Queue], twins: list[np.ndarray]
    ) -> None:
        self.query = query
        self.windows = windows._replace(earliest=in_order(twins, windows.earliest))
        self.wanted = np.full(len(windows.earliest), OUT)
        periods = [period for queue in queues for period in queue.busy_periods(windows.earliest)]
        self.queues = [queue for _, queue in sorted(periods, key=lambda period: -period[0])]
        self._goals = [queue for queue in queues if queue.is_at_goal]
        self._queued = np.zeros(len(windows.earliest), bool)
        self._assigned: list[Queue] = []
        for queue in self.queues:
            for _, rest in queue.only(~self._queued[queue.agents]).busy_periods(windows.earliest):
                self._assigned.append(rest)
                self._queued[rest.agents] = True
        self._twins = [agents for agents in twins if self._queued[agents].all()]
        self._splits_left = math.inf
        if any(queue.two_way for queue in self._assigned):
            # Nogoods alone would need one for each subset of some twins, so those are worth more.
            self._splits_left = _SPLITS_AT_A_TWO_WAY_DOOR + 4 ** min(sum(map(len, self._twins)), 32)
        self._turns: dict[bytes, np.ndarray | None] = {}

    def best(
        self,
        rows: np.ndarray,
        steps: np.ndarray,
        caps: np.ndarray,
        clock: Clock,
        hints: Sequence[np.ndarray] = (),
        effort: int = UNLIMITED,
    ) -> HittingSet:
        """As `best_hitting_set`, but none of `queues` is overloaded."""
        if self.queues and (found := self._branch(rows, steps, caps, clock)):
            return found
        found = best_hitting_set(rows, self.query, self.windows, steps, caps, clock, hints, effort)
        np.minimum(self.wanted, found.wanted, out=self.wanted)
        return found

    def _branch(
        self, rows: np.ndarray, steps: np.ndarray, caps: np.ndarray, clock: Clock
    ) -> HittingSet | None:
        """The search over splits. If there are too many, it gives up the queues."""
        touching, apart = split_rows(rows, self._queued)
        query, serial, pending = self.query, count(0, -1), [(steps, caps)]
        frontier: list[tuple[Rank, _Box]] = []
        while self._splits_left > 0:
            for bounds in pending:
                if box := self._solve_apart(apart, *bounds, clock):
                    rank = Rank(query.objective, query.scores(box.steps), query.sizes, next(serial))
                    heapq.heappush(frontier, (rank, box))
            if not frontier:
                return HittingSet(None, self.wanted)
            box = heapq.heappop(frontier)[-1]
            broken = tightest_broken(touching, self.windows.earliest, box.steps, box.caps)
            if broken := broken or self._overload(box):
                pending = self._split(box, broken)
            elif pair := self._arriving_together(box.steps):
                pending = self._part(box, pair)
            else:
                return HittingSet(box.steps, self.wanted)
            self._splits_left -= 1
        self.queues = []
        return None

    def turns(self, steps: np.ndarray) -> np.ndarray:
        """When each queued agent [n] must pass its vertex to arrive by `steps`; OUT for others."""
        turns = np.full(len(steps), OUT)
        for queue in self._assigned:
            turns[queue.agents] = steps[queue.agents] - queue.onward
        return turns

    def _solve_apart(
        self, rows: np.ndarray, least: np.ndarray, caps: np.ndarray, clock: Clock
    ) -> _Box | None:
        """Solve the queues and `rows` apart. Returns None if one of them has no solution."""
        ordered = in_order(self._twins, least)
        if len(moved := np.flatnonzero(ordered > least)):
            least = ordered
            least[moved] = self._within_windows(moved, least[moved])
            if (least[moved] > caps[moved]).any():
                return None
        steps, wanted, _ = best_hitting_set(rows, self.query, self.windows, least, caps, clock)
        np.minimum(self.wanted, wanted, out=self.wanted)
        if steps is None:
            return None
        steps = steps.copy()
        for queue in self._assigned:
            queue = queue.only(least[queue.agents] < OUT).no_sooner(least)
            queue = queue.only(np.lexsort((least[queue.agents] - queue.onward, queue.ready)))
            key = np.concatenate((queue.agents, least[queue.agents], caps[queue.agents])).tobytes()
            if key not in self._turns:
                if len(self._turns) >= _MOST_REMEMBERED:
                    self._turns.clear()
                self._turns[key] = self._take_turns(queue, least, caps, clock)
            if (arrivals := self._turns[key]) is None:
                return None
            steps[queue.agents] = arrivals
        return _Box(least, caps, steps)

    def _take_turns(
        self, queue: Queue, least: np.ndarray, caps: np.ndarray, clock: Clock
    ) -> np.ndarray | None:
        """The best arrivals [m] of the queue's agents from `least` to `caps` [n], if any."""
        if find_overload(queue, least) is None:
            return np.asarray(least[queue.agents])
        if overload := find_overload(queue, caps):
            agents, _, later = np.array(overload.nogood(least)).T
            self._within_windows(agents, later)
            return None
        arrivals = dearest_first(self.query, queue, least, np.minimum(caps, self.windows.latest))
        if arrivals is None:
            arrivals = best_turns(self.query, queue, least, caps, self._within_windows, clock)
        return arrivals

    def _within_windows(self, agents: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The `steps` of `agents`, with OUT for those past their windows, which were `wanted`."""
        late = steps > self.windows.latest[agents]
        np.minimum.at(self.wanted, np.broadcast_to(agents, steps.shape)[late], steps[late])
        return np.where(late, OUT, steps)

    def _overload(self, box: _Box) -> Nogood:
        """The nogood, true within the box, of a queue that its steps overload; or no rows."""
        overloads = (find_overload(q.no_sooner(box.least), box.steps) for q in self.queues)
        return next((each.nogood(box.least) for each in overloads if each), ())

    def _split(self, box: _Box, broken: Nogood) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each agent of the nogood: it is the first that is late enough."""
        agents, _, later = np.array(broken).T
        caps, children = box.caps, []
        for agent, steps in zip(agents, self._within_windows(agents, later), strict=True):
            if steps <= caps[agent]:
                children.append((_with(box.least, agent, steps), caps))
                caps = _with(caps, agent, min(steps - 1, self.windows.latest[agent]))
        return children

    def _arriving_together(self, steps: np.ndarray) -> list[int]:
        """The first two agents that `steps` [n] has on their shared goal at once."""
        for queue in self._goals:
            agents = queue.agents[steps[queue.agents] < OUT]
            agents = agents[np.argsort(steps[agents], kind="stable")]
            for place in np.flatnonzero(np.diff(steps[agents]) == 0):
                return [agents.item(place), agents.item(place + 1)]
        return []

    def _part(self, box: _Box, pair: list[int]) -> list[tuple[np.ndarray, np.ndarray]]:
        """The first is sooner or later; or it is on time, and the second is sooner or later."""
        least, caps, time, children = box.least, box.caps, box.steps.item(pair[0]), []
        for agent in pair:
            if least[agent] < time:
                children.append((least, _with(caps, agent, time - 1)))
            later = self._within_windows(np.array([agent]), np.array([time + 1])).item()
            if later <= caps[agent]:
                children.append((_with(least, agent, later), caps))
            least, caps = _with(least, agent, time), _with(caps, agent, time)
        return children


def _with(times: np.ndarray, agent: int, time: int) -> np.ndarray:
    changed = times.copy()
    changed[agent] = time
    return changed
