"""Whether a step vector can be met: clause learning, with variables only for the conflicts met.

As in CBS, every agent holds a route that obeys the constraints. Here those are the *trail*: the
facts, such as "A is on v at time 3", that are taken as true or false so far. The search picks two
routes that conflict, decides a fact that rules one out, and routes that agent again. If the agent
has no route left, the facts to blame become a clause, which keeps the search from repeating them.

The deadlines are assumptions, not clauses. So every clause holds for all later step vectors, and a
proof that there is no plan names the deadlines that it used.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, inlined, leaf
from solvers.exact.icts.constraints import gather_constraints, keeps_windows, obeys
from solvers.exact.icts.explanation import explain
from solvers.exact.icts.facts import ARRIVES_BY, ARRIVES_FROM, variable_of
from solvers.exact.icts.low_level import reroute
from solvers.exact.icts.search_tree import ROOT, SHORT_OF, cut_back
from solvers.exact.icts.splitting import most_active_conflict, split
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import Trips, parks, soonest
from solvers.exact.icts.visits import HeldRoutes, first_visit, lay, lift, next_visit, vertex_at
from solvers.exact.sat.formula import (
    ASSIGNED,
    CONFLICTS,
    NO_CLAUSE,
    USED,
    VARIABLES,
    WORK,
    Formula,
    add_clause,
    assign,
    assume,
    propagate,
)
from solvers.exact.sat.learning import backtrack, find_core, forget, learn
from solvers.model.routes import OUT

UNDECIDED, ROUTED, REFUTED, CRAMPED = range(4)

# Entries of `Agenda.counts`: how much of the trail has been noticed, how many routes are dirty,
# and the conflict at which the search last restarted.
NOTICED, DIRTY, RESTARTED = range(3)

_CONFLICTS_A_RESTART = 100


class Agenda(NamedTuple):
    """What is left to do. All but `counts` and `barriers` [4], which is scratch, are [n].

    Attributes:
        dirty, is_dirty: A stack of the agents whose routes must be checked against the constraints.
        may_conflict: Those whose routes have not been seen to be free of conflicts.
        core: After a refutation, the deadline that it used of each agent, or OUT.
    """

    counts: np.ndarray
    barriers: np.ndarray
    dirty: np.ndarray
    core: np.ndarray
    is_dirty: np.ndarray
    may_conflict: np.ndarray


@inlined
def _mark_dirty(trips: Trips, agenda: Agenda, agent: int) -> None:
    if agent >= 0 and trips.latest[agent] < OUT and not agenda.is_dirty[agent]:
        agenda.is_dirty[agent], agenda.dirty[agenda.counts[DIRTY]] = True, agent
        agenda.counts[DIRTY] += 1


@leaf
def _rest_until_deadline(trips: Trips, visits: HeldRoutes, agent: int) -> None:
    """Have the route of an agent that parks end at its deadline, or drop it."""
    first, size, end = visits.first[agent], visits.size[agent], visits.first[agent + 1]
    wanted = trips.latest[agent] - visits.time[first] + 1
    if size and size != wanted:
        lift(visits, agent)
        for visit in range(first + size, min(first + wanted, end)):
            visits.vertex[visit] = trips.goals[agent]
        if first + wanted <= end and visits.vertex[first + wanted - 1] == trips.goals[agent]:
            lay(visits, agent, visits.time[first], wanted)


@leaf
def _begin(state: State, agenda: Agenda, memory: int) -> None:
    """Assume the windows, and mark as dirty the routes that break them."""
    trips, visits, facts, formula, _ = state
    backtrack(formula, -1)
    if memory:
        forget(formula, memory)
    agenda.counts[NOTICED] = agenda.counts[DIRTY] = 0
    for agent in range(len(trips.starts) - 1, -1, -1):
        agenda.is_dirty[agent], agenda.may_conflict[agent] = False, trips.latest[agent] < OUT
        if trips.latest[agent] < OUT:
            variable_of(facts, formula, agent, ARRIVES_BY, trips.latest[agent])
            if trips.earliest[agent] > soonest(trips, agent):
                variable_of(facts, formula, agent, ARRIVES_FROM, trips.earliest[agent])
            if parks(trips, agent):
                _rest_until_deadline(trips, visits, agent)
            if not keeps_windows(trips, visits, agent):
                _mark_dirty(trips, agenda, agent)
    for variable in range(1, formula.counts[VARIABLES]):
        what = facts.what[variable]
        if what in (ARRIVES_BY, ARRIVES_FROM):
            agent, time = facts.agent[variable], facts.time[variable]
            latest, earliest = trips.latest[agent], trips.earliest[agent]
            if latest <= time if what == ARRIVES_BY else time <= earliest and latest < OUT:
                assign(formula, 2 * variable, NO_CLAUSE)
            else:
                assume(formula, 2 * variable + 1)


@leaf
def _notice(state: State, agenda: Agenda) -> None:
    """Mark as dirty the routes that the new literals of the trail may rule out."""
    trips, visits, facts, formula, _ = state
    for place in range(agenda.counts[NOTICED], formula.counts[ASSIGNED]):
        literal = formula.trail[place]
        agent, vertex = facts.agent[literal >> 1], facts.what[literal >> 1]
        time, is_true = facts.time[literal >> 1], literal & 1 == 0
        if vertex >= 0 and (vertex_at(visits, agent, time) == vertex) != is_true:
            _mark_dirty(trips, agenda, agent)
        if vertex < 0 or not is_true:
            continue
        # Those on the vertex a step before or after may be in a swap.
        for near in range(time - 1, time + 2):
            visit = first_visit(visits, vertex, near)
            while visit:
                if visits.owner[visit] != agent:
                    _mark_dirty(trips, agenda, visits.owner[visit])
                visit = next_visit(visits, visit)
    agenda.counts[NOTICED] = formula.counts[ASSIGNED]


@leaf
def _mend(state: State, agenda: Agenda) -> int:
    """Check or replace the last dirty route. Returns a false clause, or NO_CLAUSE."""
    formula, tree, conflict = state.formula, state.tree, NO_CLAUSE
    agent = agenda.dirty[agenda.counts[DIRTY] - 1]
    gather_constraints(state.facts, formula, tree, agent)
    if not obeys(state, agent):
        agenda.may_conflict[agent] = True
        if not reroute(state, agent):
            size = explain(state, agent)
            if not tree.counts[SHORT_OF]:
                conflict = add_clause(formula, size, formula.counts[CONFLICTS])
        cut_back(tree, ROOT + 1, 0)
    if conflict == NO_CLAUSE and not tree.counts[SHORT_OF]:
        agenda.is_dirty[agent] = False
        agenda.counts[DIRTY] -= 1
    return conflict


@leaf
def _note_core(state: State, core: np.ndarray, conflict: int) -> None:
    facts, formula = state.facts, state.formula
    for agent in range(len(core)):
        core[agent] = OUT
    for variable in formula.met[: find_core(formula, conflict)]:
        if facts.what[variable] == ARRIVES_BY:
            core[facts.agent[variable]] = min(core[facts.agent[variable]], facts.time[variable])


@leaf
def _has_room(visits: HeldRoutes, formula: Formula) -> bool:
    """Whether one more step surely fits: four barriers as long as a route, or one explanation."""
    variables = formula.counts[VARIABLES] + 8 * (visits.first[1] - visits.first[0] + 1)
    variables += len(visits.size)
    free = len(formula.arena) - formula.counts[USED]
    return bool(variables <= len(formula.trail) and 6 * variables <= free)


@bare_kernel
def search(state: State, agenda: Agenda, until: int, afresh: bool, memory: int) -> int:
    """Go on until the work done reaches `until`. If CRAMPED, it needs larger arrays to go on.

    To start `afresh` is to assume the windows of `state.trips`. If `memory` is not 0, that first
    forgets the clauses that have not served for so many conflicts.
    """
    formula, counts = state.formula, agenda.counts
    if afresh:
        _begin(state, agenda, memory)
    while formula.counts[WORK] < until:
        if state.tree.counts[SHORT_OF] or not _has_room(state.visits, formula):
            return CRAMPED
        conflict = propagate(formula)
        if conflict == NO_CLAUSE:
            _notice(state, agenda)
            if counts[DIRTY]:
                conflict = _mend(state, agenda)
            elif formula.counts[CONFLICTS] > counts[RESTARTED] + _CONFLICTS_A_RESTART:
                backtrack(formula, 0)
                counts[RESTARTED] = formula.counts[CONFLICTS]
                counts[NOTICED] = formula.counts[ASSIGNED]
            else:
                one, other = most_active_conflict(state, agenda.may_conflict)
                if not one:
                    return ROUTED
                conflict = split(state, one, other, agenda.barriers)
        if conflict != NO_CLAUSE:
            if not learn(formula, conflict):
                _note_core(state, agenda.core, conflict)
                return REFUTED
            counts[NOTICED] = min(counts[NOTICED], formula.counts[ASSIGNED] - 1)
    return UNDECIDED
