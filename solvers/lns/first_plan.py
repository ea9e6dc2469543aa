"""Fair-LNS's first plan.

Prioritised planning routes the agents one at a time, and those that it leaves over are forced in.
Without a garage that fails in a crowd, so there LaCAM moves the agents that stand on the map, and
only the others are routed past them.
"""

from typing import Literal

import numpy as np

from solvers.lacam.guidance import Guidance
from solvers.lacam.search import Lacam
from solvers.lns.delay_costs import DelayCosts, delay_costs_for, first_order
from solvers.lns.mover import Mover
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import OUT
from solvers.model.windows import Floor, Windows, floor_of, highest_windows, widest_windows
from solvers.routing.sipp.traffic import Traffic
from solvers.solvability.pebbles import is_unsolvable

_SPARE_ATTEMPTS, _MOST_FLOORS, _MOST_OVERSHOOTS = 30, 200, 8
_SPARE_FORCES = 256
_CROWDED_SHARE = 0.04
"""The share of the vertices with agents on them from which LaCAM's plan is the better one."""

_CROWDED_DELAY = 4
"""The mean delay from which on it pays to plan again with the crowd in mind."""

_WINDOW = 24
_GUIDED_TRIES, _PLAIN_TRIES, _MOST_DOUBLINGS = 1000, 250, 10

_Way = Literal["prioritised", "guided", "plain"]


def windows_under(query: Query, floor: Floor, clock: Clock) -> Windows | None:
    """The windows of the highest floor up to `floor`, if the query has a floor at all."""
    if not query.has_floor:
        return widest_windows(query)
    found = highest_windows(query, floor, clock)
    return None if found is None else found[1]


def _misfits(steps: np.ndarray, windows: Windows) -> np.ndarray:
    return np.asarray((steps < windows.earliest) | (steps > windows.latest))


class FirstPlanner:
    """Looks for any admitted plan of `progress.query`, in a different way at each attempt."""

    def __init__(self, progress: Progress, traffic: Traffic, mover: Mover, seed: int) -> None:
        self._progress, self._query = progress, progress.query
        self._traffic, self._mover, self._seed = traffic, mover, seed

    def run(self, top: Windows, clock: Clock, briefly: bool = False) -> None:
        """Offer a plan or prove that there is none, unless every attempt fails.

        Under an envy limit it begins in the windows `top` of the highest floor. If the agents do
        not fit, a lower floor spreads them out in time. `briefly` tries each way only once.
        """
        query, progress, ways = self._query, self._progress, self._ways()
        floor, drop, overshoots = floor_of(query, top.first), 0.0, 0
        windows = widest_windows(query) if query.epsilon is None else top
        attempts = (
            _SPARE_ATTEMPTS + query.motion.n_agents if query.epsilon is None else _MOST_FLOORS
        )
        progress.proved = is_unsolvable(query.motion)
        for attempt in range(len(ways) if briefly else attempts):
            lap, place = divmod(attempt, len(ways))
            # Plain LaCAM's plan is only a stopgap, in case the time ends before the guided one's.
            follows_stopgap = attempt == 1 and ways[0] == "plain"
            if windows is None or progress.proved or (progress.routes and not follows_stopgap):
                return
            self._traffic.clear()
            if ways[place] != "prioritised" and not self._move_crowd(ways[place], lap, clock):
                continue
            delay_costs = delay_costs_for(query, windows, query.scores(windows.first))
            order = first_order(query, delay_costs, query.motion.distances + 1)
            if query.epsilon is not None and lap % 2 == 1 and not query.motion.standing.any():
                # Like agents have the same order at every floor, and it may be what fails.
                order = np.random.default_rng((self._seed, lap)).permutation(order)
            self._fill(windows, order, clock)
            if query.optional.all():
                self._thin_out(windows, delay_costs, clock)
                return
            misfits = _misfits(self._traffic.steps, windows)
            spare = 0 if attempt == 0 and ways[0] == "plain" else _SPARE_FORCES + len(misfits)
            if self._mover.fit(delay_costs, spare, clock):
                progress.offer(self._traffic.routes)
                self._bring_forward(clock)
            elif query.epsilon is not None:
                drop = max(1.25 * drop, float(np.median(query.costs[misfits])))
                level, size = min(floor, floor_of(query, windows.first))
                lower = Floor(level - drop, size + drop)
                if wider := windows_under(query, lower, clock):
                    floor, windows = lower, wider
                elif (overshoots := overshoots + 1) == _MOST_OVERSHOOTS:
                    return
                else:
                    # That went past a deadline or the horizon, so go on in small steps.
                    drop = 0.0

    def _bring_forward(self, clock: Clock) -> None:
        """Offer the same routes as much sooner as the releases allow, if they are still admitted.

        The floor may have fallen far before the agents fitted, by luck and not for that reason.
        """
        query, traffic = self._query, self._traffic
        if query.epsilon is None:
            return
        routes = [route for route in traffic.routes if route is not None]
        spare = (np.array([route[0] for route in routes]) - query.motion.first_entry).min()
        for route in routes:
            route[0] -= spare
        windows = windows_under(query, floor_of(query, traffic.steps - spare), clock)
        # Loading leaves out any route that would now meet reserved traffic.
        traffic.load(routes)
        if windows and not _misfits(traffic.steps, windows).any():
            self._progress.offer(routes)

    def _ways(self) -> tuple[_Way, ...]:
        """The ways to try in turn. In a puzzle, guidance only slows LaCAM down."""
        motion = self._query.motion
        # LaCAM reads all distance tables at every step, so it cannot share them.
        if len(motion.crowd) < 2 or len(self._traffic.sipp.heuristic.tables) < motion.n_agents:
            return ("prioritised",)
        if len(motion.crowd) > _CROWDED_SHARE * motion.graph.n_vertices:
            return "plain", "guided", "prioritised"
        return "prioritised", "guided", "plain"

    def _move_crowd(self, way: _Way, lap: int, clock: Clock) -> bool:
        """Give the standing agents LaCAM's routes. Each lap has twice the tries of the last."""
        motion, heuristic, seed = self._query.motion, self._traffic.sipp.heuristic, self._seed + lap
        guidance = Guidance(heuristic, motion.parks, _WINDOW, seed) if way == "guided" else None
        tries = 2 * int(motion.distances.max()) + (_GUIDED_TRIES if guidance else _PLAIN_TRIES)
        search = Lacam(motion, heuristic, seed, guidance)
        routes = search.run(tries << min(lap, _MOST_DOUBLINGS), clock)
        self._progress.proved = search.exhausted
        if routes is not None:
            self._traffic.load(routes)
        return routes is not None

    def _fill(self, windows: Windows, order: np.ndarray, clock: Clock) -> None:
        """Route those of `order` that have no route."""
        traffic = self._traffic
        try:
            traffic.fill_quickly(
                order[traffic.steps[order] == OUT], windows.earliest, windows.latest, clock
            )
        finally:
            # If all may be left out, even half of a pass is a plan.
            if self._query.optional.all():
                self._progress.offer(traffic.routes)

    def _thin_out(self, windows: Windows, delay_costs: DelayCosts, clock: Clock) -> None:
        """In a crowd, plan again now that the usual delay and the scarce vertices are known."""
        query, traffic = self._query, self._traffic
        delays = (traffic.steps - query.motion.soonest)[traffic.steps < OUT]
        if len(delays) and delays.mean() >= _CROWDED_DELAY:
            order = first_order(query, delay_costs, traffic.footprints, delays.mean())
            traffic.clear()
            self._fill(windows, order, clock)
