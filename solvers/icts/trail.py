"""The state of a clause-learning search, and unit propagation over it."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.icts.formula import LAYER, LITERALS, MEMBER, ORIGIN, RING, SIZE, WATCH, Formula
from solvers.routing.mdd import Mdds

# Entries of `State.counts`.
ASSIGNED, PROPAGATED, LEVEL, HEAP, USED, CONFLICTS, RESTART, CURSOR, CORE, WORK, RIVAL = range(11)
N_COUNTS = 11

# A reason or a conflict is a clause's place in the arena, or one of these.
NONE = -1
BY_NODE = -2
"""BY_NODE - v means that node v, being taken, excludes this one."""

ORIGIN_BITS = 62


class State(NamedTuple):
    """Per literal: `truth` (1, 0 or -1) and the first clause that `watches` it. Per node: the rest.

    `origin` is, for a node fixed at level 0, the members that this rests on, as bits.
    """

    counts: np.ndarray
    truth: np.ndarray
    watches: np.ndarray
    trail: np.ndarray
    level: np.ndarray
    reason: np.ndarray
    origin: np.ndarray
    phase: np.ndarray
    seen: np.ndarray
    scratch: np.ndarray
    activity: np.ndarray
    heap: np.ndarray
    heap_place: np.ndarray


@leaf
def member_bit(formula: Formula, node: int) -> int:
    return 1 << (formula.nodes[MEMBER, node] % ORIGIN_BITS)


@leaf
def origin_of(formula: Formula, state: State, reason: int) -> int:
    """The members behind a reason whose nodes are all fixed at level 0."""
    if reason <= BY_NODE:
        return state.origin[BY_NODE - reason]
    bits = formula.arena[reason + ORIGIN]
    for place in range(reason + LITERALS, reason + LITERALS + formula.arena[reason + SIZE]):
        bits |= state.origin[formula.arena[place] >> 1]
    return bits


@leaf
def assign(state: State, literal: int, reason: int) -> None:
    state.truth[literal], state.truth[literal ^ 1] = 1, -1
    state.level[literal >> 1], state.reason[literal >> 1] = state.counts[LEVEL], reason
    state.trail[state.counts[ASSIGNED]] = literal
    state.counts[ASSIGNED] += 1


@leaf
def watch(arena: np.ndarray, watches: np.ndarray, clause: int) -> None:
    for side in range(2):
        literal = arena[clause + LITERALS + side]
        arena[clause + WATCH + side], watches[literal] = watches[literal], clause


@leaf
def _exclude(mdds: Mdds, formula: Formula, state: State, node: int) -> int:
    """Rule out whatever a taken node excludes. Returns one that is taken too, or NONE."""
    truth, reason, layer = state.truth, BY_NODE - node, formula.nodes[LAYER, node]
    for other in range(mdds.first_node[layer], mdds.first_node[layer + 1]):
        if truth[2 * other] == 0:
            assign(state, 2 * other + 1, reason)
        elif truth[2 * other] > 0 and other != node:
            return other
    other = formula.nodes[RING, node]
    while other != node:
        if truth[2 * other] == 0:
            assign(state, 2 * other + 1, reason)
        elif truth[2 * other] > 0:
            return other
        other = formula.nodes[RING, other]
    for place in range(formula.first_excluded[node], formula.first_excluded[node + 1]):
        other = formula.excluded[place]
        if truth[2 * other] == 0:
            assign(state, 2 * other + 1, reason)
        elif truth[2 * other] > 0:
            return other
    return NONE


@leaf
def _visit(arena: np.ndarray, state: State, false: int) -> int:
    """Move the watches off a false literal, or draw what follows. Returns a conflict or NONE."""
    truth, watches = state.truth, state.watches
    link, clause = NONE, watches[false]
    while clause != NONE:
        state.counts[WORK] += 1
        side = int(arena[clause + LITERALS] != false)
        other, following = arena[clause + LITERALS + 1 - side], arena[clause + WATCH + side]
        place, end = clause + LITERALS + 2, clause + LITERALS + arena[clause + SIZE]
        if truth[other] > 0:
            place = end
        while place < end and truth[arena[place]] < 0:
            place += 1
        if place < end:
            literal = arena[place]
            arena[clause + LITERALS + side], arena[place] = literal, false
            arena[clause + WATCH + side], watches[literal] = watches[literal], clause
            if link == NONE:
                watches[false] = following
            else:
                arena[link] = following
        else:
            if truth[other] < 0:
                return clause
            if truth[other] == 0:
                assign(state, other, clause)
            link = clause + WATCH + side
        clause = following
    return NONE


@leaf
def propagate(mdds: Mdds, formula: Formula, state: State) -> int:
    """Draw every consequence. Returns a conflict or NONE; `counts[RIVAL]` completes a BY_NODE."""
    counts = state.counts
    first, conflict = counts[PROPAGATED], NONE
    while conflict == NONE and counts[PROPAGATED] < counts[ASSIGNED]:
        literal = state.trail[counts[PROPAGATED]]
        counts[PROPAGATED] += 1
        if literal & 1 == 0:
            counts[RIVAL] = _exclude(mdds, formula, state, literal >> 1)
            if counts[RIVAL] != NONE:
                conflict = BY_NODE - (literal >> 1)
                break
        conflict = _visit(formula.arena, state, literal ^ 1)
    counts[WORK] += counts[ASSIGNED] - first
    for place in range(first, counts[ASSIGNED] if counts[LEVEL] == 0 else 0):
        node = state.trail[place] >> 1
        state.origin[node] |= member_bit(formula, node)
        if state.reason[node] != NONE:
            state.origin[node] |= origin_of(formula, state, state.reason[node])
    return conflict
