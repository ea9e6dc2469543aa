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

from solvers.lns.delay_costs import Stakes, stakes_for, unit_of
from solvers.lns.first_plan import FirstPlanner, windows_under
from solvers.lns.floor_raiser import FloorRaiser
from solvers.lns.mover import Judge, Mover
from solvers.model.clock import Clock, OutOfTime
from solvers.model.query import Progress, Task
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


def _earliness_of(task: Task) -> Task:
    """The task without deadlines, in which the agent that is most behind its deadline counts."""
    motion = replace(task.motion, deadlines=np.full(len(task.latest), FOREVER))
    values, costs = np.zeros(len(task.latest)), np.ones(len(task.latest))
    return Task(motion, MaxMin(), None, task.optional, values, costs, task.latest)


class FairLns:
    """An anytime search of `progress.task`, which can be stopped and taken up again.

    It draws on `seed` alone, so only the clock can make two searches differ. It stops early with a
    plan whose least score is `enough`.
    """

    def __init__(self, progress: Progress, seed: int, enough: float = math.inf) -> None:
        self._progress, self._task = progress, progress.task
        self._seed, self._enough = seed, enough
        self._rng = np.random.default_rng(seed)
        self._traffic = Traffic(self._task.motion, seed)
        self._mover = Mover(self._traffic, seed)
        self._first_planner = FirstPlanner(progress, self._traffic, self._mover, seed)
        self._top_floor = min(Floor(enough, 0.0), top_floor(self._task))
        self._floor_raiser = FloorRaiser(progress, self._traffic, self._mover, self._top_floor)
        self._rounds = enumerate(_cooling(self._task.motion.n_agents), 1)

    def run(self, clock: Clock, iterations: int | None = None) -> None:
        """Make `iterations` moves, or go on until moves stop helping, from the best plan so far.

        That may be a plan that another search has offered.
        """
        with suppress(OutOfTime):
            self._search(clock, iterations)

    def _search(self, clock: Clock, iterations: int | None) -> None:
        progress = self._progress
        top = windows_under(self._task, self._top_floor, clock)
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
            if self._task.welfare(self._traffic.steps).min() >= self._enough:
                return
            number, (heat, ends_cycle) = next(self._rounds)
            if self._task.has_floor:
                self._floor_raiser.take_turn(number, clock)
            # Leximin takes turns: lifting the poorest needs the room that ordinary moves make.
            lifting = isinstance(self._task.objective, Leximin) and not heat and number % 2 == 1
            self._round(int(min(left, _ROUND)), heat, lifting, clock)
            left -= _ROUND
            if ends_cycle:
                best, idle = progress.welfare, idle + 1 if progress.welfare is best else 0
        progress.proved = True

    def _find_first_plan(self, top: Windows, clock: Clock) -> None:
        """Deadlines that cannot be met at once may be met little by little."""
        progress, task = self._progress, self._task
        if task.epsilon is None and not task.opt_out and self._enough == math.inf:
            self._first_planner.run(top, clock, briefly=True)
            if progress.routes is None and not progress.proved:
                early = Progress(_earliness_of(task))
                FairLns(early, self._seed, enough=0.0).run(clock)
                if early.routes is None:
                    progress.proved = early.proved
                    return
                if (steps_of(early.routes) <= task.latest).all():
                    progress.offer(early.routes)
        if progress.routes is None and not progress.proved:
            self._first_planner.run(top, clock)

    def _round(self, moves: int, heat: float, lifting: bool, clock: Clock) -> None:
        """Make some moves, and offer the plan that they leave.

        With `heat`, a move is kept if it loses no more than about that many typical steps.
        """
        task, steps = self._task, self._traffic.steps
        windows = windows_under(task, floor_of(task, steps), clock)
        assert windows is not None, "the plan that is held fits them"
        stakes = stakes_for(task, windows, task.scores(steps))
        delayed = np.flatnonzero((steps > stakes.earliest) & (stakes.earliest <= stakes.latest))
        if len(delayed) == 0:
            return
        seeds = self._seeds(
            moves, delayed, steps[delayed] - stakes.earliest[delayed], stakes, lifting
        )
        leeways = self._rng.exponential(heat * unit_of(stakes.rates[delayed]), moves)
        # The stakes are exact for a sum of scores, and otherwise only a guide.
        is_sum = type(task.objective).terms is Welfare.terms
        judge = None if heat or is_sum else self._judge(steps)
        try:
            self._mover.move(seeds, leeways, stakes, clock, lifting, judge)
        finally:
            if self._progress.could_gain(self._traffic.steps):
                self._progress.offer(self._traffic.routes)

    def _judge(self, steps: np.ndarray) -> Judge:
        """Keeps a move unless the objective ranks it below the last one kept, or below `steps`."""
        task, kept = self._task, self._task.scores(steps)

        def judge(trial: np.ndarray) -> bool:
            nonlocal kept
            scores = task.scores(trial)
            if keeps := task.objective.compare(scores, kept, task.sizes) >= 0:
                kept = scores
            return keeps

        return judge

    def _seeds(
        self, moves: int, delayed: np.ndarray, delays: np.ndarray, stakes: Stakes, lifting: bool
    ) -> np.ndarray:
        """Delayed agents, drawn by what they could gain or, if `lifting`, by how poor they are."""
        delays = np.minimum(delays, stakes.patience[delayed])
        if lifting:
            scores = stakes.ceilings[delayed] - stakes.costs[delayed] * delays
            weights = 1 / (1 + np.searchsorted(np.sort(scores), scores))
        else:
            # A long delay has more to gain, but is dearer to search and less likely to yield.
            widths = (stakes.latest - stakes.earliest + 1)[delayed]
            weights = stakes.rates[delayed] * delays / np.minimum(delays, widths) ** 0.75
        chances = weights / weights.sum() if weights.any() else None
        return self._rng.choice(delayed, moves, p=chances)
