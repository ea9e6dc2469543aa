"""What is done to a timetable: route agents in order, force one in, or route a few again."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.lns.blockers import Sweep, find_blockers
from solvers.routing.reservations import SHORT_OF, WORK, Timetable, draw, release, reserve
from solvers.routing.sipp import Compass, Scratch, route, table_of
from solvers.task import OUT

MOST_MOVED = 12
_LOOK_BACK = 6

_WORK_AT_ONCE = 2**20


class Terms(NamedTuple):
    """What a move may do, as arrays [n].

    An agent arrives from `earliest` to `latest`, or is left out if `optional`. Each step of delay,
    up to `patience` steps, is reckoned at its `rate`: a guide that cuts hopeless moves short.
    """

    earliest: np.ndarray
    latest: np.ndarray
    rates: np.ndarray
    patience: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    optional: bool


class Undo(NamedTuple):
    """The agents of the last move, and their routes before it."""

    agents: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray


@kernel
def measure(compass: Compass, first: int, end: int, distances: np.ndarray) -> None:
    """Fill in the `distances` from start to goal of a range of agents."""
    for agent in range(first, end):
        distances[agent] = compass.tables[table_of(compass, agent), compass.starts[agent]]


@leaf
def _steps(table: Timetable, agent: int) -> int:
    return table.rows[agent, 0] + table.sizes[agent] - 2 if table.sizes[agent] else OUT


@leaf
def _loss(table: Timetable, terms: Terms, agent: int) -> float:
    delay = min(_steps(table, agent) - terms.earliest[agent], terms.patience[agent])
    return terms.rates[agent] * delay


@leaf
def _choose(
    compass: Compass, table: Timetable, sweep: Sweep, terms: Terms, seed: int, moved: np.ndarray
) -> tuple[int, int]:
    """List in `moved` the seed, then those who keep it from some sooner arrival, mostly the
    dearest first. Returns how many are listed, and that arrival."""
    delay = min(_steps(table, seed), terms.latest[seed] + 1) - terms.earliest[seed]
    arrives = terms.earliest[seed] + draw(table, draw(table, delay) + 1)
    count = 1 + find_blockers(compass, table, sweep, terms.rates, seed, arrives, moved[1:])
    moved[0] = seed
    for end in range(2, count):
        for place in range(end, 1, -1):
            one, other = moved[place - 1], moved[place]
            if terms.rates[one] * (1 + draw(table, 4)) > terms.rates[other] * (1 + draw(table, 4)):
                break
            moved[place - 1], moved[place] = other, one
    return count, arrives


@leaf
def _is_worth_trying(table: Timetable, terms: Terms, moved: np.ndarray, arrives: int) -> bool:
    """Each blocker may lose a step or more, so a move that gains much less is seldom tried."""
    seed, risk = moved[0], 0.0
    gain = _loss(table, terms, seed) - terms.rates[seed] * (arrives - terms.earliest[seed])
    for agent in moved[1:]:
        risk += terms.rates[agent]
    return risk * draw(table, 16) <= 8 * gain


@leaf
def _take_back(table: Timetable, undo: Undo, count: int) -> None:
    for place in range(count):
        release(table, undo.agents[place])
    for place in range(count):
        for step in range(undo.sizes[place]):
            table.rows[undo.agents[place], step] = undo.rows[place, step]
        reserve(table, undo.agents[place], undo.sizes[place])


@kernel
def take_back(table: Timetable, undo: Undo, count: int) -> None:
    """Undo the last move, which had `count` agents."""
    _take_back(table, undo, count)


@kernel
def fill(
    compass: Compass, table: Timetable, scratch: Scratch, terms: Terms, order: np.ndarray
) -> int:
    """Route the agents of `order` in turn, for a bounded time. Returns how many were dealt with.

    One that has no route in its window is left without.
    """
    stop = table.counts[WORK] + _WORK_AT_ONCE
    for place in range(len(order)):
        agent = order[place]
        route(compass, table, scratch, agent, terms.earliest[agent], terms.latest[agent])
        if table.counts[SHORT_OF] or table.counts[WORK] > stop:
            return place + int(table.counts[SHORT_OF] == 0)
    return len(order)


@kernel
def load(table: Timetable, sizes: np.ndarray) -> None:
    """Reserve, in an empty timetable, the routes that are in its rows."""
    for agent in range(len(sizes)):
        reserve(table, agent, sizes[agent])


@kernel
def force(
    compass: Compass,
    table: Timetable,
    scratch: Scratch,
    sweep: Sweep,
    terms: Terms,
    agent: int,
    ousted: np.ndarray,
) -> int:
    """Route an agent in its window, ousting those of least rate if there is no other way.

    Lists who is left without a route, which may still include the agent. Returns how many.
    """
    release(table, agent)
    earliest, latest, count = terms.earliest[agent], terms.latest[agent], 0
    for attempt in range(2):
        if route(compass, table, scratch, agent, earliest, latest):
            return count
        if attempt == 0 and not table.counts[SHORT_OF]:
            earliest = latest = earliest + draw(table, latest - earliest + 1)
            count = find_blockers(compass, table, sweep, terms.rates, agent, latest, ousted[:-1])
            for place in range(count):
                release(table, ousted[place])
    ousted[count] = agent
    return count + 1


@kernel
def move(
    compass: Compass,
    table: Timetable,
    scratch: Scratch,
    sweep: Sweep,
    terms: Terms,
    undo: Undo,
    seed: int,
    lifting: bool,
    leeway: float,
    steps: np.ndarray,
) -> int:
    """Route a delayed agent again, before those in its way.

    If `lifting`, none of them may end worse off than the worst was; otherwise their reckoned loss
    may grow by `leeway` at most. Returns how many moved, with their new `steps` [n] filled in, or
    0 if the move failed and nothing has changed.
    """
    if _steps(table, seed) <= terms.earliest[seed]:
        return 0
    count, arrives = _choose(compass, table, sweep, terms, seed, undo.agents)
    if not (lifting or _is_worth_trying(table, terms, undo.agents[:count], arrives)):
        return 0
    budget, floor = leeway + 1e-15, np.inf
    for place in range(count):
        agent = undo.agents[place]
        budget += _loss(table, terms, agent)
        welfare = terms.values[agent] - terms.costs[agent] * _steps(table, agent)
        floor = min(floor, welfare if table.sizes[agent] else 0.0)
        undo.sizes[place] = table.sizes[agent]
        for step in range(table.sizes[agent]):
            undo.rows[place, step] = table.rows[agent, step]
    for place in range(count):
        release(table, undo.agents[place])
    for place in range(count):
        agent = undo.agents[place]
        spare = terms.earliest[agent] + budget / (terms.rates[agent] + 1e-300)
        if lifting:
            spare = (terms.values[agent] - floor) / (terms.costs[agent] + 1e-300) + 1e-6
        earliest, latest = terms.earliest[agent], int(min(spare, terms.latest[agent]))
        if place == 0:
            earliest = latest = arrives
        else:
            # The search is dear, and seldom finds a way in much sooner than the last one did.
            distance = compass.tables[table_of(compass, agent), compass.starts[agent]]
            earliest = max(earliest, undo.rows[place, 0] + distance - _LOOK_BACK)
        served = route(compass, table, scratch, agent, earliest, latest)
        budget -= _loss(table, terms, agent)
        may_leave = terms.optional and place > 0 and (floor <= 0 if lifting else budget >= 0)
        if table.counts[SHORT_OF] or not (served or may_leave):
            _take_back(table, undo, count)
            return 0
    for place in range(count):
        steps[undo.agents[place]] = _steps(table, undo.agents[place])
    return count
