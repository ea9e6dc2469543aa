"""The constraints that the trail puts on one agent, each with the variable to blame.

An agent may not be on a vertex at a time if its own fact is false, if another's is true, or if
another has parked there by then. It may not swap with an agent whose two facts are true. And it
must be wherever its own facts are true: those are its landmarks.
"""

from fair_mapf_env.support.jit import inlined, leaf
from solvers.icts.facts import ARRIVES_BY, Facts, any_on, find, next_on
from solvers.icts.search_tree import LANDMARKS, WAIVED, SearchTree
from solvers.icts.state import State
from solvers.icts.trips import Trips, parks
from solvers.icts.visits import vertex_at
from solvers.routing.distances import NOWHERE
from solvers.sat.formula import ASSIGNED, WORK, Formula


@inlined
def holder(facts: Facts, formula: Formula, agent: int, vertex: int, time: int) -> int:
    """The true variable that gives `vertex` at `time` to another agent, or 0."""
    first = variable = any_on(facts, vertex, time)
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
    first = variable = any_on(facts, vertex, time)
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
    return found if tree.verdict[found] != WAIVED else 0


@inlined
def swapper(
    facts: Facts, formula: Formula, tree: SearchTree, agent: int, behind: int, source: int
) -> int:
    """The true variable that has the owner of `behind` go on to `source`, or 0."""
    ahead = find(facts, facts.agent[behind], source, facts.time[behind] + 1)
    is_waived = tree.verdict[behind] == WAIVED or tree.verdict[ahead] == WAIVED
    return ahead if formula.truth[2 * ahead] > 0 and not is_waived else 0


@leaf
def list_landmarks(facts: Facts, formula: Formula, tree: SearchTree, agent: int) -> None:
    """Put the agent's landmarks in `tree`, where the functions below look for them."""
    count = 0
    for literal in formula.trail[: formula.counts[ASSIGNED]]:
        variable = literal >> 1
        if literal & 1 == 0 and facts.agent[variable] == agent and facts.what[variable] >= 0:
            place = count
            while place and facts.time[tree.landmarks[place - 1]] < facts.time[variable]:
                tree.landmarks[place] = tree.landmarks[place - 1]
                place -= 1
            tree.landmarks[place], count = variable, count + 1
    tree.counts[LANDMARKS] = count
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
def obeys(state: State, agent: int) -> bool:
    """Whether the agent has a route that keeps its window and its constraints."""
    trips, visits, facts, formula, tree = state
    first, end = visits.first[agent], visits.first[agent] + visits.size[agent]
    if first == end or not trips.earliest[agent] <= visits.time[end - 1] <= trips.latest[agent]:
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
            behind = holder(facts, formula, agent, onward, time)
            if behind and swapper(facts, formula, tree, agent, behind, vertex):
                return False
    return True
