"""Conflict-driven clause learning over a group's routes.

The method is that of Marques-Silva and Sakallah's GRASP (1999) and Moskewicz et al.'s Chaff
(2001). It is written here because most calls take under a millisecond, less than handing the
clauses to a library would, and because it decides along the routes that disturb outsiders least.
"""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.icts.activity import age, bump, most_active, requeue
from solvers.icts.formula import LITERALS, ORIGIN, SIZE, Formula
from solvers.icts.trail import (
    ASSIGNED,
    BY_NODE,
    CONFLICTS,
    CORE,
    CURSOR,
    LEVEL,
    N_COUNTS,
    NONE,
    PROPAGATED,
    RESTART,
    RIVAL,
    USED,
    WORK,
    State,
    assign,
    member_bit,
    origin_of,
    propagate,
    watch,
)
from solvers.routing.mdd import Mdds

UNDECIDED, ROUTED, REFUTED = 0, 1, 2

_CONFLICTS_A_RESTART = 64


@leaf
def _watch_all(formula: Formula, state: State) -> None:
    """Set up the watches, and have level 0 propagated from its beginning."""
    for literal in range(len(state.watches)):
        state.watches[literal] = NONE
    clause = state.counts[PROPAGATED] = 0
    while clause < state.counts[USED]:
        first = formula.arena[clause + LITERALS]
        if formula.arena[clause + SIZE] > 1:
            watch(formula.arena, state.watches, clause)
        elif state.truth[first] == 0:
            assign(state, first, NONE)
        clause += LITERALS + formula.arena[clause + SIZE]


@kernel
def begin(formula: Formula) -> State:
    """The state before any decision."""
    count = formula.nodes.shape[1]
    whole, small = np.empty((7, count), np.int64), np.empty((2, count), np.int8)
    state = State(
        np.empty(N_COUNTS, np.int64),
        np.empty(2 * count, np.int8),
        np.empty(2 * count, np.int64),
        whole[0],
        whole[1],
        whole[2],
        whole[3],
        small[0],
        small[1],
        whole[4],
        np.empty(count + 1, np.float64),
        whole[5],
        whole[6],
    )
    for entry in range(N_COUNTS):
        state.counts[entry] = 0
    for node in range(count):
        state.truth[2 * node] = state.truth[2 * node + 1] = state.phase[node] = 0
        state.origin[node] = state.seen[node] = 0
        state.activity[node], state.heap_place[node] = 0.0, NONE
    state.activity[count], state.counts[USED] = 1.0, formula.size
    _watch_all(formula, state)
    return state


@leaf
def _backtrack(state: State, level: int) -> None:
    counts = state.counts
    while counts[ASSIGNED] > 0 and state.level[state.trail[counts[ASSIGNED] - 1] >> 1] > level:
        counts[ASSIGNED] -= 1
        literal = state.trail[counts[ASSIGNED]]
        state.truth[literal] = state.truth[literal ^ 1] = 0
        state.phase[literal >> 1] = 1 - (literal & 1)
        if state.activity[literal >> 1] > 0 and state.heap_place[literal >> 1] == NONE:
            requeue(state, literal >> 1)
    counts[PROPAGATED] = min(counts[PROPAGATED], counts[ASSIGNED])
    counts[LEVEL], counts[CURSOR] = level, 0


@leaf
def _reason_size(formula: Formula, reason: int) -> int:
    return 1 if reason <= BY_NODE else formula.arena[reason + SIZE]


@leaf
def _reason_node(formula: Formula, reason: int, place: int) -> int:
    return BY_NODE - reason if reason <= BY_NODE else formula.arena[reason + LITERALS + place] >> 1


@leaf
def _resolve(formula: Formula, state: State, conflict: int) -> tuple[int, int, int]:
    """Trace a conflict back to the one node of the last level through which all of it passes.

    The nodes met are marked `seen` and listed in `scratch`. Returns that node, the length of the
    list, and the members used.
    """
    met = pending = bits = 0
    reason, place, pivot = conflict, state.counts[ASSIGNED], NONE
    while True:
        size = _reason_size(formula, reason)
        bits |= formula.arena[reason + ORIGIN] if reason >= 0 else 0
        for part in range(size + int(pivot == NONE and reason <= BY_NODE)):
            node = _reason_node(formula, reason, part) if part < size else state.counts[RIVAL]
            if state.level[node] == 0:
                bits |= state.origin[node]
            elif not state.seen[node]:
                state.seen[node], state.scratch[met] = 1, node
                met += 1
                pending += state.level[node] == state.counts[LEVEL]
                bits |= member_bit(formula, node)
                bump(state, node)
        place -= 1
        while not state.seen[state.trail[place] >> 1]:
            place -= 1
        pivot, pending = state.trail[place] >> 1, pending - 1
        if pending == 0:
            return pivot, met, bits
        reason = state.reason[pivot]


@leaf
def _implied_by_the_rest(formula: Formula, state: State, node: int) -> int:
    """The members used in showing that a learned clause can do without `node`; 0 if it cannot."""
    reason = state.reason[node]
    if reason == NONE:
        return 0
    bits = member_bit(formula, node) | (formula.arena[reason + ORIGIN] if reason >= 0 else 0)
    for part in range(_reason_size(formula, reason)):
        other = _reason_node(formula, reason, part)
        if state.level[other] == 0:
            bits |= state.origin[other]
        elif not state.seen[other]:
            return 0
    return bits


@leaf
def _learn(formula: Formula, state: State, conflict: int) -> None:
    """Add the clause that the conflict teaches, and go back to where it first applies."""
    arena, clause = formula.arena, state.counts[USED]
    pivot, met, bits = _resolve(formula, state, conflict)
    first = clause + LITERALS
    arena[first] = 2 * pivot + int(state.truth[2 * pivot] > 0)
    size, level = 1, 0
    for place in range(met):
        node = state.scratch[place]
        if state.level[node] == state.counts[LEVEL]:
            continue
        spared = _implied_by_the_rest(formula, state, node)
        bits |= spared
        if not spared:
            arena[first + size] = 2 * node + int(state.truth[2 * node] > 0)
            if state.level[node] > level:
                level = state.level[node]
                arena[first + 1], arena[first + size] = arena[first + size], arena[first + 1]
            size += 1
    for place in range(met):
        state.seen[state.scratch[place]] = 0
    arena[clause + SIZE], arena[clause + ORIGIN] = size, bits
    state.counts[USED] = first + size
    state.counts[WORK] += met
    if size > 1:
        watch(arena, state.watches, clause)
    _backtrack(state, level)
    assign(state, arena[first], clause)
    age(state)


@leaf
def _forget(formula: Formula, state: State) -> None:
    """At level 0, free half of the room for learned clauses, keeping the short and the recent."""
    arena, used = formula.arena, state.counts[USED]
    quarter = (used - formula.size) // 4
    clause = kept = formula.size
    while clause < used:
        length = LITERALS + arena[clause + SIZE]
        if clause > used - quarter or (length <= LITERALS + 12 and kept < formula.size + quarter):
            for offset in range(length):
                arena[kept + offset] = arena[clause + offset]
            kept += length
        clause += length
    state.counts[USED] = kept
    for place in range(state.counts[ASSIGNED]):
        state.reason[state.trail[place] >> 1] = NONE
    _watch_all(formula, state)


@leaf
def _next_on_a_route(mdds: Mdds, state: State, tolls: np.ndarray) -> int:
    """The cheapest way on from the first taken node that has none yet; NONE if all are routed."""
    node = state.counts[CURSOR]
    while node < len(state.level):
        best = NONE
        for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
            if state.truth[2 * mdds.next[edge]] >= 0 and (
                best == NONE or tolls[edge] < tolls[best]
            ):
                best = edge
        # A member's last node is followed by the next member's root.
        onward = node + 1 if best == NONE else mdds.next[best]
        if best != NONE and state.truth[2 * onward] == 0:
            state.counts[CURSOR] = node
            return onward
        node = onward
    return NONE


@kernel
def search(mdds: Mdds, formula: Formula, state: State, tolls: np.ndarray, budget: int) -> int:
    """Go on for `budget` more work, preferring edges with low `tolls`.

    When ROUTED, `tolls` is overwritten so that the cheapest edges are the routes. When REFUTED,
    `counts[CORE]` has a bit for each member that the proof used.
    """
    counts = state.counts
    stop, full = counts[WORK] + budget, len(formula.arena) - LITERALS - len(state.level)
    while True:
        conflict = propagate(mdds, formula, state)
        if conflict != NONE and counts[LEVEL] == 0:
            rival = state.origin[counts[RIVAL]] if conflict <= BY_NODE else 0
            counts[CORE] = origin_of(formula, state, conflict) | rival
            return REFUTED
        if conflict != NONE:
            counts[CONFLICTS] += 1
            _learn(formula, state, conflict)
            if counts[USED] > full:
                _backtrack(state, 0)
        elif counts[USED] > full:
            _forget(formula, state)
        elif counts[WORK] > stop:
            return UNDECIDED
        elif counts[CONFLICTS] > counts[RESTART] + _CONFLICTS_A_RESTART:
            counts[RESTART] = counts[CONFLICTS]
            _backtrack(state, 0)
        else:
            node = most_active(state)
            literal = 2 * node + 1 - state.phase[node]
            if node == NONE:
                literal = 2 * _next_on_a_route(mdds, state, tolls)
            if literal < 0:
                for edge in range(len(tolls)):
                    tolls[edge] = -state.truth[2 * mdds.next[edge]]
                return ROUTED
            counts[LEVEL] += 1
            assign(state, literal, NONE)
