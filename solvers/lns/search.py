"""Fair-LNS.

A first plan by prioritised planning, then large-neighbourhood search after Li et al., *Anytime
multi-agent path finding via large neighborhood search* (2021): a delayed agent is routed again
before those in its way, and the objective says whether to keep the change. Where the least welfare
matters, the search also tries now and then to fit everyone above a higher floor.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solvers.clock import Clock, OutOfTime
from solvers.lns.building import first_order, fit, terms_for
from solvers.lns.mover import Fleet
from solvers.lns.moves import Terms
from solvers.objectives import OBJECTIVES
from solvers.task import OUT, Progress
from solvers.windows import Windows, highest_windows, widest_windows

_ROUND = 256
"""Moves between two looks at the whole plan."""

_MOST_FLOORS_TRIED = 200
_CROWDED = 4
"""The mean delay from which on it pays to plan again with the crowd in mind."""

_HEAT = 3.0
_IDLE_CYCLES = 3


def improve(progress: Progress, clock: Clock, seed: int, iterations: int | None) -> None:
    """Run Fair-LNS on `progress.task`: `iterations` moves, or until they stop helping."""
    with suppress(OutOfTime):
        _Search(progress, seed, clock).run(iterations)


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


class _Search:
    """One anytime search. It draws on `seed` alone, so only the clock can make two runs differ."""

    def __init__(self, progress: Progress, seed: int, clock: Clock) -> None:
        self._progress, self._task, self._clock = progress, progress.task, clock
        self._rng = np.random.default_rng(seed)
        self._fleet = Fleet(self._task.motion, seed, clock)
        self._lifting = self._task.objective is OBJECTIVES["leximin"]
        self._top_floor = float(self._task.welfare(self._fleet.distances).min())

    def run(self, iterations: int | None) -> None:
        progress = self._progress
        top = self._windows(self._top_floor)
        if top is None:
            progress.proved = True
            return
        progress.limit_by(top.first)
        if not self._first_plan(top):
            return
        progress.limit_by(top.first)
        left, best, idle = math.inf if iterations is None else iterations, progress.welfare, 0
        for number, (heat, ends_cycle) in enumerate(_cooling(len(top.first)), 1):
            progress.proved = not progress.could_gain(top.first)
            if progress.proved or left <= 0 or (iterations is None and idle == _IDLE_CYCLES):
                return
            # The floor seldom rises for long, so it is tried ever less often.
            if self._task.has_floor and math.isqrt(number) ** 2 == number:
                self._raise_floor(_ROUND * math.isqrt(number))
            self._round(int(min(left, _ROUND)), heat)
            left -= _ROUND
            if ends_cycle:
                best, idle = progress.welfare, idle + 1 if progress.welfare is best else 0

    def _windows(self, floor: float) -> Windows | None:
        """The windows of the highest floor up to `floor`, if the task has a floor at all."""
        task = self._task
        if task.has_floor:
            found = highest_windows(task, floor, self._clock)
            return None if found is None else found[1]
        return widest_windows(task)

    def _first_plan(self, top: Windows) -> bool:
        """If the agents do not fit under an envy limit, a lower floor spreads them out in time."""
        task, fleet = self._task, self._fleet
        windows = widest_windows(task) if task.epsilon is None else top
        floor, drop = self._top_floor, 0.0
        for _ in range(_MOST_FLOORS_TRIED):
            if windows is None:
                break
            self._fill(windows, first_order(task, windows, fleet.distances + 1))
            if task.opt_out:
                self._thin_out(windows)
                return True
            missing = fleet.steps == OUT
            if fit(fleet, task, windows, _ROUND + len(missing), self._clock):
                self._progress.offer(fleet.routes)
                return True
            if task.epsilon is not None:
                drop = max(1.25 * drop, float(np.median(task.costs[missing])))
                floor = min(floor, float(task.welfare(windows.first).min())) - drop
                windows = self._windows(floor)
        return False

    def _fill(self, windows: Windows, order: np.ndarray) -> None:
        task, fleet = self._task, self._fleet
        fleet.clear()
        try:
            fleet.fill(order, terms_for(task, windows, task.welfare(windows.first)), self._clock)
        finally:
            # With opt-out, even half of a pass is a plan.
            if task.opt_out:
                self._progress.offer(fleet.routes)

    def _thin_out(self, windows: Windows) -> None:
        """In a crowd, plan again now that the usual delay and the scarce vertices are known."""
        fleet = self._fleet
        delays = (fleet.steps - fleet.distances)[fleet.steps < OUT]
        if len(delays) and delays.mean() >= _CROWDED:
            self._fill(windows, first_order(self._task, windows, fleet.footprints, delays.mean()))

    def _raise_floor(self, budget: int) -> None:
        """Lift the worst off past their fellows: more of them after a success, fewer after none."""
        task, fleet, passed = self._task, self._fleet, 1
        while passed:
            welfare, routes = task.welfare(fleet.steps), fleet.routes
            floor = np.sort(welfare)[min(passed, len(welfare)) - 1]
            # Half of the least step above that is clear of rounding, and rules nothing else out.
            floor = min(floor + task.costs[welfare == floor].min() / 2, self._top_floor)
            windows = self._windows(float(floor))
            if windows is None or windows.optional.any() or (fleet.steps <= windows.latest).all():
                return
            if fit(fleet, task, windows, budget + 4 * passed, self._clock):
                self._progress.offer(fleet.routes)
                passed *= 2
            else:
                fleet.restore(routes)
                passed //= 4

    def _round(self, moves: int, heat: float) -> None:
        """Make some moves, and offer the plan that they leave.

        With `heat`, a move is kept if it loses no more than about that many typical steps.
        """
        task, fleet = self._task, self._fleet
        first = steps = fleet.steps
        welfare = task.welfare(steps)
        windows = self._windows(float(welfare.min()))
        assert windows is not None, "the plan that is held fits them"
        terms = terms_for(task, windows, welfare)
        leeways = self._rng.exponential(heat * terms.rates.mean(), moves).tolist()
        try:
            for seed, leeway in zip(
                self._seeds(moves, steps, welfare, terms), leeways, strict=False
            ):
                self._clock.check()
                trial = steps.copy()
                moved = fleet.move(seed, terms, self._lifting and not heat, leeway, trial)
                if moved and not heat:
                    changed = task.welfare(trial)
                    if task.objective.is_better(welfare, changed):
                        fleet.take_back(moved)
                    else:
                        steps, welfare = trial, changed
        finally:
            if (fleet.steps != first).any():
                self._progress.offer(fleet.routes)

    def _seeds(self, moves: int, steps: np.ndarray, welfare: np.ndarray, terms: Terms) -> list[int]:
        """Delayed agents, drawn by what they could gain or, for leximin, by how poor they are."""
        delayed = np.flatnonzero((steps > terms.earliest) & (terms.earliest <= terms.latest))
        if len(delayed) == 0:
            return []
        if self._lifting:
            delayed = delayed[np.argsort(welfare[delayed], kind="stable")]
            weights = 1 / np.arange(1, len(delayed) + 1)
        else:
            # A long delay has more to gain, but is dearer to search and less likely to yield.
            delays = np.minimum(steps - terms.earliest, terms.patience)[delayed]
            weights = terms.rates[delayed] * delays**0.25 + 1e-100
        seeds: list[int] = self._rng.choice(delayed, moves, p=weights / weights.sum()).tolist()
        return seeds
