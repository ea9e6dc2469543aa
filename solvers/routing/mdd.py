"""Every route that arrives within a window, as a layered graph with a layer for each time.

These are the decision diagrams of Sharon et al., *The increasing cost tree search for optimal
multi-agent pathfinding* (2013), with a garage. A route takes one node from each layer: garage
nodes, then vertices, then nodes that mean "gone".

An agent that must not arrive before time 10,000 could enter at any time before that. So that the
size does not grow with the wait, it may enter at most `margin` steps sooner than it has to. That
loses routes, so a failure proves nothing. The *relaxed* form loses none: the garage also stands
for any route that has entered sooner, and leads to each node where such a route could cross into
the kept part. A failure there is a proof.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.clock import OutOfRoom
from solvers.routing.distances import DistanceTables

_MOST_NODES_AND_EDGES = 2**24

NOT_ENTERED = -2
GONE = -1

# A constraint is a row (agent, time, vertex, kind). A kind of 0 or more is a vertex, from which
# the agent may not step onto `vertex`.
NOT_AT = -1
MUST_BE_AT = -2
NO_CONSTRAINTS = np.zeros((0, 4), np.int64)


class Mdds(NamedTuple):
    """The layered graphs of a group's m members, one after another.

    Member j has layers `first_layer[j]:first_layer[j + 1]`, the first at `first_time[j]`. Layer l
    has nodes `first_node[l]:first_node[l + 1]`, in rising order of `vertex`. Every node is on some
    route, so a member without routes has only empty layers.
    """

    first_time: np.ndarray
    first_layer: np.ndarray
    first_node: np.ndarray
    vertex: np.ndarray
    first_next: np.ndarray
    next: np.ndarray
    first_previous: np.ndarray
    previous: np.ndarray


class _Span(NamedTuple):
    """One member's times: first entry, first and last arrival, and last time in the garage."""

    agent: int
    opens: int
    earliest: int
    latest: int
    leaves: int
    relaxed: bool


class _Draft(NamedTuple):
    """One member's nodes and edges before pruning; (v, t) is node `ids[slot[v] + t]`."""

    inside: np.ndarray
    slot: np.ndarray
    ids: np.ndarray
    first_node: np.ndarray
    vertex: np.ndarray
    state: np.ndarray
    edges: np.ndarray


@leaf
def _span(
    tables: DistanceTables, agent: int, earliest: int, latest: int, margin: int, relaxed: bool
) -> _Span:
    distance = tables.distances[agent]
    opens = max(0, earliest - distance - margin)
    relaxed = relaxed and opens > 0
    leaves = latest - 1 if relaxed else latest - distance - 1
    return _Span(agent, opens, earliest, latest, leaves, relaxed)


@leaf
def _times(tables: DistanceTables, span: _Span, vertex: int) -> tuple[int, int]:
    """The first and last time at which the agent can stand on `vertex`."""
    if vertex == tables.goals[span.agent]:
        return span.earliest, span.latest
    first = span.opens + tables.from_start[span.agent, vertex]
    return first, span.latest - tables.to_goal[span.agent, vertex]


@leaf
def _measure(tables: DistanceTables, span: _Span, inside: np.ndarray) -> tuple[int, int, int]:
    """List the usable vertices in `inside`. Returns their count, and room for nodes and edges."""
    from_start, to_goal = tables.from_start[span.agent], tables.to_goal[span.agent]
    longest = span.latest - span.opens
    count, nodes, edges = 0, 2 * longest + 6, 2 * longest + 6
    for vertex in range(len(to_goal)):
        spare = longest - from_start[vertex] - to_goal[vertex]
        if spare >= 0:
            inside[count] = vertex
            count += 1
            nodes += spare + 1
            edges += (spare + 1) * (tables.offsets[vertex + 1] - tables.offsets[vertex] + 2)
    return count, nodes, edges


@leaf
def _lay_nodes(tables: DistanceTables, span: _Span, count: int, draft: _Draft) -> None:
    """Sort the nodes into layers, by counting."""
    zero, layers, ends = span.opens - 1, span.latest - span.opens + 3, draft.first_node
    for layer in range(layers):
        time = zero + layer
        ends[layer] = int(time <= span.leaves) + int(time > span.earliest)
    used = 0
    for place in range(count):
        first, last = _times(tables, span, draft.inside[place])
        draft.slot[draft.inside[place]] = used - first
        used += last - first + 1
        for time in range(first, last + 1):
            ends[time - zero] += 1
    for layer in range(1, layers):
        ends[layer] += ends[layer - 1]
    ends[layers] = ends[layers - 1]
    for place in range(count - 1, -1, -1):
        vertex = draft.inside[place]
        first, last = _times(tables, span, vertex)
        for time in range(first, last + 1):
            ends[time - zero] -= 1
            draft.vertex[ends[time - zero]] = vertex
            draft.ids[draft.slot[vertex] + time] = ends[time - zero]
    for layer in range(layers):
        if zero + layer > span.earliest:
            ends[layer] -= 1
            draft.vertex[ends[layer]] = GONE
        if zero + layer <= span.leaves:
            ends[layer] -= 1
            draft.vertex[ends[layer]] = NOT_ENTERED


@leaf
def _apply_constraints(span: _Span, constraints: np.ndarray, draft: _Draft) -> None:
    """Set each node's `state`: -1 if forbidden, else 0; and 1, for reached, on the first."""
    layers = span.latest - span.opens + 3
    for node in range(draft.first_node[layers]):
        draft.state[node] = node == 0
    for constraint in range(len(constraints)):
        mine, kind = constraints[constraint, 0] == span.agent, constraints[constraint, 3]
        layer = constraints[constraint, 1] - span.opens + 1
        required = mine and kind == MUST_BE_AT
        if not 0 <= layer < layers:
            if required and not (span.relaxed and layer < 0):
                draft.state[0] = -1
        elif kind == MUST_BE_AT or (mine and kind == NOT_AT):
            for node in range(draft.first_node[layer], draft.first_node[layer + 1]):
                stands_in = span.relaxed and draft.vertex[node] == NOT_ENTERED
                if (draft.vertex[node] == constraints[constraint, 2]) != required and not stands_in:
                    draft.state[node] = -1


@leaf
def _link(draft: _Draft, edges: int, node: int, onward: int) -> int:
    if draft.state[onward] < 0:
        return edges
    draft.state[onward] = 1
    draft.edges[edges, 0], draft.edges[edges, 1] = node, onward
    return edges + 1


@leaf
def _lay_edges(tables: DistanceTables, span: _Span, constraints: np.ndarray, draft: _Draft) -> int:
    """List the edges out of every node that can be reached, in node order; returns how many."""
    agent, edges = span.agent, 0
    for layer in range(span.latest - span.opens + 2):
        time, front = span.opens + layer, draft.first_node[layer + 1]
        any_edge = False
        for constraint in range(len(constraints)):
            any_edge |= (
                constraints[constraint, 0] == agent
                and constraints[constraint, 1] == time
                and constraints[constraint, 3] >= 0
            )
        for node in range(draft.first_node[layer], front):
            vertex = draft.vertex[node]
            if draft.state[node] <= 0:
                continue
            if vertex == NOT_ENTERED:
                for onward in range(front, draft.first_node[layer + 2]):
                    to = draft.vertex[onward]
                    enters = to == NOT_ENTERED or to == tables.starts[agent]
                    if span.relaxed and to >= 0:
                        enters |= time - span.opens - tables.from_start[agent, to] <= 1
                    if enters:
                        edges = _link(draft, edges, node, onward)
            elif vertex == GONE or vertex == tables.goals[agent]:
                edges = _link(draft, edges, node, front + int(draft.vertex[front] == NOT_ENTERED))
            else:
                for edge in range(tables.offsets[vertex], tables.offsets[vertex + 1] + 1):
                    to = tables.targets[edge] if edge < tables.offsets[vertex + 1] else vertex
                    first, last = _times(tables, span, to)
                    allowed = first <= time <= last
                    for constraint in range(len(constraints) if any_edge else 0):
                        here = (
                            constraints[constraint, 0] == agent
                            and constraints[constraint, 1] == time
                        )
                        allowed &= not (
                            here
                            and constraints[constraint, 2] == to
                            and constraints[constraint, 3] == vertex
                        )
                    if allowed:
                        edges = _link(draft, edges, node, draft.ids[draft.slot[to] + time])
    return edges


@leaf
def _append(draft: _Draft, layers: int, edges: int, member: int, mdds: Mdds) -> None:
    """Copy into `mdds` the nodes from which the last can be reached, and their edges."""
    state, last = draft.state, draft.first_node[layers] - 1
    if state[last] == 1:
        state[last] = 2
    for edge in range(edges - 1, -1, -1):
        if state[draft.edges[edge, 1]] == 2:
            state[draft.edges[edge, 0]] = 2
    first_layer = mdds.first_layer[member]
    begins = kept = mdds.first_node[first_layer]
    for layer in range(layers):
        for node in range(draft.first_node[layer], draft.first_node[layer + 1]):
            if state[node] == 2:
                mdds.vertex[kept] = draft.vertex[node]
                mdds.first_next[kept + 1] = 0
                draft.ids[node] = kept
                kept += 1
        mdds.first_node[first_layer + layer + 1] = kept
    mdds.first_layer[member + 1] = first_layer + layers
    used = mdds.first_next[begins]
    for edge in range(edges):
        if state[draft.edges[edge, 1]] == 2:
            mdds.next[used] = draft.ids[draft.edges[edge, 1]]
            mdds.first_next[draft.ids[draft.edges[edge, 0]] + 1] += 1
            used += 1
    for node in range(begins, kept):
        mdds.first_next[node + 1] += mdds.first_next[node]


@leaf
def _reverse_edges(mdds: Mdds) -> None:
    nodes, ends = mdds.first_node[-1], mdds.first_previous
    for node in range(nodes + 1):
        ends[node] = 0
    for edge in range(mdds.first_next[nodes]):
        ends[mdds.next[edge]] += 1
    for node in range(nodes):
        ends[node + 1] += ends[node]
    for node in range(nodes):
        for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
            ends[mdds.next[edge]] -= 1
            mdds.previous[ends[mdds.next[edge]]] = node


@kernel
def build_mdds(
    tables: DistanceTables,
    group: np.ndarray,
    earliest: np.ndarray,
    latest: np.ndarray,
    constraints: np.ndarray,
    margin: int,
    relaxed: bool,
) -> Mdds:
    """The routes of each agent in `group` [m] that arrive from `earliest` to `latest` [n]."""
    inside = np.empty(len(tables.offsets), np.int32)
    layers = nodes = edges = most_nodes = most_edges = 0
    for agent in group:
        span = _span(tables, agent, earliest[agent], latest[agent], margin, relaxed)
        _, own_nodes, own_edges = _measure(tables, span, inside)
        layers += span.latest - span.opens + 3
        nodes, most_nodes = nodes + own_nodes, max(most_nodes, own_nodes)
        edges, most_edges = edges + own_edges, max(most_edges, own_edges)
    if nodes + edges > _MOST_NODES_AND_EDGES:
        raise OutOfRoom
    mdds = Mdds(
        np.empty(len(group), np.int32),
        np.empty(len(group) + 1, np.int32),
        np.empty(layers + 1, np.int32),
        np.empty(nodes, np.int32),
        np.empty(nodes + 1, np.int32),
        np.empty(edges, np.int32),
        np.empty(nodes + 1, np.int32),
        np.empty(edges, np.int32),
    )
    draft = _Draft(
        inside,
        np.empty(len(inside), np.int32),
        np.empty(most_nodes, np.int32),
        np.empty(layers + 1, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty((most_edges, 2), np.int32),
    )
    mdds.first_layer[0] = mdds.first_node[0] = mdds.first_next[0] = 0
    for member in range(len(group)):
        agent = group[member]
        span = _span(tables, agent, earliest[agent], latest[agent], margin, relaxed)
        mdds.first_time[member] = span.opens - 1
        _lay_nodes(tables, span, _measure(tables, span, inside)[0], draft)
        _apply_constraints(span, constraints, draft)
        own_edges = _lay_edges(tables, span, constraints, draft)
        _append(draft, span.latest - span.opens + 3, own_edges, member, mdds)
    _reverse_edges(mdds)
    return mdds


@leaf
def nodes_of(mdds: Mdds, member: int) -> tuple[int, int]:
    """The range of a member's nodes. The first is its root, in the garage."""
    return mdds.first_node[mdds.first_layer[member]], mdds.first_node[mdds.first_layer[member + 1]]


@leaf
def nodes_at(mdds: Mdds, member: int, time: int) -> tuple[int, int]:
    """The range of a member's nodes at `time`, empty outside its layers."""
    layer = mdds.first_layer[member] + time - mdds.first_time[member]
    if not mdds.first_layer[member] <= layer < mdds.first_layer[member + 1]:
        return 0, 0
    return mdds.first_node[layer], mdds.first_node[layer + 1]


@leaf
def last_time(mdds: Mdds, member: int) -> int:
    return mdds.first_time[member] + mdds.first_layer[member + 1] - mdds.first_layer[member] - 1
