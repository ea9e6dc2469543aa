"""Pairs of nodes that two agents cannot hold together.

After Zhang et al., *Multi-agent path finding with mutex propagation* (2020). Two nodes of one
time are mutex if the agents conflict there, or if every way of reaching them conflicts. A layer in
which all pairs are mutex proves that the two cannot both keep their windows. This one rule covers
rectangles, corridors and shared ends, on any graph, and assumes nothing about the garage.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.routing.mdd import Mdds, last_time, nodes_at

_MOST_PAIRS_IN_A_LAYER = 2**22
_MOST_WORK = 2**21


class _Layer(NamedTuple):
    """Two members' node ranges at one time. `marks` says which of their pairs were examined."""

    first: int
    end: int
    other_first: int
    other_end: int
    marks: np.ndarray
    stamp: int


@leaf
def _place(layer: _Layer, node: int, other: int) -> int:
    return (node - layer.first) * (layer.other_end - layer.other_first) + other - layer.other_first


@leaf
def _examine(
    mdds: Mdds,
    back: tuple[np.ndarray, np.ndarray],
    before: _Layer,
    layer: _Layer,
    node: int,
    other: int,
    pairs: np.ndarray,
    count: int,
) -> int:
    """Mark a pair with `stamp`, or `stamp + 1` and list it if mutex. Returns the new count."""
    place = _place(layer, node, other)
    if layer.marks[place] >= layer.stamp:
        return count
    layer.marks[place] = layer.stamp
    here, there = mdds.vertex[node], mdds.vertex[other]
    if here != there or here < 0:
        first, sources = back
        for edge in range(first[node], first[node + 1]):
            source = sources[edge]
            may_swap = here >= 0 and there >= 0 and mdds.vertex[source] == there
            for other_edge in range(first[other], first[other + 1]):
                other_source = sources[other_edge]
                if before.marks[_place(before, source, other_source)] != before.stamp + 1 and not (
                    may_swap and mdds.vertex[other_source] == here
                ):
                    return count
    layer.marks[place] += 1
    pairs[count, 0], pairs[count, 1] = node, other
    return count + 1


@leaf
def _advance(
    mdds: Mdds,
    back: tuple[np.ndarray, np.ndarray],
    ahead: tuple[np.ndarray, np.ndarray],
    before: _Layer,
    layer: _Layer,
    pairs: np.ndarray,
    old: int,
    count: int,
) -> int:
    """List the mutex pairs of `layer`, given those before it in `pairs[old:count]`.

    Only a pair that shares a vertex, follows a mutex pair or follows a swap can be mutex.
    """
    first, onward = ahead
    for pair in range(old, count):
        for edge in range(first[pairs[pair, 0]], first[pairs[pair, 0] + 1]):
            for other_edge in range(first[pairs[pair, 1]], first[pairs[pair, 1] + 1]):
                node, other = onward[edge], onward[other_edge]
                count = _examine(mdds, back, before, layer, node, other, pairs, count)
    node, source = layer.first, before.first
    for other in range(layer.other_first, layer.other_end):
        vertex = mdds.vertex[other]
        if vertex < 0:
            continue
        while node < layer.end - 1 and mdds.vertex[node] < vertex:
            node += 1
        if mdds.vertex[node] == vertex:
            count = _examine(mdds, back, before, layer, node, other, pairs, count)
        while source < before.end - 1 and mdds.vertex[source] < vertex:
            source += 1
        if mdds.vertex[source] == vertex:
            for edge in range(first[source], first[source + 1]):
                count = _examine(mdds, back, before, layer, onward[edge], other, pairs, count)
    return count


@kernel
def mutexes(mdds: Mdds, one: int, other: int, forward: bool) -> tuple[bool, np.ndarray]:
    """Whether two members surely conflict, and the mutex pairs of nodes [m, 2] that were found.

    Pairs cannot be reached together if `forward`, and otherwise cannot finish together. On huge
    graphs the work is cut short, which only leaves pairs unfound.
    """
    begins = max(mdds.first_time[one], mdds.first_time[other])
    ends = min(last_time(mdds, one), last_time(mdds, other))
    widest = total = 0
    for time in range(begins, ends + 1):
        first, end = nodes_at(mdds, one, time)
        other_first, other_end = nodes_at(mdds, other, time)
        widest = max(widest, (end - first) * (other_end - other_first))
        total += (end - first) * (other_end - other_first)
    if widest == 0 or widest > _MOST_PAIRS_IN_A_LAYER:
        return False, np.empty((0, 2), np.int32)
    pairs = np.empty((min(total, _MOST_WORK + widest), 2), np.int32)
    marks = np.empty((2, widest), np.int32)
    for place in range(widest):
        marks[0, place] = marks[1, place] = -1
    back, ahead = (mdds.first_previous, mdds.previous), (mdds.first_next, mdds.next)
    if not forward:
        back, ahead = ahead, back
    before = _Layer(0, 0, 0, 0, marks[0], 0)
    old = count = 0
    for step in range(ends - begins + 1):
        time = begins + step if forward else ends - step
        first, end = nodes_at(mdds, one, time)
        other_first, other_end = nodes_at(mdds, other, time)
        layer = _Layer(first, end, other_first, other_end, marks[step % 2], 2 * step)
        # At the first common time one of the two is off the map, so nothing is mutex.
        if step > 0:
            old, count = count, _advance(mdds, back, ahead, before, layer, pairs, old, count)
        if count - old == (end - first) * (other_end - other_first):
            return True, pairs[:count]
        if count > _MOST_WORK:
            break
        before = layer
    return False, pairs[:count]
