"""The moves of Fair-LNS: force one agent into its window, or route a few again."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.draws import draw
from solvers.lns.blockers import Sweep, enlist_blockers
from solvers.lns.stakes import Stakes
from solvers.routing.heuristic import slope, table_of
from solvers.routing.reservations import (
    SHORT_OF,
    ReservationTable,
    arrival_time,
    entry_time,
    release,
    reserve,
    vertex_at,
)
from solvers.routing.sipp import IN_GARAGE, SALT, WORK, Sipp, route
from solvers.routing.traffic import WORK_AT_ONCE

MOST_MOVED = 12
_LOOK_BACK = 6
_ROUNDING = 2.0**-20
"""The share of a step by which a sum of losses may be off."""


class Neighbourhood(NamedTuple):
    """The `agents` of the last move, with their `rows` and `sizes` before it."""

    agents: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray
    sweep: Sweep
    stream: np.ndarray


@leaf
def _loss(table: ReservationTable, stakes: Stakes, agent: int) -> float:
    delay = min(arrival_time(table, agent) - stakes.earliest[agent], stakes.patience[agent])
    return stakes.rates[agent] * delay


@leaf
def _turn_off(sipp: Sipp, agent: int, arrives: int) -> tuple[int, int]:
    """Where and when an agent must take to a shortest route, at the latest, to make `arrives`."""
    table, vertex, distance = sipp.table, sipp.starts[agent], sipp.distances[agent]
    if sipp.stands_from[agent] == IN_GARAGE:
        return vertex, arrives - distance
    to_goal, time = sipp.heuristic.tables[table_of(sipp.heuristic, agent)], sipp.stands_from[agent]
    while table.sizes[agent] and time < arrival_time(table, agent):
        onward = vertex_at(table, agent, time + 1)
        distance += slope(to_goal, vertex, onward)
        if time + 1 + distance > arrives:
            break
        vertex, time = onward, time + 1
    return vertex, time


@leaf
def _dearest_first(rates: np.ndarray, stream: np.ndarray, agents: np.ndarray) -> None:
    """Sort `agents` by falling rate, with some noise."""
    for end in range(1, len(agents)):
        for place in range(end, 0, -1):
            one, other = agents[place - 1], agents[place]
            if rates[one] * (1 + draw(stream, 4)) > rates[other] * (1 + draw(stream, 4)):
                break
            agents[place - 1], agents[place] = other, one


@leaf
def _is_worth_trying(
    table: ReservationTable, stakes: Stakes, stream: np.ndarray, group: np.ndarray, arrives: int
) -> bool:
    """Each blocker may lose a step or more, so a move that gains much less is seldom tried."""
    seed, risk = group[0], 0.0
    gain = _loss(table, stakes, seed) - stakes.rates[seed] * (arrives - stakes.earliest[seed])
    for agent in group[1:]:
        risk += stakes.rates[agent]
    return bool(risk * draw(stream, 16) <= 8 * gain)


@leaf
def _take_back(table: ReservationTable, near: Neighbourhood, count: int) -> None:
    for place in range(count):
        release(table, near.agents[place])
    for place in range(count):
        for step in range(near.sizes[place]):
            table.rows[near.agents[place], step] = near.rows[place, step]
        reserve(table, near.agents[place], near.sizes[place])


@kernel
def take_back(table: ReservationTable, near: Neighbourhood, count: int) -> None:
    """Undo the last move, which had `count` agents."""
    _take_back(table, near, count)


@kernel
def force(sipp: Sipp, near: Neighbourhood, stakes: Stakes, agent: int) -> int:
    """Route an agent in its window, ousting those of least rate if there is no other way.

    Lists in `near.agents` who is left without a route, which may still include the agent. Returns
    the length of that list.
    """
    table, group = sipp.table, near.agents
    release(table, agent)
    earliest, latest, count = stakes.earliest[agent], stakes.latest[agent], 1
    group[0], sipp.counts[SALT] = agent, draw(near.stream, 2**30)
    for attempt in range(2):
        if route(sipp, agent, earliest, latest):
            group[0] = group[count - 1]
            return count - 1
        if attempt == 0 and not table.counts[SHORT_OF]:
            arrives = earliest + draw(near.stream, latest - earliest + 1)
            source, leaves = _turn_off(sipp, agent, arrives)
            count = enlist_blockers(
                sipp, near.sweep, stakes.rates, source, leaves, sipp.counts[SALT], group
            )
            for place in range(1, count):
                release(table, group[place])
            if sipp.stands_from[agent] == IN_GARAGE:
                earliest = arrives
    return count


@leaf
def _move(
    sipp: Sipp, near: Neighbourhood, stakes: Stakes, seed: int, lifting: bool, leeway: float
) -> int:
    table, stream, group = sipp.table, near.stream, near.agents
    delay = min(arrival_time(table, seed), stakes.latest[seed] + 1) - stakes.earliest[seed]
    if delay <= 0:
        return 0
    arrives = stakes.earliest[seed] + draw(stream, draw(stream, delay) + 1)
    group[0], sipp.counts[SALT] = seed, draw(stream, 2**30)
    source, leaves = _turn_off(sipp, seed, arrives)
    count = enlist_blockers(
        sipp, near.sweep, stakes.rates, source, leaves, sipp.counts[SALT], group
    )
    _dearest_first(stakes.rates, stream, group[1:count])
    if not (lifting or _is_worth_trying(table, stakes, stream, group[:count], arrives)):
        return 0
    budget, floor = leeway, np.inf
    for place in range(count):
        agent = group[place]
        budget += _loss(table, stakes, agent)
        late = min(arrival_time(table, agent) - stakes.earliest[agent], stakes.patience[agent])
        floor = min(floor, stakes.ceilings[agent] - stakes.costs[agent] * late)
        near.sizes[place] = table.sizes[agent]
        for step in range(table.sizes[agent]):
            near.rows[place, step] = table.rows[agent, step]
        release(table, agent)
    for place in range(count):
        agent = group[place]
        earliest, latest = stakes.earliest[agent], stakes.latest[agent]
        room, rate = budget, stakes.rates[agent]
        if lifting:
            room, rate = stakes.ceilings[agent] - floor, stakes.costs[agent]
        spare = room / rate + _ROUNDING if rate > 0 else np.inf
        if spare < latest - earliest:
            latest = earliest + int(max(spare, 0.0))
        if sipp.stands_from[agent] == IN_GARAGE:
            if place == 0:
                earliest = latest = arrives
            else:
                # The search is dear, and seldom finds a way in much sooner than the last one did.
                earliest = max(
                    earliest, entry_time(table, agent) + sipp.distances[agent] - _LOOK_BACK
                )
        served = route(sipp, agent, earliest, latest)
        budget -= _loss(table, stakes, agent)
        may_leave = stakes.optional[agent] and place > 0 and spare >= stakes.patience[agent]
        if table.counts[SHORT_OF] or not (served or may_leave):
            _take_back(table, near, count)
            return 0
    return count


@kernel
def make_moves(
    sipp: Sipp,
    near: Neighbourhood,
    stakes: Stakes,
    seeds: np.ndarray,
    leeways: np.ndarray,
    lifting: bool,
    one_at_a_time: bool,
) -> tuple[int, int]:
    """Try a move for each of `seeds`, for a bounded time or, `one_at_a_time`, until one succeeds.

    Returns how many were tried, and how many agents the last one moved: 0 if it failed.
    """
    stop, moved = sipp.counts[WORK] + WORK_AT_ONCE, 0
    for place in range(len(seeds)):
        moved = _move(sipp, near, stakes, seeds[place], lifting, leeways[place])
        if sipp.counts[WORK] > stop or sipp.table.counts[SHORT_OF] or (moved and one_at_a_time):
            return place + 1, moved
    return len(seeds), moved
