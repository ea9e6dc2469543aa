"""A group's routes as a formula: a variable for each node, true if the agent passes through it."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.clock import OutOfRoom
from solvers.routing.mdd import Mdds, last_time, nodes_at

# Literal 2v says that node v is taken, and 2v + 1 that it is not. A clause in the arena is its
# size, the members it was derived from, the next clause on each of two watch lists, and literals.
SIZE, ORIGIN, WATCH, LITERALS = 0, 1, 2, 4

# Rows of `Formula.nodes`: the layer, the member, and the next node on the same vertex and time.
LAYER, MEMBER, RING = 0, 1, 2

_ROOM_TO_LEARN = 2**20
_LARGEST_ARENA = 2**26


class Formula(NamedTuple):
    """Clauses in `arena[:size]`. That a node excludes its layer, its ring and the nodes
    `excluded[first_excluded[v]:first_excluded[v + 1]]` is left implicit."""

    nodes: np.ndarray
    first_excluded: np.ndarray
    excluded: np.ndarray
    arena: np.ndarray
    size: int


@leaf
def _close(arena: np.ndarray, clause: int, end: int) -> int:
    arena[clause + SIZE], arena[clause + ORIGIN] = end - clause - LITERALS, 0
    return end


@leaf
def _route_clauses(mdds: Mdds, nodes: np.ndarray, arena: np.ndarray) -> int:
    """Each layer has a node, and each node has one before it and one after. Returns the size."""
    size = 0
    for layer in range(len(mdds.first_node) - 1):
        first, end = mdds.first_node[layer], mdds.first_node[layer + 1]
        for node in range(first, end):
            arena[size + LITERALS + node - first] = 2 * node
        size = _close(arena, size, size + LITERALS + end - first)
    for starts, links in ((mdds.first_next, mdds.next), (mdds.first_previous, mdds.previous)):
        for node in range(mdds.first_node[-1]):
            first, end = starts[node], starts[node + 1]
            if first == end:
                continue
            layer = nodes[LAYER, links[first]]
            if end - first < mdds.first_node[layer + 1] - mdds.first_node[layer]:
                arena[size + LITERALS] = 2 * node + 1
                for edge in range(first, end):
                    arena[size + LITERALS + 1 + edge - first] = 2 * links[edge]
                size = _close(arena, size, size + LITERALS + 1 + end - first)
    return size


@leaf
def _swap_clauses(
    mdds: Mdds, node: int, ring: np.ndarray, heads: np.ndarray, arena: np.ndarray, size: int
) -> int:
    """Forbid swaps between `node` and those of earlier members, at `heads` [V], of its time.

    Past the arena's end the clauses are only counted. Returns the new size.
    """
    for edge in range(mdds.first_next[node], mdds.first_next[node + 1]):
        onward = mdds.next[edge]
        to = mdds.vertex[onward]
        if to < 0 or to == mdds.vertex[node] or heads[to] < 0:
            continue
        other = heads[to]
        while True:
            for back in range(mdds.first_next[other], mdds.first_next[other + 1]):
                if mdds.vertex[mdds.next[back]] == mdds.vertex[node]:
                    if size + LITERALS + 4 <= len(arena):
                        first = size + LITERALS
                        arena[first], arena[first + 1] = 2 * node + 1, 2 * onward + 1
                        arena[first + 2], arena[first + 3] = 2 * other + 1, 2 * mdds.next[back] + 1
                        _close(arena, size, size + LITERALS + 4)
                    size += LITERALS + 4
            other = ring[other]
            if other == heads[to]:
                break
    return size


@leaf
def _conflict_clauses(
    mdds: Mdds, ring: np.ndarray, heads: np.ndarray, arena: np.ndarray, size: int
) -> int:
    """Ring together the nodes on one vertex and time, and forbid swaps. Returns the new size."""
    members = len(mdds.first_time)
    begins, ends = mdds.first_time[0], last_time(mdds, 0)
    for member in range(members):
        begins, ends = min(begins, mdds.first_time[member]), max(ends, last_time(mdds, member))
    for time in range(begins, ends + 1):
        for member in range(members):
            first, end = nodes_at(mdds, member, time)
            for node in range(first, end):
                if mdds.vertex[node] >= 0:
                    size = _swap_clauses(mdds, node, ring, heads, arena, size)
            for node in range(first, end):
                vertex, ring[node] = mdds.vertex[node], node
                if vertex >= 0 and heads[vertex] >= 0:
                    ring[node], ring[heads[vertex]] = ring[heads[vertex]], node
                elif vertex >= 0:
                    heads[vertex] = node
        for member in range(members):
            first, end = nodes_at(mdds, member, time)
            for node in range(first, end):
                heads[max(0, mdds.vertex[node])] = -1
    return size


@leaf
def _index_pairs(pairs: np.ndarray, ends: np.ndarray, excluded: np.ndarray) -> None:
    for node in range(len(ends)):
        ends[node] = 0
    for pair in range(len(pairs)):
        ends[pairs[pair, 0]] += 1
        ends[pairs[pair, 1]] += 1
    for node in range(1, len(ends)):
        ends[node] += ends[node - 1]
    for pair in range(len(pairs)):
        for side in range(2):
            ends[pairs[pair, side]] -= 1
            excluded[ends[pairs[pair, side]]] = pairs[pair, 1 - side]


@kernel
def encode(mdds: Mdds, pairs: np.ndarray, n_vertices: int) -> Formula:
    """The formula of conflict-free routes through `mdds`, helped by the mutex `pairs` [m, 2]."""
    count, layers = mdds.first_node[-1], len(mdds.first_node) - 1
    nodes = np.empty((3, count), np.int32)
    for member in range(len(mdds.first_time)):
        for layer in range(mdds.first_layer[member], mdds.first_layer[member + 1]):
            for node in range(mdds.first_node[layer], mdds.first_node[layer + 1]):
                nodes[LAYER, node], nodes[MEMBER, node] = layer, member
    first_excluded, excluded = np.empty(count + 1, np.int32), np.empty(2 * len(pairs), np.int32)
    _index_pairs(pairs, first_excluded, excluded)
    heads = np.empty(n_vertices, np.int32)
    for vertex in range(n_vertices):
        heads[vertex] = -1
    size = (layers + 2 * count) * LITERALS + 3 * count + 2 * mdds.first_next[count]
    # The swaps are not counted beforehand, so a first guess at the arena may prove too small.
    while True:
        if size > _LARGEST_ARENA:
            raise OutOfRoom
        arena = np.empty(size + 2 * (_ROOM_TO_LEARN + 4 * count), np.int64)
        size = _conflict_clauses(
            mdds, nodes[RING], heads, arena, _route_clauses(mdds, nodes, arena)
        )
        if size + _ROOM_TO_LEARN + 4 * count <= len(arena):
            return Formula(nodes, first_excluded, excluded, arena, size)
