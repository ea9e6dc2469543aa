"""One agent's route under the constraints of the trail.

The search runs backward from the goal, so a long wait in the garage costs nothing. It walks the
agent's MDD without building it, depth first, and takes a route that meets the fewest others.
"""

from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.icts.constraints import (
    forbidder,
    holder,
    landmark_after,
    landmark_before,
    swapper,
)
from solvers.exact.icts.search_tree import (
    EPOCH,
    MOST_CONFLICTS,
    ROOT,
    ROUTE,
    SHORT_OF,
    SearchTree,
    node_at,
    push,
    refuse,
)
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import Trips, parks
from solvers.exact.icts.visits import RESERVED, HeldRoutes, first_visit, lay, lift, next_visit
from solvers.exact.sat.formula import WORK
from solvers.model.routes import OUT

_ANY = -2


@inlined
def _least_steps(trips: Trips, agent: int, one: int, other: int) -> int:
    """A lower bound on the distance from `one` vertex to the `other`."""
    across = abs(trips.xy[one, 0] - trips.xy[other, 0]) + abs(trips.xy[one, 1] - trips.xy[other, 1])
    along = trips.from_start[agent, other] - trips.from_start[agent, one]
    return max(across, abs(along) if trips.is_two_way else along, int(one != other))


@inlined
def _meetings(trips: Trips, visits: HeldRoutes, agent: int, visit: int, onward: int) -> int:
    """How many others share a visit's vertex and time, and go `onward` unless that is NOWHERE.

    It is OUT if one of them is reserved traffic.
    """
    count = 0
    while visit:
        owner = visits.owner[visit]
        if onward == NOWHERE or visits.onward[visit] == onward:
            if owner == RESERVED:
                return OUT
            count += int(owner != agent and trips.latest[owner] < OUT)
        visit = next_visit(visits, visit)
    return count


@inlined
def _step_back(
    state: State,
    agent: int,
    parent: int,
    only: int,
    time: int,
    avoiding: bool,
) -> None:
    """Give `parent` its children at `time`: the vertex `only`, or all that fit if that is _ANY.

    A child at NOWHERE has left the map by the start. Unless `avoiding`, others' routes are free.
    """
    trips, visits, facts, formula, tree = state
    here, goal, from_start = tree.vertex[parent], trips.goals[agent], trips.from_start[agent]
    landmark, base = landmark_before(facts, tree, time), tree.conflicts[parent] * avoiding
    if here == trips.starts[agent] and time < trips.last_entry[agent] and only < 0:
        if not landmark:
            push(tree, parent, NOWHERE, time, base)
            return
        refuse(tree, parent, NOWHERE, time, landmark, 0)
    if only == NOWHERE:
        return
    behind = crossing = first = degree = 0
    # The others' routes matter only to a search that avoids them, but reserved traffic always does.
    sees = avoiding or visits.first[-1] < len(visits.owner)
    reach, away = time - trips.first_entry[agent], from_start[here]
    if parent != ROOT:
        behind = holder(facts, formula, tree, agent, here, time)
        crossing = first_visit(visits, here, time) if sees else 0
        first = trips.backward.offsets[here]
        degree = trips.backward.offsets[here + 1] - first if only == _ANY else 0
    absorbing = goal if parent != ROOT and not parks(trips, agent) else NOWHERE
    # The last is expanded first: so steps away from the start, then a wait, then steps towards it.
    for turn in range(degree + 1 if degree and away > reach else 0, 2 * degree + 1):
        vertex = only if only >= 0 else here
        if turn != degree:
            vertex = trips.backward.targets[first + min(turn, 2 * degree - turn)]
            if (from_start[vertex] < away) != (turn > degree):
                continue
        if from_start[vertex] > reach or vertex == absorbing:
            continue
        known = node_at(tree, vertex, time)
        if known and (not avoiding or tree.conflicts[known] <= base):
            continue
        variable = second = 0
        if landmark and (
            _least_steps(trips, agent, facts.what[landmark], vertex) > time - facts.time[landmark]
        ):
            variable = landmark
        else:
            variable = forbidder(trips, facts, formula, tree, agent, vertex, time)
        if not variable and behind and vertex != here:
            second = swapper(facts, formula, tree, agent, behind, vertex)
            variable = behind if second else 0
        sharing = first_visit(visits, vertex, time) if sees else 0
        met = _meetings(trips, visits, agent, sharing, NOWHERE)
        if crossing and vertex != here:
            met += _meetings(trips, visits, agent, crossing, vertex)
        if met >= OUT:
            continue
        conflicts = min(base + met, MOST_CONFLICTS) * avoiding
        if variable:
            refuse(tree, parent, vertex, time, variable, second)
        elif not known or conflicts < tree.conflicts[known]:
            push(tree, parent, vertex, time, conflicts)


@leaf
def grow(
    state: State,
    agent: int,
    avoiding: bool,
) -> int:
    """Expand the nodes on the stacks. Returns the first that leads off the map, or 0."""
    formula, tree = state.formula, state.tree
    conflicts = 0
    while conflicts <= MOST_CONFLICTS and not tree.counts[SHORT_OF]:
        node = tree.tops[conflicts]
        if not node:
            conflicts += 1
            continue
        if tree.vertex[node] == NOWHERE:
            return node
        if not avoiding and tree.way_out[tree.vertex[node]] == tree.counts[EPOCH] + tree.time[node]:
            return node
        tree.tops[conflicts] = tree.below[node]
        formula.counts[WORK] += 4
        time = tree.time[node] - 1
        _step_back(state, agent, node, _ANY, time, avoiding)
    return 0


@leaf
def retry(
    state: State,
    agent: int,
    parent: int,
    vertex: int,
    time: int,
    avoiding: bool,
) -> None:
    """Try one step back from `parent`. From the root, that is an arrival at `time`."""
    trips, facts, tree = state.trips, state.facts, state.tree
    landmark = landmark_after(trips, facts, tree, agent, time) if parent == ROOT else 0
    if landmark:
        refuse(tree, parent, vertex, time, landmark, 0)
    else:
        _step_back(state, agent, parent, vertex, time, avoiding)


@leaf
def _take_route(visits: HeldRoutes, tree: SearchTree, agent: int, node: int) -> None:
    """Replace the agent's route by the one from `node`, which is just off the map."""
    size, last = 0, node
    while tree.parent[last] != ROOT:
        size, last = size + 1, tree.parent[last]
    if size > visits.first[agent + 1] - visits.first[agent]:
        tree.counts[SHORT_OF] |= ROUTE
        return
    lift(visits, agent)
    entry = tree.time[node] + 1
    for visit in range(visits.first[agent], visits.first[agent] + size):
        node = tree.parent[node]
        visits.vertex[visit] = tree.vertex[node]
    lay(visits, agent, entry, size)


@leaf
def reroute(state: State, agent: int) -> bool:
    """Give the agent a new route. If there is none, the tree is left with the refusals."""
    trips, tree = state.trips, state.tree
    tree.vertex[ROOT] = NOWHERE
    # One that parks stands on its goal at the deadline, however soon it arrived.
    earliest = trips.latest[agent] if parks(trips, agent) else trips.earliest[agent]
    for arrival in range(trips.latest[agent], earliest - 1, -1):
        retry(state, agent, ROOT, trips.goals[agent], arrival, True)
    node = grow(state, agent, True)
    if node:
        _take_route(state.visits, tree, agent, node)
    return node != 0
