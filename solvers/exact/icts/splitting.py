"""Choosing a conflict among the routes held, and the decision that splits it."""

import numpy as np

from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.icts.facts import Facts, find, variable_on
from solvers.exact.icts.rectangles import find_barriers
from solvers.exact.icts.state import State
from solvers.exact.icts.visits import HeldRoutes, first_visit, next_visit
from solvers.exact.sat.formula import (
    CONFLICTS,
    NO_CLAUSE,
    VARIABLES,
    WORK,
    Formula,
    add_clause,
    decide,
)
from solvers.model.routes import OUT


@inlined
def _activity(visits: HeldRoutes, facts: Facts, formula: Formula, visit: int) -> float:
    variable = find(facts, visits.owner[visit], visits.vertex[visit], visits.time[visit])
    return formula.activity[variable] if variable else 0.0


@leaf
def most_active_conflict(state: State, may_conflict: np.ndarray) -> tuple[int, int]:
    """Two visits that conflict, or zeros. In a swap, each is on the other's next vertex.

    Only the agents marked in `may_conflict` [n] are looked at, and those found free are unmarked.
    """
    trips, visits, facts, formula, _ = state
    most, found = -1.0, (0, 0)
    for agent in range(len(may_conflict)):
        if not may_conflict[agent]:
            continue
        may_conflict[agent] = False
        formula.counts[WORK] += visits.size[agent]
        for visit in range(visits.first[agent], visits.first[agent] + visits.size[agent]):
            vertex, onward = visits.vertex[visit], visits.onward[visit]
            for is_swap in range(1 + int(onward != NOWHERE and onward != vertex)):
                other = first_visit(visits, onward if is_swap else vertex, visits.time[visit])
                while other:
                    meets = visits.onward[other] == vertex if is_swap else other != visit
                    if meets and trips.latest[visits.owner[other]] < OUT:
                        may_conflict[agent] = True
                        activity = _activity(visits, facts, formula, visit)
                        activity += _activity(visits, facts, formula, other)
                        if activity > most:
                            most, found = activity, (visit, other)
                        # One rival a visit is enough, and keeps a crowd on one vertex cheap.
                        break
                    other = next_visit(visits, other)
    return found


@leaf
def _split_rectangle(formula: Formula, barriers: np.ndarray, are_new: bool) -> int:
    """Keep an agent off one of four barriers. If none is undecided, returns the false clause."""
    best = 0
    for side in range(4):
        formula.draft[side] = 2 * barriers[side] + 1
        is_more_active = not best or formula.activity[barriers[side]] >= formula.activity[best]
        if formula.truth[2 * barriers[side]] == 0 and is_more_active:
            best = barriers[side]
    if not best:
        return add_clause(formula, 4, formula.counts[CONFLICTS])
    if are_new:
        add_clause(formula, 4, formula.counts[CONFLICTS])
    decide(formula, 2 * best + 1)
    return NO_CLAUSE


@leaf
def split(state: State, one: int, other: int, barriers: np.ndarray) -> int:
    """Decide something about the conflict of two visits. Returns a false clause, or NO_CLAUSE.

    The more active agent keeps its vertex, which is disjoint splitting (Li et al. 2019). In a swap
    it keeps first one end of its move and then the other.
    """
    _, visits, facts, formula, _ = state
    known = formula.counts[VARIABLES]
    if visits.vertex[one] == visits.vertex[other] and find_barriers(state, one, other, barriers):
        return _split_rectangle(formula, barriers, formula.counts[VARIABLES] > known)
    if _activity(visits, facts, formula, other) > _activity(visits, facts, formula, one):
        one, other = other, one
    variable_on(facts, formula, visits.owner[other], visits.vertex[other], visits.time[other])
    for visit in range(one, one + 2):
        on = variable_on(
            facts, formula, visits.owner[one], visits.vertex[visit], visits.time[visit]
        )
        if formula.truth[2 * on] == 0:
            decide(formula, 2 * on)
            break
    return NO_CLAUSE
