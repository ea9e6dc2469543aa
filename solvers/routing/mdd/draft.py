"""The nodes of one MDD while it is built, and what strikes them out."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE, flood
from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import leaf
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.constraints import AGENT, KIND, MUST_BE_AT, NOT_AT, PARKED_BY, TIME, VERTEX
from solvers.routing.mdd.diagram import GONE, NOT_ENTERED
from solvers.routing.mdd.span import Request, Span, layer_at, n_layers, times_on

FORBIDDEN, UNSEEN, REACHED, ON_A_ROUTE = range(4)


class Draft(NamedTuple):
    """One member's nodes and edges before pruning. `first_node` and `vertex` are as in `Mdds`.

    Attributes:
        slot, ids: See `node_at`.
        state: Of each node, from FORBIDDEN to ON_A_ROUTE.
        oncoming: For each node, the vertex from which reserved traffic steps onto it next.
        edges: Pairs of nodes.
        way_home: Scratch [V] for `avoid_dead_ends`.
    """

    slot: np.ndarray
    ids: np.ndarray
    first_node: np.ndarray
    vertex: np.ndarray
    state: np.ndarray
    oncoming: np.ndarray
    edges: np.ndarray
    way_home: np.ndarray


@leaf
def node_at(draft: Draft, vertex: int, time: int) -> int:
    """The node on `vertex` at one of its `times_on`."""
    node: int = draft.ids[draft.slot[vertex] + time]
    return node


@leaf
def lay_nodes(tables: DistanceTables, span: Span, usable: np.ndarray, draft: Draft) -> None:
    """Sort the nodes on the `usable` vertices into layers, by counting."""
    zero, layers, ends = span.opens - 1, n_layers(span), draft.first_node
    for layer in range(layers):
        ends[layer] = int(zero + layer <= span.waits_until) + int(zero + layer >= span.gone_from)
    used = 0
    for vertex in usable:
        first, last = times_on(tables, span, vertex)
        draft.slot[vertex] = used - first
        used += last - first + 1
        for time in range(first, last + 1):
            ends[time - zero] += 1
    for layer in range(1, layers):
        ends[layer] += ends[layer - 1]
    ends[layers] = ends[layers - 1]
    for place in range(len(usable) - 1, -1, -1):
        vertex = usable[place]
        first, last = times_on(tables, span, vertex)
        for time in range(first, last + 1):
            ends[time - zero] -= 1
            draft.vertex[ends[time - zero]] = vertex
            draft.ids[draft.slot[vertex] + time] = ends[time - zero]
    for layer in range(layers):
        if zero + layer >= span.gone_from:
            ends[layer] -= 1
            draft.vertex[ends[layer]] = GONE
        if zero + layer <= span.waits_until:
            ends[layer] -= 1
            draft.vertex[ends[layer]] = NOT_ENTERED
    for node in range(ends[layers]):
        draft.state[node], draft.oncoming[node] = UNSEEN, NOWHERE
    draft.state[0] = REACHED


@leaf
def avoid_traffic(tables: DistanceTables, span: Span, usable: np.ndarray, draft: Draft) -> None:
    """Forbid the nodes that reserved traffic holds, and note where it could be swapped with."""
    traffic = tables.traffic
    if len(traffic.time) == 0:
        return
    for vertex in usable:
        first, last = times_on(tables, span, vertex)
        for visit in range(traffic.first_visit[vertex], traffic.first_visit[vertex + 1]):
            time = traffic.time[visit]
            if first <= time <= last:
                draft.state[node_at(draft, vertex, time)] = FORBIDDEN
            if first <= time - 1 <= last:
                draft.oncoming[node_at(draft, vertex, time - 1)] = traffic.source[visit]


@leaf
def apply_constraints(span: Span, constraints: np.ndarray, draft: Draft) -> None:
    """Forbid the nodes that break a constraint. Edge constraints are left to the edges."""
    layers = n_layers(span)
    for row in range(len(constraints)):
        mine, kind = constraints[row, AGENT] == span.agent, constraints[row, KIND]
        layer = layer_at(span, constraints[row, TIME])
        required = mine and kind == MUST_BE_AT
        if not 0 <= layer < layers:
            if required and not (span.relaxed and layer < 0):
                draft.state[0] = FORBIDDEN
        elif kind == MUST_BE_AT or kind == (NOT_AT if mine else PARKED_BY):
            end = layers if kind == PARKED_BY else layer + 1
            for node in range(draft.first_node[layer], draft.first_node[end]):
                stands_in = span.relaxed and draft.vertex[node] == NOT_ENTERED
                if (draft.vertex[node] == constraints[row, VERTEX]) != required and not stands_in:
                    draft.state[node] = FORBIDDEN


@leaf
def avoid_dead_ends(
    tables: DistanceTables, span: Span, request: Request, draft: Draft, queue: np.ndarray
) -> None:
    """Forbid an open MDD to end where parked agents cut it off from its goal.

    `queue` is scratch [V].
    """
    way_home, constraints, walled = draft.way_home, request.constraints, -1
    for vertex in range(len(way_home)):
        way_home[vertex] = UNREACHABLE
    for agent in request.group:
        if request.latest[agent] != OUT:
            way_home[tables.goals[agent]] = walled
    for row in range(len(constraints)):
        if constraints[row, KIND] == PARKED_BY:
            way_home[constraints[row, VERTEX]] = walled
    flood(tables.backward, tables.goals[span.agent], way_home, queue)
    last = layer_at(span, span.closes)
    for node in range(draft.first_node[last], draft.first_node[last + 1]):
        if draft.vertex[node] >= 0 and way_home[draft.vertex[node]] == UNREACHABLE:
            draft.state[node] = FORBIDDEN
