"""The constraints that the trail puts on one agent, each with the variable to blame.

The trail holds facts such as "A is on v at time 3". If that is false, it is a vertex constraint on
A, as in CBS. If it is true, A must be there (a *landmark*), and all others must not. Two true facts
at consecutive times forbid the others to swap with A, and nobody may enter a goal once its agent
has parked there.
"""

from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.icts.facts import ARRIVES_BY, Facts, any_on, find, next_on
from solvers.exact.icts.search_tree import LANDMARKS, STAMP, WAIVED, SearchTree
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import Trips, parks, slot
from solvers.exact.icts.visits import HeldRoutes, vertex_at
from solvers.exact.sat.formula import ASSIGNED, WORK, Formula


@inlined
def _any_against(facts: Facts, tree: SearchTree, vertex: int, time: int) -> int:
    """As `any_on`, but 0 at once for most vertices and times that the agent is free to use."""
    is_stamped = tree.stamps[slot(tree.stamps, vertex, time)] == tree.counts[STAMP]
    return any_on(facts, vertex, time) if is_stamped else 0


@inlined
def holder(
    facts: Facts, formula: Formula, tree: SearchTree, agent: int, vertex: int, time: int
) -> int:
    """The true variable that gives `vertex` at `time` to another agent, or 0."""
    first = variable = _any_against(facts, tree, vertex, time)
    while variable:
        if formula.truth[2 * variable] > 0:
            return variable if facts.agent[variable] != agent else 0
        variable = next_on(formula, variable)
        if variable == first:
            break
    return 0


@inlined
def forbidder(
    trips: Trips,
    facts: Facts,
    formula: Formula,
    tree: SearchTree,
    agent: int,
    vertex: int,
    time: int,
) -> int:
    """The variable that keeps the agent off `vertex` at `time`, or 0."""
    parker = trips.parker[vertex]
    if parker >= 0 and parker != agent and time >= trips.latest[parker]:
        variable = find(facts, parker, ARRIVES_BY, trips.latest[parker])
        if tree.verdict[variable] != WAIVED:
            return variable
    first = variable = _any_against(facts, tree, vertex, time)
    found = 0
    while variable:
        if facts.agent[variable] != agent:
            found = variable if formula.truth[2 * variable] > 0 else found
        elif formula.truth[2 * variable] < 0:
            # The agent's own fact makes a clause that holds whoever takes the vertex.
            found = variable
            break
        variable = next_on(formula, variable)
        if variable == first:
            break
    return found if found and tree.verdict[found] != WAIVED else 0


@inlined
def swapper(
    facts: Facts, formula: Formula, tree: SearchTree, agent: int, behind: int, source: int
) -> int:
    """The true variable that has the owner of `behind` go on to `source`, or 0."""
    ahead = find(facts, facts.agent[behind], source, facts.time[behind] + 1)
    is_waived = tree.verdict[behind] == WAIVED or tree.verdict[ahead] == WAIVED
    return ahead if formula.truth[2 * ahead] > 0 and not is_waived else 0


@leaf
def gather_constraints(facts: Facts, formula: Formula, tree: SearchTree, agent: int) -> None:
    """Put the agent's landmarks and stamps in `tree`, where the other functions look for them."""
    count, stamp = 0, tree.counts[STAMP] % 255 + 1
    if stamp == 1:
        for place in range(len(tree.stamps)):
            tree.stamps[place] = 0
    for literal in formula.trail[: formula.counts[ASSIGNED]]:
        variable = literal >> 1
        is_true, is_own = literal & 1 == 0, facts.agent[variable] == agent
        if not (is_true or is_own) or facts.what[variable] < 0:
            continue
        if is_true != is_own:
            tree.stamps[slot(tree.stamps, facts.what[variable], facts.time[variable])] = stamp
        else:
            place = count
            while place and facts.time[tree.landmarks[place - 1]] < facts.time[variable]:
                tree.landmarks[place] = tree.landmarks[place - 1]
                place -= 1
            tree.landmarks[place], count = variable, count + 1
    tree.counts[LANDMARKS], tree.counts[STAMP] = count, stamp
    formula.counts[WORK] += formula.counts[ASSIGNED] // 16


@inlined
def landmark_before(facts: Facts, tree: SearchTree, time: int) -> int:
    """The last landmark up to `time` that is not waived, or 0."""
    for place in range(tree.counts[LANDMARKS]):
        landmark = tree.landmarks[place]
        if facts.time[landmark] <= time and tree.verdict[landmark] != WAIVED:
            return landmark
    return 0


@leaf
def landmark_after(trips: Trips, facts: Facts, tree: SearchTree, agent: int, arrival: int) -> int:
    """A landmark that an agent which arrives then cannot keep, or 0."""
    for place in range(tree.counts[LANDMARKS]):
        landmark = tree.landmarks[place]
        is_kept = parks(trips, agent) and facts.what[landmark] == trips.goals[agent]
        if facts.time[landmark] > arrival and tree.verdict[landmark] != WAIVED and not is_kept:
            return landmark
    return 0


@leaf
def keeps_windows(trips: Trips, visits: HeldRoutes, agent: int) -> bool:
    """Whether the agent has a route that is on time, and off each goal once another parks there."""
    first, end = visits.first[agent], visits.first[agent] + visits.size[agent]
    for visit in range(first, end):
        parker = trips.parker[visits.vertex[visit]]
        if parker >= 0 and parker != agent and visits.time[visit] >= trips.latest[parker]:
            return False
    return first < end and trips.earliest[agent] <= visits.time[end - 1] <= trips.latest[agent]


@leaf
def obeys(state: State, agent: int) -> bool:
    """Whether the agent has a route that keeps its window and its constraints."""
    trips, visits, facts, formula, tree = state
    first, end = visits.first[agent], visits.first[agent] + visits.size[agent]
    if not keeps_windows(trips, visits, agent):
        return False
    if landmark_after(trips, facts, tree, agent, visits.time[end - 1]):
        return False
    for landmark in tree.landmarks[: tree.counts[LANDMARKS]]:
        time = facts.time[landmark]
        if time <= visits.time[end - 1] and vertex_at(visits, agent, time) != facts.what[landmark]:
            return False
    formula.counts[WORK] += end - first
    for visit in range(first, end):
        vertex, time, onward = visits.vertex[visit], visits.time[visit], visits.onward[visit]
        if forbidder(trips, facts, formula, tree, agent, vertex, time):
            return False
        if onward != NOWHERE and onward != vertex:
            behind = holder(facts, formula, tree, agent, onward, time)
            if behind and swapper(facts, formula, tree, agent, behind, vertex):
                return False
    return True
