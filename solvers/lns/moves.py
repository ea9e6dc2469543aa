"""The move of Fair-LNS: a delayed agent is routed again, before those in its way.

A move takes a neighbourhood's routes out of the reservation table and plans them back one at a
time, the seed first. What one agent gains is a *budget* that the later ones may lose, so each has a
last arrival time and a hopeless search ends early. A `leeway` adds to the budget, which is how
annealing accepts a loss. For leximin, a *lifting* move has another rule: nobody may end below the
worst off of the neighbourhood. If any agent finds no route, all get their old ones back.

So the table is free of conflicts before and after every move, and nobody leaves its window.

Two agents meet on a crossing. The one whose time is cheap was planned first, and a move lets the
other pass:

>>> import fair_mapf_env as fm
>>> from solvers.model.clock import Clock
>>> from solvers.lns.mover import Mover
>>> from solvers.lns.delay_costs import delay_costs_for
>>> from solvers.routing.sipp.traffic import Traffic
>>> from solvers.model.query import Query
>>> from solvers.model.windows import widest_windows
>>> agents = [fm.Agent((0, 1), (2, 1), 1, 0.01), fm.Agent((1, 0), (1, 2), 1, 0.2)]
>>> query = Query.of(fm.Instance(fm.Grid.from_rows(["@.@", "...", "@.@"]), agents))
>>> traffic, windows = Traffic(query.motion, seed=0), widest_windows(query)
>>> traffic.fill(np.array([0, 1]), windows.earliest, windows.latest, Clock())
>>> traffic.steps.tolist()
[2, 3]
>>> delay_costs, mover = delay_costs_for(query, windows, query.values), Mover(traffic, seed=0)
>>> mover.move(np.array([1]), np.zeros(1), delay_costs, Clock())
>>> traffic.steps.tolist()
[3, 2]

The move back would gain 0.01 and lose 0.2, which is over the budget:

>>> mover.move(np.array([0]), np.zeros(1), delay_costs, Clock())
>>> traffic.steps.tolist()
[3, 2]
"""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.lns.delay_costs import DelayCosts, loss, score
from solvers.lns.neighbourhoods import Neighbourhood, choose
from solvers.model.route_rows import arrival_time, entry_time
from solvers.model.routes import OUT
from solvers.routing.sipp.reservations import SHORT_OF, ReservationTable, release, reserve
from solvers.routing.sipp.search import FROM_THE_GARAGE, WORK, Sipp, route_between_queues
from solvers.routing.sipp.traffic import WORK_AT_ONCE

_LOOK_BACK = 6
"""How much sooner than before a blocker may leave the garage. More is dear, and seldom helps."""

_ROUNDING = 2.0**-20
"""The share of a step by which a sum of losses may be off."""


@leaf
def _take_out(table: ReservationTable, near: Neighbourhood, count: int) -> None:
    """Save and release the routes. Rows shorter than the seed's are padded, for `Sipp.kept`."""
    for place in range(count):
        agent = near.agents[place]
        row, size = table.rows[agent], table.sizes[agent]
        near.sizes[place], near.steps[place] = size, arrival_time(table, agent)
        for step in range(size):
            near.rows[place, step] = row[step]
        for step in range(max(size, 2), near.sizes[0]):
            row[step] = row[step - 1]
        release(table, agent)


@leaf
def _put_back(table: ReservationTable, near: Neighbourhood, count: int) -> None:
    for place in range(count):
        release(table, near.agents[place])
    for place in range(count):
        for step in range(near.sizes[place]):
            table.rows[near.agents[place], step] = near.rows[place, step]
        reserve(table, near.agents[place], near.sizes[place])


@kernel
def take_back(table: ReservationTable, near: Neighbourhood, count: int) -> None:
    """Undo the last move, which had `count` agents."""
    _put_back(table, near, count)


@leaf
def _spare_steps(delay_costs: DelayCosts, agent: int, lifting: bool, limit: float) -> float:
    """How late an agent may be: to score `limit` if `lifting`, and otherwise to lose that much."""
    room = delay_costs.ceilings[agent] - limit if lifting else limit
    rate = delay_costs.costs[agent] if lifting else delay_costs.rates[agent]
    return room / rate + _ROUNDING if rate > 0 else np.inf


@leaf
def _move(
    sipp: Sipp,
    near: Neighbourhood,
    delay_costs: DelayCosts,
    seed: int,
    lifting: bool,
    budget: float,
) -> int:
    """Returns how many agents were routed again, or 0 if the move failed and nothing changed."""
    table, floor = sipp.table, np.inf
    count, arrives, since = choose(sipp, near, delay_costs, seed, lifting)
    _take_out(table, near, count)
    for place in range(count):
        floor = min(floor, score(delay_costs, near.agents[place], near.steps[place]))
    for place in range(count):
        agent = near.agents[place]
        budget += loss(delay_costs, agent, near.steps[place])
        spare = _spare_steps(delay_costs, agent, lifting, floor if lifting else budget)
        earliest, latest = delay_costs.earliest[agent], delay_costs.latest[agent]
        if spare < latest - earliest:
            latest = earliest + int(max(spare, 0.0))
        if sipp.stands_from[agent] != FROM_THE_GARAGE:
            sipp.kept[agent] = max(0, since - sipp.stands_from[agent])
            latest = min(latest, near.steps[0]) if place == 0 else latest
        elif place == 0:
            earliest = latest = arrives
        else:
            earliest = max(earliest, entry_time(table, agent) + sipp.distances[agent] - _LOOK_BACK)
        if near.steps[place] < OUT:
            # One that had to come early and wait on the map may do so again.
            could_arrive = entry_time(table, agent) + sipp.distances[agent]
            sipp.leads[agent] = max(0, delay_costs.earliest[agent] - could_arrive)
        served = route_between_queues(sipp, agent, earliest, latest)
        sipp.kept[agent] = sipp.leads[agent] = 0
        budget -= loss(delay_costs, agent, arrival_time(table, agent))
        may_leave = (
            delay_costs.optional[agent] and place > 0 and spare >= delay_costs.patience[agent]
        )
        if table.counts[SHORT_OF] or not (served or may_leave):
            _put_back(table, near, count)
            return 0
    return count


@kernel
def make_moves(
    sipp: Sipp,
    near: Neighbourhood,
    delay_costs: DelayCosts,
    seeds: np.ndarray,
    leeways: np.ndarray,
    lifting: bool,
    judged: bool,
) -> tuple[int, int]:
    """Try a move for each of `seeds`, for a bounded time or, if `judged`, until one changes steps.

    Returns how many were tried, and how many agents the last one has if it is to be judged.
    """
    stop = sipp.counts[WORK] + WORK_AT_ONCE
    for tried in range(len(seeds)):
        count = _move(sipp, near, delay_costs, seeds[tried], lifting, leeways[tried])
        if judged:
            for place in range(count):
                if arrival_time(sipp.table, near.agents[place]) != near.steps[place]:
                    return tried + 1, count
        if sipp.counts[WORK] > stop or sipp.table.counts[SHORT_OF]:
            return tried + 1, 0
    return len(seeds), 0
