"""Breadth-first search over integer vertices."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf

UNREACHABLE = 2**30


class Adjacency(NamedTuple):
    """One step from vertex v leads to `targets[offsets[v]:offsets[v + 1]]`. Both are int32.

    A graph has one for steps with its edges, and one for steps against them. A flood along the
    first gives the distances *from* a vertex, and along the second those *to* it.
    """

    offsets: np.ndarray
    targets: np.ndarray

    def of(self, vertex: int) -> np.ndarray:
        """The vertices to which one step leads from `vertex`. Kernels cannot call this."""
        return self.targets[self.offsets[vertex] : self.offsets[vertex + 1]]

    @property
    def sources(self) -> np.ndarray:
        """The vertex from which each of `targets` is reached."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


def adjacency_of(sources: np.ndarray, targets: np.ndarray, n_vertices: int) -> Adjacency:
    """The steps from `sources` to `targets` [m], each once, and each vertex's in rising order."""
    sources, targets = np.divmod(
        np.unique(sources.astype(np.int64) * n_vertices + targets), n_vertices
    )
    offsets = np.searchsorted(sources, np.arange(n_vertices + 1))
    return Adjacency(offsets.astype(np.int32), targets.astype(np.int32))


@leaf
def edge_between(graph: Adjacency, source: int, target: int) -> int:
    """The place of an edge in `graph.targets`, or one past the end if there is no such edge."""
    for edge in range(graph.offsets[source], graph.offsets[source + 1]):
        if graph.targets[edge] == target:
            return edge
    return len(graph.targets)


@leaf
def flood(graph: Adjacency, source: int, dist: np.ndarray, queue: np.ndarray) -> int:
    """Write the distances from `source` into `dist` [V], which holds UNREACHABLE on entry.

    Returns how many vertices were reached; they are at the front of `queue` [V], nearest first.
    """
    dist[source] = 0
    queue[0] = source
    head, tail = 0, 1
    while head < tail < len(queue):
        vertex = np.uint32(queue[head])
        head += 1
        further = dist[vertex] + 1
        for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            # Whether a neighbour is new cannot be predicted, so it decides no branch.
            neighbour = np.uint32(graph.targets[np.uint32(edge)])
            known = dist[neighbour]
            dist[neighbour] = min(known, further)
            if tail < len(queue):
                queue[np.uint32(tail)] = neighbour
            tail += int(known == UNREACHABLE)
    return tail


@kernel
def fill_distances(graph: Adjacency, sources: np.ndarray, tables: np.ndarray) -> None:
    """Write the distances from each of `sources` [n] into the first rows of `tables` [n, V]."""
    queue = np.empty(tables.shape[1], np.int32)
    for row in range(len(sources)):
        for vertex in range(len(queue)):
            tables[row, vertex] = UNREACHABLE
        flood(graph, sources[row], tables[row], queue)


def distance_tables(graph: Adjacency, sources: np.ndarray) -> np.ndarray:
    """Distances [n, V] from each of `sources` [n]."""
    tables = np.empty((len(sources), len(graph.offsets) - 1), np.int32)
    fill_distances(graph, np.array(sources, np.int32), tables)
    return tables


@kernel
def component_labels(graph: Adjacency) -> np.ndarray:
    """For each vertex [V], the lowest vertex that it is connected to."""
    size = len(graph.offsets) - 1
    labels = np.empty(size, np.int32)
    queue = np.empty(size, np.int32)
    for vertex in range(size):
        labels[vertex] = UNREACHABLE
    for vertex in range(size):
        if labels[vertex] == UNREACHABLE:
            for place in range(flood(graph, vertex, labels, queue)):
                labels[queue[place]] = vertex
    return labels


@kernel
def strong_component_labels(forward: Adjacency, backward: Adjacency) -> np.ndarray:
    """For each vertex [V], one vertex that stands for all that it can reach and be reached from.

    This is Kosaraju's algorithm: floods backward, from whatever a depth-first search left last.
    """
    size, depth, done = len(forward.offsets) - 1, 0, 0
    labels, next_edge = np.empty(size, np.int32), np.empty(size, np.int32)
    stack, finished = np.empty(size, np.int32), np.empty(size, np.int32)
    for vertex in range(size):
        labels[vertex], next_edge[vertex] = UNREACHABLE, -1
    for root in range(size):
        if next_edge[root] < 0:
            stack[0], next_edge[root], depth = root, forward.offsets[root], 1
        while depth:
            here = stack[depth - 1]
            if next_edge[here] == forward.offsets[here + 1]:
                finished[done], done, depth = here, done + 1, depth - 1
                continue
            to = forward.targets[next_edge[here]]
            next_edge[here] += 1
            if next_edge[to] < 0:
                stack[depth], next_edge[to], depth = to, forward.offsets[to], depth + 1
    for last in range(size - 1, -1, -1):
        if labels[finished[last]] == UNREACHABLE:
            for place in range(flood(backward, finished[last], labels, stack)):
                # A later flood neither passes nor changes an entry below 0.
                labels[stack[place]] = -1 - finished[last]
    for vertex in range(size):
        labels[vertex] = -1 - labels[vertex]
    return labels
