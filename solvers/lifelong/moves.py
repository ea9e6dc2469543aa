"""Large neighbourhood search within the window, by ejection chains.

An agent that loses something takes a better path, and *ejects* those in its way. Each of them then
finds a new path in turn, and may eject others, but nobody who has moved already. As in Fair-LNS,
what the first ones gain is a budget for the rest, so a hopeless chain ends early. If the weighted
loss of all has not fallen, give or take the leeway of annealing, everybody gets the old path back.

Say A waits 3 steps for B to cross. A goes first instead and gains 3. That ejects B, which waits 1.
The chain has gained 2, and is kept.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, leaf
from solvers.lifelong.search import MOST_LOSS, PathSearch, replan
from solvers.lifelong.window import Window, add_up_losses, mark
from solvers.model.random_numbers import draw
from solvers.routing.sipp.reservations import NOBODY

_LONGEST_CHAIN, _ROOM = 6, 12
"""After so many agents nobody ejects any more, though the last may have ejected several."""

_HOPE = 0.5
"""The share of their old losses that ejected agents are expected to win back."""

_MOST_REDONE = 8
"""How many steps before a loss its agent's path may be made anew."""

_SURE_AT, _DRAWS_A_MOVE = 4, 32
"""An agent that loses this many waits is a seed whenever it is drawn."""


class Chain(NamedTuple):
    """The `agents` of a move, with their `paths` and `losses` from before it."""

    agents: np.ndarray
    paths: np.ndarray
    losses: np.ndarray


def chain_for(window: Window) -> Chain:
    paths, losses = np.zeros((2, _ROOM, window.paths.shape[1]), np.int32)
    return Chain(np.zeros(_ROOM, np.int64), paths, losses)


@leaf
def _take_out(window: Window, chain: Chain, count: int, agent: int, since: int) -> int:
    """Add an agent to the chain, if there is room. Returns the new count either way."""
    if count < _ROOM:
        chain.agents[count] = agent
        for time in range(since, window.paths.shape[1]):
            chain.paths[count, time] = window.paths[agent, time]
            chain.losses[count, time] = window.losses[agent, time]
        mark(window, agent, since, NOBODY)
    return count + 1


@leaf
def _eject(window: Window, chain: Chain, count: int, agent: int, since: int) -> int:
    """Take out those who conflict with an agent's new path. Returns the new count."""
    path, occupants = window.paths[agent], window.occupants
    for time in range(since + 1, len(path)):
        if occupants[path[time], time] != NOBODY:
            count = _take_out(window, chain, count, occupants[path[time], time], since)
        comer = occupants[path[time - 1], time]
        if comer != NOBODY and window.paths[comer, time - 1] == path[time]:
            count = _take_out(window, chain, count, comer, since)
    return count


@leaf
def _put_back(window: Window, chain: Chain, count: int, moved: int, since: int) -> None:
    for place in range(moved):
        mark(window, chain.agents[place], since, NOBODY)
    for place in range(min(count, _ROOM)):
        agent = chain.agents[place]
        for time in range(since, window.paths.shape[1]):
            window.paths[agent, time] = chain.paths[place, time]
            window.losses[agent, time] = chain.losses[place, time]
        mark(window, agent, since, agent)


@leaf
def _old_loss(window: Window, chain: Chain, place: int, since: int) -> float:
    loss = chain.losses[place, -1] - chain.losses[place, since]
    return float(window.weights[chain.agents[place]] * loss)


@leaf
def _move(
    window: Window, search: PathSearch, chain: Chain, seed: int, since: int, gain: float
) -> None:
    """Try a chain from `seed`, which begins with a leeway as its `gain`."""
    collision = window.wait * (0.2 + draw(search.stream, 1024) / 640)
    count, moved = _take_out(window, chain, 0, seed, since), 0
    while moved < count:
        agent, hope = chain.agents[moved], 0.0
        gain += _old_loss(window, chain, moved, since)
        for place in range(moved + 1, count):
            hope += _HOPE * _old_loss(window, chain, place, since)
        limit = min((gain + hope) / window.weights[agent] - int(moved == 0), MOST_LOSS)
        price = collision if count < _LONGEST_CHAIN else np.inf
        if limit < 0 or not replan(window, search, agent, since, int(limit), price):
            break
        count = _eject(window, chain, count, agent, since)
        if count > _ROOM:
            break
        mark(window, agent, since, agent)
        add_up_losses(window, agent)
        gain -= window.weights[agent] * (window.losses[agent, -1] - window.losses[agent, since])
        search.is_fixed[agent], moved = True, moved + 1
    for place in range(moved):
        search.is_fixed[chain.agents[place]] = False
    if moved < count or gain < 0:
        _put_back(window, chain, count, moved, since)


@bare_kernel
def improve(window: Window, search: PathSearch, chain: Chain, moves: int, heat: float) -> int:
    """Try up to `moves` chains, each with a leeway of about `heat` waits. Returns how many.

    Seeds are drawn by their weighted loss, and their paths made anew from shortly before it.
    """
    stream, tried = search.stream, 0
    for _ in range(_DRAWS_A_MOVE * moves):
        seed = draw(stream, len(window.paths))
        loss = window.losses[seed, -1]
        if draw(stream, _SURE_AT * window.wait * 64) >= 64 * loss * window.weights[seed]:
            continue
        lot, time = draw(stream, loss), 1
        while window.losses[seed, time] <= lot:
            time += 1
        leeway = -np.log((1 + draw(stream, 1024)) / 1025) * heat * window.wait
        _move(window, search, chain, seed, max(0, time - 1 - draw(stream, _MOST_REDONE)), leeway)
        tried += 1
        if tried == moves:
            break
    return tried
