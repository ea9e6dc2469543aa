"""Fair-LNS.

A first plan, then large-neighbourhood search after Li et al., *Anytime multi-agent path finding
via large neighborhood search* (2021): a delayed agent is routed again before those in its way, and
the objective says whether to keep the change. Where the least score matters, the search also tries
now and then to fit everyone above a higher floor.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.lns.delay_costs import DelayCosts, delay_costs_for, unit_of
from solvers.lns.first_plan import FirstPlanner, windows_under
from solvers.lns.floor_raiser import FloorRaiser
from solvers.lns.mover import Judge, Mover
from solvers.model.clock import Clock, OutOfTime
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import steps_of
from solvers.model.windows import Floor, Windows, floor_of, top_floor
from solvers.objectives import Leximin, MaxMin, Welfare
from solvers.routing.sipp.reservations import FOREVER
from solvers.routing.sipp.traffic import Traffic

_ROUND = 256
"""Moves between two looks at the whole plan."""

_HEAT = 3.0
_IDLE_CYCLES = 3


def _cooling(n_agents: int) -> Iterator[tuple[float, bool]]:
    """Each round's heat, and whether it ends a cycle.

    The first cycle is cold, as a large fleet may never get through it. Each later one is longer,
    and cools to nothing for its last third: simulated annealing that needs no end to be known.
    """
    rounds, heat = 2 + n_agents // 12, 0.0
    while True:
        for done in range(1, rounds + 1):
            yield heat * max(0.0, 1 - 1.5 * done / rounds), done == rounds
        rounds, heat = rounds * 3 // 2, _HEAT


def _earliness_of(query: Query) -> Query:
    """The query without deadlines, in which the agent that is most behind its deadline counts."""
    motion = replace(query.motion, deadlines=np.full(len(query.latest), FOREVER))
    values, costs = np.zeros(len(query.latest)), np.ones(len(query.latest))
    return Query(motion, MaxMin(), None, query.optional, values, costs, query.latest)


class FairLns:
    """An anytime search of `progress.query`, which can be stopped and taken up again.

    It draws on `seed` alone, so only the clock can make two searches differ. It stops early with a
    plan whose least score is `enough`.
    """

    def __init__(self, progress: Progress, seed: int, enough: float = math.inf) -> None:
        self._progress, self._query = progress, progress.query
        self._seed, self._enough = seed, enough
        self._rng = np.random.default_rng(seed)
        self._traffic = Traffic(self._query.motion, seed)
        self._mover = Mover(self._traffic, seed)
        self._first_planner = FirstPlanner(progress, self._traffic, self._mover, seed)
        self._top_floor = min(Floor(enough, 0.0), top_floor(self._query))
        self._floor_raiser = FloorRaiser(progress, self._traffic, self._mover, self._top_floor)
        self._rounds = enumerate(_cooling(self._query.motion.n_agents), 1)

    def run(self, clock: Clock, iterations: int | None = None) -> None:
        """Make `iterations` moves, or go on until moves stop helping, from the best plan so far.

        That may be a plan that another search has offered.
        """
        with suppress(OutOfTime):
            self._search(clock, iterations)

    def _search(self, clock: Clock, iterations: int | None) -> None:
        progress = self._progress
        top = windows_under(self._query, self._top_floor, clock)
        if top is None:
            progress.proved = True
            return
        progress.limit_by(top.first)
        if progress.routes is None:
            self._find_first_plan(top, clock)
        if progress.routes is None:
            return
        progress.limit_by(top.first)
        if iterations != 0:
            self._traffic.load(progress.routes)
        left, best, idle = math.inf if iterations is None else iterations, progress.welfare, 0
        while progress.could_gain(top.first):
            if left <= 0 or (iterations is None and idle == _IDLE_CYCLES):
                return
            if self._query.welfare(self._traffic.steps).min() >= self._enough:
                return
            number, (heat, ends_cycle) = next(self._rounds)
            if self._query.has_floor:
                self._floor_raiser.take_turn(number, clock)
            # Leximin takes turns: lifting the poorest needs the room that ordinary moves make.
            lifting = isinstance(self._query.objective, Leximin) and not heat and number % 2 == 1
            self._round(int(min(left, _ROUND)), heat, lifting, clock)
            left -= _ROUND
            if ends_cycle:
                best, idle = progress.welfare, idle + 1 if progress.welfare is best else 0
        progress.proved = True

    def _find_first_plan(self, top: Windows, clock: Clock) -> None:
        """Deadlines that cannot be met at once may be met little by little."""
        progress, query = self._progress, self._query
        if query.epsilon is None and not query.opt_out and self._enough == math.inf:
            self._first_planner.run(top, clock, briefly=True)
            if progress.routes is None and not progress.proved:
                early = Progress(_earliness_of(query))
                FairLns(early, self._seed, enough=0.0).run(clock)
                if early.routes is None:
                    progress.proved = early.proved
                    return
                if (steps_of(early.routes) <= query.latest).all():
                    progress.offer(early.routes)
        if progress.routes is None and not progress.proved:
            self._first_planner.run(top, clock)

    def _round(self, moves: int, heat: float, lifting: bool, clock: Clock) -> None:
        """Make some moves, and offer the plan that they leave.

        With `heat`, a move is kept if it loses no more than about that many typical steps.
        """
        query, steps = self._query, self._traffic.steps
        windows = windows_under(query, floor_of(query, steps), clock)
        assert windows is not None, "the plan that is held fits them"
        delay_costs = delay_costs_for(query, windows, query.scores(steps))
        delayed = np.flatnonzero(
            (steps > delay_costs.earliest) & (delay_costs.earliest <= delay_costs.latest)
        )
        if len(delayed) == 0:
            return
        seeds = self._seeds(
            moves, delayed, steps[delayed] - delay_costs.earliest[delayed], delay_costs, lifting
        )
        leeways = self._rng.exponential(heat * unit_of(delay_costs.rates[delayed]), moves)
        # The delay costs are exact for a sum of scores, and otherwise only a guide.
        is_sum = type(query.objective).terms is Welfare.terms
        judge = None if heat or is_sum else self._judge(steps)
        try:
            self._mover.move(seeds, leeways, delay_costs, clock, lifting, judge)
        finally:
            if self._progress.could_gain(self._traffic.steps):
                self._progress.offer(self._traffic.routes)

    def _judge(self, steps: np.ndarray) -> Judge:
        """Keeps a move unless the objective ranks it below the last one kept, or below `steps`."""
        query, kept = self._query, self._query.scores(steps)

        def judge(trial: np.ndarray) -> bool:
            nonlocal kept
            scores = query.scores(trial)
            if keeps := query.objective.compare(scores, kept, query.sizes) >= 0:
                kept = scores
            return keeps

        return judge

    def _seeds(
        self,
        moves: int,
        delayed: np.ndarray,
        delays: np.ndarray,
        delay_costs: DelayCosts,
        lifting: bool,
    ) -> np.ndarray:
        """Delayed agents, drawn by what they could gain or, if `lifting`, by how poor they are."""
        delays = np.minimum(delays, delay_costs.patience[delayed])
        if lifting:
            scores = delay_costs.ceilings[delayed] - delay_costs.costs[delayed] * delays
            weights = 1 / (1 + np.searchsorted(np.sort(scores), scores))
        else:
            # A long delay has more to gain, but is dearer to search and less likely to yield.
            widths = (delay_costs.latest - delay_costs.earliest + 1)[delayed]
            weights = delay_costs.rates[delayed] * delays / np.minimum(delays, widths) ** 0.75
        chances = weights / weights.sum() if weights.any() else None
        return self._rng.choice(delayed, moves, p=chances)
