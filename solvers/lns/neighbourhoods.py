"""Whom a move routes again: a delayed agent, the *seed*, and those who hold it up."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.lns.blockers import Sweep, enlist_blockers
from solvers.lns.delay_costs import DelayCosts, loss
from solvers.model.random_numbers import draw, stream_for
from solvers.model.route_rows import arrival_time, vertex_at
from solvers.routing.heuristic import slope, table_of
from solvers.routing.sipp.search import FROM_THE_GARAGE, SALT, Sipp

_MOST_MOVED = 12

# Without a garage room is scarce, and small moves that ask for little succeed most for their work.
_MOST_STANDING, _MOST_GAINED, _LEAST_REDONE = 7, 12, 6


class Neighbourhood(NamedTuple):
    """The `agents` of the last move, seed first, with their `rows`, `sizes` and `steps` before it.

    `stream` is the state of the random draws.
    """

    agents: np.ndarray
    rows: np.ndarray
    sizes: np.ndarray
    steps: np.ndarray
    sweep: Sweep
    stream: np.ndarray


def empty_neighbourhood(n_vertices: int, seed: int) -> Neighbourhood:
    agents, sizes, steps = np.zeros((3, _MOST_MOVED), np.int64)
    sweep = Sweep(np.full(n_vertices, np.inf), *np.zeros((2, n_vertices), np.int64))
    rows = np.zeros((_MOST_MOVED, 0), np.int32)
    return Neighbourhood(agents, rows, sizes, steps, sweep, stream_for(seed))


@leaf
def _turn_off(sipp: Sipp, agent: int, arrives: int) -> tuple[int, int]:
    """The last vertex and time of an agent's route from which a shortest one `arrives` in time."""
    table, vertex, distance = sipp.table, sipp.starts[agent], sipp.distances[agent]
    if sipp.stands_from[agent] == FROM_THE_GARAGE:
        return vertex, arrives - distance
    to_goal, time = sipp.heuristic.tables[table_of(sipp.heuristic, agent)], sipp.stands_from[agent]
    while table.sizes[agent]:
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
def choose(
    sipp: Sipp, near: Neighbourhood, delay_costs: DelayCosts, seed: int, lifting: bool
) -> tuple[int, int, int]:
    """Draw a sooner arrival for `seed`, and list it and its blockers in `near.agents`.

    Returns how many are listed (0 if no move is worth trying), that arrival, and the time up to
    which they all keep their routes.
    """
    stream, group, entry = near.stream, near.agents, sipp.stands_from[seed]
    steps = arrival_time(sipp.table, seed)
    delay = min(steps, delay_costs.latest[seed] + 1) - delay_costs.earliest[seed]
    if delay <= 0:
        return 0, 0, 0
    if entry == FROM_THE_GARAGE:
        arrives = delay_costs.earliest[seed] + draw(stream, draw(stream, delay) + 1)
    else:
        sooner = 1 + draw(stream, draw(stream, min(delay, _MOST_GAINED)) + 1)
        arrives = delay_costs.earliest[seed] + delay - sooner
        group = group[: 2 + draw(stream, _MOST_STANDING - 1)]
    group[0], sipp.counts[SALT] = seed, draw(stream, 2**30)
    source, leaves = _turn_off(sipp, seed, arrives)
    count = enlist_blockers(sipp, near.sweep, delay_costs.rates, source, leaves, group)
    _dearest_first(delay_costs.rates, stream, group[1:count])
    # Mostly only a few steps before the turn are made anew, and now and then many.
    since, risk = leaves - (_LEAST_REDONE << draw(stream, draw(stream, 4) + 1)), 0.0
    for agent in group[1:count]:
        risk += delay_costs.rates[agent]
        since = since if sipp.stands_from[agent] == entry else 0
    if entry != FROM_THE_GARAGE:
        return count, arrives, since
    # Each blocker may lose a step or more, so a move that gains much less is seldom tried.
    gain = loss(delay_costs, seed, steps) - loss(delay_costs, seed, arrives)
    return count if lifting or risk * draw(stream, 16) <= 8 * gain else 0, arrives, 0
