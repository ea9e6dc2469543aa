"""PIBT: one step for a whole crowd, in time that is linear in its size.

Okumura et al., *Priority inheritance with backtracking for iterative multi-agent path finding*
(2022). Each agent in turn claims the vertex that it likes best. Whoever stands there must choose
next, and if it has nowhere to go, the first tries its second best.

A *configuration* [n] gives each agent's vertex, or `ABSENT`.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.lacam.swaps import can_swap, leads_nearer, must_swap
from solvers.model.random_numbers import draw, stream_for
from solvers.routing.heuristic import TRAP, Heuristic, can_return, slope, table_of
from solvers.routing.sipp.reservations import NOBODY

ABSENT = -1
RANKED = -2
"""The wish of an agent whose `choices` the caller has filled in."""

_NOISE = 64
_HINDRANCE, _SLOPE, _WISH = _NOISE, 2**10 * _NOISE, 2**12 * _NOISE


class Pibt(NamedTuple):
    """The memory of a step.

    Attributes:
        parks: Whether agents stay on their goals.
        standing, claims: Who is on each vertex [V] now and next. Between steps, `NOBODY`.
        choices, ranks: [V + edges]. The vertices open to whoever is on each vertex, best first.
        tried, partners: [n]. How many choices each has tried, and whom it would pull after it.
        chain: [n]. Those that are pushing, each the next.
    """

    heuristic: Heuristic
    parks: bool
    standing: np.ndarray
    claims: np.ndarray
    choices: np.ndarray
    ranks: np.ndarray
    tried: np.ndarray
    partners: np.ndarray
    chain: np.ndarray
    stream: np.ndarray


def pibt_for(heuristic: Heuristic, parks: bool, seed: int) -> Pibt:
    size, count = len(heuristic.forward.offsets) - 1, len(heuristic.goals)
    standing, claims = np.full((2, size), NOBODY, np.int32)
    choices, ranks = np.zeros((2, size + len(heuristic.forward.targets)), np.int32)
    tried, partners, chain = np.zeros((3, count), np.int32)
    stream = stream_for(seed)
    return Pibt(heuristic, parks, standing, claims, choices, ranks, tried, partners, chain, stream)


@leaf
def _hindrance(heuristic: Heuristic, standing: np.ndarray, here: int, to: int) -> int:
    """How many neighbours would have to follow an agent that goes from `here` to `to`."""
    count = 0
    for edge in range(heuristic.backward.offsets[here], heuristic.backward.offsets[here + 1]):
        beside = heuristic.backward.targets[edge]
        if beside != to and standing[beside] != NOBODY:
            count += leads_nearer(heuristic, standing[beside], here, to)
    return count


@leaf
def _partner(pibt: Pibt, after: np.ndarray, here: int, best: int) -> int:
    """With whom the agent `here` should change places, instead of going to `best`."""
    heuristic, standing = pibt.heuristic, pibt.standing
    agent, partner = standing[here], NOBODY
    for edge in range(heuristic.forward.offsets[here], heuristic.forward.offsets[here + 1]):
        beside = heuristic.forward.targets[edge]
        other = standing[beside]
        if not can_return(heuristic, here, beside):
            continue
        if other != NOBODY and (after[other] == ABSENT if beside == best else partner == NOBODY):
            pusher, pushed = (agent, other) if beside == best else (other, agent)
            if must_swap(heuristic, standing, pibt.parks, pusher, pushed, here, best):
                partner = other
    return partner if partner != NOBODY and can_swap(heuristic, standing, best, here) else NOBODY


@leaf
def _rank(pibt: Pibt, after: np.ndarray, here: int, wish: int) -> None:
    """Sort the choices of the agent `here`: its wish, then the nearest to its goal, then those
    least in its neighbours' way (Okumura and Nagai 2025). To change places, the other way round."""
    heuristic, choices, ranks, agent = pibt.heuristic, pibt.choices, pibt.ranks, pibt.standing[here]
    pibt.tried[agent], pibt.partners[agent] = 0, NOBODY
    if wish == RANKED:
        return
    offsets, targets = heuristic.forward
    first, last = offsets[here] + here, offsets[here + 1] + here
    for end in range(first, last + 1):
        to = targets[end - here] if end < last else here
        rise = slope(heuristic.tables[table_of(heuristic, agent)], here, to)
        if rise > TRAP:
            to, rise = here, 0
        rank = _SLOPE * min(rise, 2)
        rank += _HINDRANCE * _hindrance(heuristic, pibt.standing, here, to)
        rank += draw(pibt.stream, _NOISE) - _WISH * (to == wish)
        place = end
        while place > first and ranks[place - 1] > rank:
            choices[place], ranks[place] = choices[place - 1], ranks[place - 1]
            place -= 1
        choices[place], ranks[place] = to, rank
    if choices[first] != here and can_return(heuristic, here, choices[first]):
        pibt.partners[agent] = _partner(pibt, after, here, choices[first])
    while pibt.partners[agent] != NOBODY and first < last:
        choices[first], choices[last] = choices[last], choices[first]
        first, last = first + 1, last - 1


@leaf
def _claim(standing: np.ndarray, claims: np.ndarray, after: np.ndarray, here: int, to: int) -> bool:
    """Send the agent `here` to `to`, unless that is claimed or its holder is coming here."""
    if claims[to] != NOBODY or (standing[to] != NOBODY and after[standing[to]] == here):
        return False
    claims[to], after[standing[here]] = standing[here], to
    return True


@leaf
def _push(pibt: Pibt, now: np.ndarray, wishes: np.ndarray, after: np.ndarray, first: int) -> bool:
    """Find a vertex for `first`, and for those that it pushes. Fails if it cannot even stay."""
    offsets, standing, chain = pibt.heuristic.forward.offsets, pibt.standing, pibt.chain
    length, pushed = 0, first
    while pushed != NOBODY and after[pushed] == ABSENT:
        chain[length], length = pushed, length + 1
        _rank(pibt, after, now[pushed], wishes[pushed])
        while True:
            agent = chain[length - 1]
            here = now[agent]
            if pibt.tried[agent] > offsets[here + 1] - offsets[here]:
                pibt.claims[here], after[agent], length = agent, here, length - 1
                if length == 0:
                    return False
                continue
            to = pibt.choices[offsets[here] + here + pibt.tried[agent]]
            pibt.tried[agent] += 1
            if _claim(standing, pibt.claims, after, here, to):
                pushed = standing[to]
                break
    for place in range(length - 1, -1, -1):
        agent, partner = chain[place], pibt.partners[chain[place]]
        if pibt.tried[agent] == 1 and partner != NOBODY and after[partner] == ABSENT:
            _claim(standing, pibt.claims, after, now[partner], now[agent])
    return True


@kernel
def step(
    pibt: Pibt,
    now: np.ndarray,
    order: np.ndarray,
    wishes: np.ndarray,
    bound: int,
    after: np.ndarray,
) -> bool:
    """Fill in the configuration `after` the one `now`. Returns whether it is free of conflicts.

    The agents of `order` choose in turn, each its wish [n] if it has one and can have it. The first
    `bound` of them take nothing else, and without any such the step never fails.
    """
    for agent in range(len(now)):
        after[agent] = ABSENT
    for agent in order:
        pibt.standing[now[agent]] = agent
    valid = True
    for place in range(len(order)):
        agent = order[place]
        if valid and place < bound:
            valid = _claim(pibt.standing, pibt.claims, after, now[agent], wishes[agent])
        elif valid and after[agent] == ABSENT:
            valid = _push(pibt, now, wishes, after, agent)
    for agent in order:
        pibt.standing[now[agent]] = NOBODY
        if after[agent] != ABSENT:
            pibt.claims[after[agent]] = NOBODY
    return valid
