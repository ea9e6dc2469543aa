"""What a conflict teaches: a new clause, or at level 0 the assumptions that cannot all hold."""

from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.sat.formula import (
    ASSIGNED,
    CONFLICTS,
    FIRST_CLAUSE,
    LEVEL,
    LITERALS,
    NO_CLAUSE,
    PROPAGATED,
    SERVED,
    SIZE,
    USED,
    VARIABLES,
    WORK,
    Formula,
    add_clause,
    assign,
    watch,
)

_GROWTH = 1.05
_TOO_BIG = 1e100


@leaf
def backtrack(formula: Formula, level: int) -> None:
    """Undo everything above `level`; -1 undoes the assumptions too."""
    counts, trail = formula.counts, formula.trail
    while counts[ASSIGNED] > 0 and formula.level[trail[counts[ASSIGNED] - 1] >> 1] > level:
        counts[ASSIGNED] -= 1
        formula.truth[trail[counts[ASSIGNED]]] = formula.truth[trail[counts[ASSIGNED]] ^ 1] = 0
    counts[PROPAGATED], counts[LEVEL] = min(counts[PROPAGATED], counts[ASSIGNED]), max(level, 0)


@inlined
def _reason_size(formula: Formula, reason: int) -> int:
    return 1 if reason < 0 else formula.arena[reason + SIZE] if reason != NO_CLAUSE else 0


@inlined
def _reason_variable(formula: Formula, reason: int, place: int) -> int:
    return -reason if reason < 0 else formula.arena[reason + LITERALS + place] >> 1


@leaf
def _resolve(formula: Formula, conflict: int) -> tuple[int, int]:
    """Trace a conflict back to the one variable of the last level through which all of it passes.

    Returns that variable, and how many were marked `seen` and listed in `met` on the way.
    """
    count = pending = 0
    reason, place = conflict, formula.counts[ASSIGNED]
    while True:
        if reason > 0:
            served = formula.arena[reason + SERVED]
            formula.arena[reason + SERVED] = max(served, formula.counts[CONFLICTS])
        for part in range(_reason_size(formula, reason)):
            variable = _reason_variable(formula, reason, part)
            if variable and not formula.seen[variable]:
                formula.seen[variable], formula.met[count] = 1, variable
                formula.activity[variable] += formula.activity[0]
                pending += int(formula.level[variable] == formula.counts[LEVEL])
                count += 1
        place -= 1
        while not formula.seen[formula.trail[place] >> 1]:
            place -= 1
        pending -= 1
        if pending == 0:
            return formula.trail[place] >> 1, count
        reason = formula.reason[formula.trail[place] >> 1]


@inlined
def _follows_from_the_rest(formula: Formula, variable: int) -> bool:
    reason = formula.reason[variable]
    for part in range(_reason_size(formula, reason)):
        if not formula.seen[_reason_variable(formula, reason, part)]:
            return False
    return reason != NO_CLAUSE


@leaf
def learn(formula: Formula, conflict: int) -> bool:
    """Add the clause that a false one teaches, and jump back to where it first applies.

    Returns False, having done nothing, if the conflict rests on the assumptions alone.
    """
    arena, level = formula.arena, 0
    for place in range(conflict + LITERALS, conflict + LITERALS + arena[conflict + SIZE]):
        level = max(level, formula.level[arena[place] >> 1])
    if level == 0:
        return False
    backtrack(formula, level)
    formula.counts[CONFLICTS] += 1
    pivot, count = _resolve(formula, conflict)
    size = 0
    for variable in formula.met[:count]:
        is_earlier = formula.level[variable] < level
        if variable == pivot or (is_earlier and not _follows_from_the_rest(formula, variable)):
            formula.draft[size] = 2 * variable + int(formula.truth[2 * variable] > 0)
            size += 1
    for variable in formula.met[:count]:
        formula.seen[variable] = 0
    formula.counts[WORK] += count
    clause = add_clause(formula, size, formula.counts[CONFLICTS])
    backtrack(formula, formula.level[arena[clause + LITERALS + 1] >> 1])
    assign(formula, arena[clause + LITERALS], clause)
    formula.activity[0] *= _GROWTH
    if formula.activity[0] > _TOO_BIG:
        for variable in range(formula.counts[VARIABLES]):
            formula.activity[variable] /= _TOO_BIG
    return True


@leaf
def find_core(formula: Formula, conflict: int) -> int:
    """List in `met` the variables behind a conflict at level 0. Returns how many there are."""
    count = done = 0
    reason = conflict
    while True:
        for part in range(_reason_size(formula, reason)):
            variable = _reason_variable(formula, reason, part)
            if variable and not formula.seen[variable]:
                formula.seen[variable], formula.met[count] = 1, variable
                count += 1
        if done == count:
            break
        reason, done = formula.reason[formula.met[done]], done + 1
    for variable in formula.met[:count]:
        formula.seen[variable] = 0
    return count


@leaf
def forget(formula: Formula, memory: int) -> None:
    """With nothing assigned, drop the clauses that have not served for `memory` conflicts.

    A short clause is given longer.
    """
    arena = formula.arena
    for literal in range(2 * formula.counts[VARIABLES]):
        formula.watches[literal] = NO_CLAUSE
    clause = kept = FIRST_CLAUSE
    while clause < formula.counts[USED]:
        length = LITERALS + arena[clause + SIZE]
        if (formula.counts[CONFLICTS] - arena[clause + SERVED]) * length <= 16 * memory:
            for offset in range(length):
                arena[kept + offset] = arena[clause + offset]
            watch(arena, formula.watches, kept)
            kept += length
        clause += length
    formula.counts[USED] = kept
