"""Making moves on a fleet's traffic, with the memory that their kernels need."""

from collections.abc import Callable

import numpy as np

from solvers.clock import Clock
from solvers.draws import stream_for
from solvers.lns.blockers import Sweep
from solvers.lns.moves import MOST_MOVED, Neighbourhood, force, make_moves, take_back
from solvers.lns.stakes import Stakes
from solvers.routes import OUT
from solvers.routing.traffic import Traffic

Judge = Callable[[np.ndarray], bool]
"""Told everybody's steps after a move, it says whether to keep the move."""


class Mover:
    """Changes the routes of `traffic`, a few agents at a time."""

    def __init__(self, traffic: Traffic, seed: int) -> None:
        size = traffic.motion.graph.n_vertices
        self._traffic = traffic
        self._near = Neighbourhood(
            np.zeros(MOST_MOVED, np.int64),
            np.zeros((MOST_MOVED, 0), np.int32),
            np.zeros(MOST_MOVED, np.int64),
            Sweep(np.full(size, np.inf), np.zeros(size, np.int64), np.zeros(size, np.int64)),
            stream_for(seed),
        )

    def move(
        self,
        seeds: np.ndarray,
        leeways: np.ndarray,
        stakes: Stakes,
        lifting: bool,
        judge: Judge | None,
        clock: Clock,
    ) -> None:
        """Try a move for each of `seeds`. Without a `judge`, all that succeed are kept."""
        traffic, done = self._traffic, 0
        while done < len(seeds):
            clock.check()
            if self._near.rows.shape[1] < (longest := traffic.sipp.table.rows.shape[1]):
                self._near = self._near._replace(rows=np.zeros((MOST_MOVED, longest), np.int32))
            tried, moved = make_moves(
                traffic.sipp, self._near, stakes, seeds[done:], leeways[done:], lifting, bool(judge)
            )
            if moved and judge and not judge(traffic.steps):
                take_back(traffic.sipp.table, self._near, moved)
            traffic.grow()
            done += tried

    def fit(self, stakes: Stakes, budget: int, clock: Clock) -> bool:
        """Force in every agent that is outside its window, and in turn those it ousts.

        Returns whether that ended within `budget` routes. An agent grows dearer to oust each time
        that it has to oust others, which breaks cycles. An optional agent is simply left out.
        """
        traffic, steps = self._traffic, self._traffic.steps
        outside = (steps < stakes.earliest) | (steps > stakes.latest)
        waiting = np.flatnonzero(outside & ~(stakes.optional & (steps == OUT))).tolist()
        stakes = stakes._replace(rates=1 / np.maximum(stakes.latest - stakes.earliest + 1, 1))
        while waiting and budget > 0:
            clock.check()
            agent = waiting.pop()
            ousted = self._near.agents[: force(traffic.sipp, self._near, stakes, agent)].tolist()
            budget -= not traffic.grow()
            stakes.rates[agent] += bool(ousted)
            waiting += [each for each in ousted if not (each in waiting or stakes.optional[each])]
        return not waiting
