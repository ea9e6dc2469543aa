"""Clauses, the partial assignment of a search, and unit propagation.

Literal `2 * v` says that variable v is true, and `2 * v + 1` that it is false. Variable 0 is always
true. Level 0 holds the assumptions of one search and what follows from them.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import inlined, leaf

# Entries of `Formula.counts`. USED is the part of the arena that is.
VARIABLES, ASSIGNED, PROPAGATED, LEVEL, USED, CONFLICTS, WORK = range(7)

# A clause in the arena: its size, the conflict at which it last served, the next clause on the
# watch lists of its first two literals, and its literals.
SIZE, SERVED, NEXT_WATCH, LITERALS = 0, 1, 2, 4
FOR_EVER = 2**31 - 1
"""The SERVED of a clause that must not be forgotten."""

# A reason is a clause's place in the arena, or one of these.
NO_CLAUSE = 0
"""A decision or an assumption. The negative number -v means that v, being true, excludes it."""

_TWO_IN_A_RING = 1
FIRST_CLAUSE = _TWO_IN_A_RING + LITERALS + 2


class Formula(NamedTuple):
    """A growing formula and the state of a search over it.

    Attributes:
        truth: For each literal, 1 if it holds, -1 if its negation does, and otherwise 0.
        watches: For each literal, the first clause that watches it.
        rings: Each variable is in two rings [variables, 2], as a link to the next member. At most
            one variable of a ring is true.
        trail: The literals that hold, in order.
        activity: How much each variable took part in recent conflicts. Entry 0 is one credit.
        draft: The literals of a clause that is being put together.
        seen, met: Marks on variables, and a list of those marked, while a conflict is traced.
    """

    counts: np.ndarray
    arena: np.ndarray
    truth: np.ndarray
    watches: np.ndarray
    rings: np.ndarray
    trail: np.ndarray
    level: np.ndarray
    reason: np.ndarray
    activity: np.ndarray
    draft: np.ndarray
    seen: np.ndarray
    met: np.ndarray


def empty_formula(variables: int) -> Formula:
    """A formula with room for that many variables."""
    counts = np.zeros(7, np.int64)
    counts[VARIABLES], counts[USED] = 1, FIRST_CLAUSE
    trail, level, reason, draft, seen, met = np.zeros((6, variables), np.int32)
    arena, watches = np.zeros(16 * variables, np.int32), np.zeros(2 * variables, np.int32)
    truth, activity = np.zeros(2 * variables, np.int8), np.zeros(variables)
    truth[:2], activity[0] = (1, -1), 1.0
    rings = np.zeros((variables, 2), np.int32)
    return Formula(
        counts, arena, truth, watches, rings, trail, level, reason, activity, draft, seen, met
    )


@leaf
def new_variable(formula: Formula) -> int:
    """An undecided variable, alone in its rings."""
    variable = formula.counts[VARIABLES]
    formula.counts[VARIABLES] += 1
    formula.rings[variable, 0] = formula.rings[variable, 1] = variable
    return variable


@leaf
def join_ring(rings: np.ndarray, ring: int, variable: int, member: int) -> None:
    """Put `variable` in the first or second `ring` of `member`."""
    rings[variable, ring], rings[member, ring] = rings[member, ring], variable


@inlined
def assume(formula: Formula, literal: int) -> None:
    """Make a literal hold at level 0, for one that no clause needs to hear about."""
    formula.truth[literal], formula.truth[literal ^ 1] = 1, -1
    formula.level[literal >> 1], formula.reason[literal >> 1] = 0, NO_CLAUSE


@inlined
def assign(formula: Formula, literal: int, reason: int) -> None:
    formula.truth[literal], formula.truth[literal ^ 1] = 1, -1
    formula.level[literal >> 1], formula.reason[literal >> 1] = formula.counts[LEVEL], reason
    formula.trail[formula.counts[ASSIGNED]] = literal
    formula.counts[ASSIGNED] += 1


@leaf
def decide(formula: Formula, literal: int) -> None:
    formula.counts[LEVEL] += 1
    assign(formula, literal, NO_CLAUSE)


@leaf
def watch(arena: np.ndarray, watches: np.ndarray, clause: int) -> None:
    for side in range(2):
        literal = arena[clause + LITERALS + side]
        arena[clause + NEXT_WATCH + side], watches[literal] = watches[literal], clause


@leaf
def add_clause(formula: Formula, size: int, served: int) -> int:
    """Store `draft[:size]`, led by the two literals that are false last or not at all."""
    arena, draft, clause = formula.arena, formula.draft, formula.counts[USED]
    if size == 1:
        draft[1], size = 1, 2
    for side in range(2):
        best, latest = side, -1
        for place in range(side, size):
            is_false = formula.truth[draft[place]] < 0
            level = formula.level[draft[place] >> 1] if is_false else FOR_EVER
            if level > latest:
                best, latest = place, level
        draft[side], draft[best] = draft[best], draft[side]
    arena[clause + SIZE], arena[clause + SERVED] = size, served
    for place in range(size):
        arena[clause + LITERALS + place] = draft[place]
    formula.counts[USED] += LITERALS + size
    watch(arena, formula.watches, clause)
    return clause


@leaf
def propagate(formula: Formula) -> int:
    """Draw every consequence of the trail. Returns a clause that is false, or NO_CLAUSE."""
    counts, conflict = formula.counts, NO_CLAUSE
    while conflict == NO_CLAUSE and counts[PROPAGATED] < counts[ASSIGNED]:
        literal = formula.trail[counts[PROPAGATED]]
        counts[PROPAGATED] += 1
        if literal & 1 == 0:
            conflict = _exclude(formula, literal >> 1)
        if conflict == NO_CLAUSE:
            conflict = _visit_watchers(formula, literal ^ 1)
    return conflict


@inlined
def _exclude(formula: Formula, variable: int) -> int:
    """Make the rest of a true variable's rings false. Returns a conflict, or NO_CLAUSE."""
    for ring in range(2):
        other = formula.rings[variable, ring]
        while other != variable:
            if formula.truth[2 * other] > 0:
                formula.arena[_TWO_IN_A_RING + SIZE] = 2
                formula.arena[_TWO_IN_A_RING + LITERALS] = 2 * variable + 1
                formula.arena[_TWO_IN_A_RING + LITERALS + 1] = 2 * other + 1
                return _TWO_IN_A_RING
            if formula.truth[2 * other] == 0:
                assign(formula, 2 * other + 1, -variable)
            other = formula.rings[other, ring]
    return NO_CLAUSE


@inlined
def _visit_watchers(formula: Formula, false: int) -> int:
    """Move the watches off a false literal, or draw what follows. Returns a conflict if any."""
    arena, truth, watches = formula.arena, formula.truth, formula.watches
    link, clause = -1, watches[false]
    while clause != NO_CLAUSE:
        formula.counts[WORK] += 1
        side = int(arena[clause + LITERALS] != false)
        other, following = arena[clause + LITERALS + 1 - side], arena[clause + NEXT_WATCH + side]
        place, end = clause + LITERALS + 2, clause + LITERALS + arena[clause + SIZE]
        if truth[other] > 0:
            place = end
        while place < end and truth[arena[place]] < 0:
            place += 1
        if place < end:
            literal = arena[place]
            arena[clause + LITERALS + side], arena[place] = literal, false
            arena[clause + NEXT_WATCH + side], watches[literal] = watches[literal], clause
            if link < 0:
                watches[false] = following
            else:
                arena[link] = following
        else:
            if truth[other] < 0:
                return clause
            if truth[other] == 0:
                assign(formula, other, clause)
            link = clause + NEXT_WATCH + side
        clause = following
    return NO_CLAUSE
