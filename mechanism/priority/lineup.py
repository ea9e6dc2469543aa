"""One pass down the line: route each agent past those ahead, and serve it if it then gains."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import exceeds
from fair_mapf_env.support.jit import kernel, leaf
from mechanism.payments.curve import AllocationCurve
from mechanism.priority.blockers import (
    IMMOVABLE,
    IS_SHORT,
    WidestPaths,
    empty_paths,
    find_blockers,
    with_enough_room,
)
from mechanism.priority.orders import Order, bid_for
from solvers.model.query import Query
from solvers.model.route_rows import arrival_time
from solvers.model.routes import OUT, Routes
from solvers.routing.sipp.reservations import SHORT_OF, release
from solvers.routing.sipp.search import WORK, Sipp, route
from solvers.routing.sipp.traffic import WORK_AT_ONCE, Traffic


class Bidders(NamedTuple):
    """The agents of one auction. Each array is [n].

    Attributes:
        turns: The agents in the order in which they are routed.
        places: Where each is in `turns`, or IMMOVABLE if its place does not depend on its bid.
        asked: Whose refund is wanted even if it would be served without one.
        refunding: Whether there are refunds at all.
    """

    order: Order
    values: np.ndarray
    releases: np.ndarray
    soonest: np.ndarray
    latest: np.ndarray
    tolls: np.ndarray
    bids: np.ndarray
    scores: np.ndarray
    turns: np.ndarray
    places: np.ndarray
    asked: np.ndarray
    refunding: bool


class Lineup:
    """Runs priority auctions one after another, in arrays that it clears and uses again.

    Args:
        fixed: The agents that go first whatever they bid, in their order. They alone are held to
            their deadlines.
    """

    def __init__(self, query: Query, order: Order, fixed: np.ndarray, seed: int) -> None:
        motion, count = query.motion, query.motion.n_agents
        self._order, self._fixed = order, fixed
        self._values, self._releases = query.values.astype(float), query.origins.astype(np.int64)
        self._soonest = motion.soonest
        self._bidding = np.setdiff1d(np.arange(count), fixed)
        self._latest = np.full(count, OUT)
        self._latest[fixed] = motion.deadlines[fixed]
        self._traffic = Traffic(motion, seed)
        self._paths = empty_paths(motion.graph, count)

    @property
    def arrivals(self) -> np.ndarray:
        """When each agent of the last auction arrives; OUT if it was not served."""
        return self._traffic.steps

    @property
    def routes(self) -> Routes:
        return self._traffic.routes

    def serve(
        self, bids: np.ndarray, tolls: np.ndarray, asked: np.ndarray, refunding: bool
    ) -> np.ndarray:
        """Run an auction. Returns refunds [n], which are right for the `asked`, served or not."""
        bidders = self._line_up(bids, tolls, asked, refunding)
        return self._serve(bidders, bidders.turns)

    def menu(
        self, bids: np.ndarray, tolls: np.ndarray, refunding: bool, agent: int
    ) -> AllocationCurve:
        """The steps that each bid would offer `agent`, were it always served.

        Those ahead of it are routed as if it were not there, so one auction without it shows all.
        """
        bidders = self._line_up(bids, tolls, np.zeros(len(bids), bool), refunding)
        turn = bidders.turns.tolist().index(agent)
        is_fixed = bidders.places[agent] == IMMOVABLE
        self._serve(bidders, bidders.turns[:turn] if is_fixed else np.delete(bidders.turns, turn))
        while True:
            prices, steps = _menu(self._traffic.sipp, self._paths, bidders, agent)
            if not self._paths.counts[IS_SHORT]:
                break
            self._paths = with_enough_room(self._paths)
        steps[steps + self._releases[agent] > self._latest[agent]] = OUT
        return AllocationCurve(prices[::-1], steps[::-1])

    def _line_up(
        self, bids: np.ndarray, tolls: np.ndarray, asked: np.ndarray, refunding: bool
    ) -> Bidders:
        """Of two agents whose scores tie, the one with the lower number goes first."""
        scores = self._order.scores(bids)
        ranked = self._bidding[np.argsort(-scores[self._bidding], kind="stable")]
        turns, places = np.concatenate((self._fixed, ranked)), np.full(len(bids), IMMOVABLE)
        places[ranked] = np.arange(len(self._fixed), len(turns))
        return Bidders(
            order=self._order,
            values=self._values,
            releases=self._releases,
            soonest=self._soonest,
            latest=self._latest,
            tolls=tolls.astype(float),
            bids=bids.astype(float),
            scores=scores,
            turns=turns,
            places=places,
            asked=asked,
            refunding=refunding,
        )

    def _serve(self, bidders: Bidders, waiting: np.ndarray) -> np.ndarray:
        refunds = np.zeros(len(bidders.bids))
        self._traffic.clear()
        while len(waiting):
            waiting = waiting[_serve(self._traffic.sipp, self._paths, bidders, waiting, refunds) :]
            self._traffic.grow()
            self._paths = with_enough_room(self._paths)
        return refunds


@leaf
def _blockers(sipp: Sipp, paths: WidestPaths, bidders: Bidders, agent: int, delay: int) -> int:
    return find_blockers(sipp, paths, bidders.places, agent, bidders.soonest[agent], delay)


@leaf
def _bid_to_pass(bidders: Bidders, agent: int, place: int) -> float:
    return bid_for(bidders.order, agent, bidders.scores[bidders.turns[place]])


@leaf
def _refund(sipp: Sipp, paths: WidestPaths, bidders: Bidders, agent: int, delay: int) -> float:
    """For each step of `delay`, the least bid that would have spared the agent that step."""
    refund = 0.0
    for entry in range(_blockers(sipp, paths, bidders, agent, delay)):
        steps = paths.delays[entry + 1] - paths.delays[entry]
        refund += steps * _bid_to_pass(bidders, agent, paths.blockers[entry])
    return refund


@kernel
def _serve(
    sipp: Sipp, paths: WidestPaths, bidders: Bidders, waiting: np.ndarray, refunds: np.ndarray
) -> int:
    """Deal with the `waiting` agents in turn, for a bounded time. Returns how many were."""
    stop = sipp.counts[WORK] + WORK_AT_ONCE
    for done in range(len(waiting)):
        if sipp.counts[WORK] > stop:
            return done
        agent = waiting[done]
        if not route(sipp, agent, bidders.soonest[agent], bidders.latest[agent]):
            if sipp.table.counts[SHORT_OF]:
                return done
            continue
        arrival, value = arrival_time(sipp.table, agent), bidders.values[agent]
        outlay = bidders.tolls[agent] + bidders.bids[agent] * (arrival - bidders.releases[agent])
        matters = bidders.asked[agent] or not exceeds(value, outlay, 0.0)
        if bidders.refunding and matters and arrival > bidders.soonest[agent]:
            refunds[agent] = _refund(sipp, paths, bidders, agent, arrival - bidders.soonest[agent])
        if paths.counts[IS_SHORT]:
            release(sipp.table, agent)
            return done
        if not exceeds(value + refunds[agent], outlay, 0.0):
            release(sipp.table, agent)
    return len(waiting)


@kernel
def _menu(
    sipp: Sipp, paths: WidestPaths, bidders: Bidders, agent: int
) -> tuple[np.ndarray, np.ndarray]:
    """The fields of `Lineup.menu`, from the highest bid down."""
    count = _blockers(sipp, paths, bidders, agent, OUT)
    bids, steps = np.empty(count), np.empty(count + 1, np.int64)
    for entry in range(count + 1):
        steps[entry] = bidders.soonest[agent] + paths.delays[entry] - bidders.releases[agent]
        if entry < count:
            bids[entry] = _bid_to_pass(bidders, agent, paths.blockers[entry])
    return bids, steps
