"""Building MDDs: lay out the nodes that distances allow, strike some out, keep those on a route."""

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.clock import OutOfRoom
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.constraints import AGENT, KIND, TIME, VERTEX
from solvers.routing.mdd.diagram import GONE, NOT_ENTERED, Mdds
from solvers.routing.mdd.draft import (
    FORBIDDEN,
    ON_A_ROUTE,
    REACHED,
    Draft,
    apply_constraints,
    avoid_dead_ends,
    avoid_traffic,
    lay_nodes,
    node_at,
)
from solvers.routing.mdd.span import Request, Span, measure, n_layers, span_of, times_on

_MOST_NODES_AND_EDGES = 2**26


@leaf
def _link(draft: Draft, edges: int, node: int, onward: int) -> int:
    if draft.state[onward] == FORBIDDEN:
        return edges
    draft.state[onward] = REACHED
    draft.edges[edges, 0], draft.edges[edges, 1] = node, onward
    return edges + 1


@leaf
def _forbids_move(constraints: np.ndarray, agent: int, time: int, source: int, to: int) -> bool:
    for row in range(len(constraints)):
        applies = constraints[row, AGENT] == agent and constraints[row, TIME] == time
        if applies and constraints[row, VERTEX] == to and constraints[row, KIND] == source:
            return True
    return False


@leaf
def _furthest_before(tables: DistanceTables, agent: int, vertex: int) -> int:
    """How far from its start an agent can be a step before `vertex`.

    Until that many steps after an MDD opens, a route that entered sooner can come from outside it.
    """
    offsets, sources = tables.backward
    furthest = tables.from_start[agent, vertex] + 1
    for edge in range(offsets[vertex], offsets[vertex + 1]):
        if tables.from_start[agent, sources[edge]] < UNREACHABLE:
            furthest = max(furthest, tables.from_start[agent, sources[edge]])
    return int(furthest)


@leaf
def _lay_edges(tables: DistanceTables, span: Span, constraints: np.ndarray, draft: Draft) -> int:
    """List the edges out of every node that can be reached, in node order; returns how many."""
    agent, goal, edges = span.agent, tables.goals[span.agent], 0
    offsets, targets = tables.forward
    for layer in range(n_layers(span) - 1):
        time, front = span.opens + layer, draft.first_node[layer + 1]
        constrained = False
        for row in range(len(constraints)):
            applies = constraints[row, AGENT] == agent and constraints[row, TIME] == time
            constrained |= applies and constraints[row, KIND] >= 0
        for node in range(draft.first_node[layer], front):
            vertex = draft.vertex[node]
            if draft.state[node] != REACHED:
                continue
            if vertex == GONE or (vertex == goal and not tables.parks) or time > span.closes:
                edges = _link(draft, edges, node, front + int(draft.vertex[front] == NOT_ENTERED))
            elif vertex == NOT_ENTERED:
                for onward in range(front, draft.first_node[layer + 2]):
                    to = draft.vertex[onward]
                    enters = to == NOT_ENTERED or to == tables.starts[agent]
                    if span.relaxed and to >= 0:
                        enters |= time - span.opens <= _furthest_before(tables, agent, to)
                    if enters:
                        edges = _link(draft, edges, node, onward)
            else:
                for edge in range(offsets[vertex], offsets[vertex + 1] + 1):
                    to = targets[edge] if edge < offsets[vertex + 1] else vertex
                    first, last = times_on(tables, span, to)
                    if not first <= time <= last or to == draft.oncoming[node]:
                        continue
                    if not (constrained and _forbids_move(constraints, agent, time, vertex, to)):
                        edges = _link(draft, edges, node, node_at(draft, to, time))
    return edges


@leaf
def _append(draft: Draft, layers: int, edges: int, member: int, mdds: Mdds) -> None:
    """Copy into `mdds` the nodes from which the last can be reached, and their edges."""
    state, last = draft.state, draft.first_node[layers] - 1
    if state[last] == REACHED:
        state[last] = ON_A_ROUTE
    for edge in range(edges - 1, -1, -1):
        if state[draft.edges[edge, 1]] == ON_A_ROUTE:
            state[draft.edges[edge, 0]] = ON_A_ROUTE
    first_layer = mdds.first_layer[member]
    begins = kept = mdds.first_node[first_layer]
    for layer in range(layers):
        for node in range(draft.first_node[layer], draft.first_node[layer + 1]):
            if state[node] == ON_A_ROUTE:
                mdds.vertex[kept] = draft.vertex[node]
                mdds.first_next[kept + 1] = 0
                draft.ids[node] = kept
                kept += 1
        mdds.first_node[first_layer + layer + 1] = kept
    mdds.first_layer[member + 1] = first_layer + layers
    used = mdds.first_next[begins]
    for edge in range(edges):
        if state[draft.edges[edge, 1]] == ON_A_ROUTE:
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
def build_mdds(tables: DistanceTables, request: Request) -> Mdds:
    """The MDD of each member of `request.group`. Raises `OutOfRoom` if they are too large."""
    members, size = len(request.group), len(tables.forward.offsets)
    usable, counts = np.empty((members, size), np.int32), np.empty(members, np.int64)
    layers = nodes = edges = most_nodes = most_edges = 0
    for member in range(members):
        span = span_of(tables, request, request.group[member])
        counts[member], own_nodes, own_edges = measure(tables, span, usable[member])
        layers += n_layers(span)
        nodes, most_nodes = nodes + own_nodes, max(most_nodes, own_nodes)
        edges, most_edges = edges + own_edges, max(most_edges, own_edges)
    if nodes + edges > _MOST_NODES_AND_EDGES:
        raise OutOfRoom
    mdds = Mdds(
        np.empty(members, np.int32),
        np.empty(members + 1, np.int32),
        np.empty(layers + 1, np.int32),
        np.empty(nodes, np.int32),
        np.empty(nodes + 1, np.int32),
        np.empty(edges, np.int32),
        np.empty(nodes + 1, np.int32),
        np.empty(edges, np.int32),
    )
    draft = Draft(
        np.empty(size, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty(layers + 1, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty(most_nodes, np.int32),
        np.empty((most_edges, 2), np.int32),
        np.empty(size, np.int32),
    )
    mdds.first_layer[0] = mdds.first_node[0] = mdds.first_next[0] = 0
    for member in range(members):
        span = span_of(tables, request, request.group[member])
        mdds.first_time[member] = span.opens - 1
        vertices = usable[member, : counts[member]]
        lay_nodes(tables, span, vertices, draft)
        avoid_traffic(tables, span, vertices, draft)
        apply_constraints(span, request.constraints, draft)
        if tables.parks and span.latest == OUT:
            avoid_dead_ends(tables, span, request, draft, usable[member])
        own_edges = _lay_edges(tables, span, request.constraints, draft)
        _append(draft, n_layers(span), own_edges, member, mdds)
    _reverse_edges(mdds)
    return mdds
