"""Mutex propagation, which settles rectangle, corridor and target conflicts by one rule.

After Zhang et al., *Multi-agent path finding with mutex propagation* (2020). Two nodes of one
time, one from each of two MDDs, are mutex if the agents conflict there, or if every way of
reaching them conflicts. A layer in which all pairs are mutex proves that the two cannot both keep
their windows. That holds on any graph and under all rules.

Where two agents cross an open map, half of all pairs are mutex. So a layer is a matrix of bits,
set for the pairs that are *not* mutex. A step of the agent of the rows is an OR of whole rows. The
matrix is then transposed for the other's step, so the two take turns to have the rows.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.routing.mdd.bits import WORD, BitMatrix, flip_bit, get_bit, transpose, words_for
from solvers.routing.mdd.diagram import Mdds, last_time, nodes_at

_MOST_WORDS_SWEPT = 2**26
_MOST_WORDS_KEPT = 2**22
_NO_NODES = np.zeros(0, np.bool_)


def surely_conflict(mdds: Mdds, one: int, other: int) -> bool:
    """Whether no routes of the two members avoid each other. Huge MDDs get a False."""
    return _propagate(mdds, one, other, _NO_NODES)


def mark_unusable(mdds: Mdds, one: int, other: int, unusable: np.ndarray) -> bool:
    """Like `surely_conflict`, and also mark the nodes that no such routes pass through."""
    return _propagate(mdds, one, other, unusable)


class _Layer(NamedTuple):
    """The pairs of one time: a row for each node from `first`, a column from `other_first`."""

    first: int
    other_first: int
    columns: int
    pairs: BitMatrix


class _Edges(NamedTuple):
    """Node v is joined to `ends[first[v]:first[v + 1]]`."""

    first: np.ndarray
    ends: np.ndarray


@leaf
def _shape(mdds: Mdds, one: int, other: int, time: int) -> tuple[int, int, int, int]:
    """The first node and the count of the rows at `time`, and the same of the columns."""
    first, end = nodes_at(mdds, other if time % 2 else one, time)
    other_first, other_end = nodes_at(mdds, one if time % 2 else other, time)
    # Adding 0 widens the numbers to the 64 bits that a `_Layer` holds.
    return first + 0, end - first, other_first + 0, other_end - other_first


@leaf
def _step_rows(back: _Edges, old: BitMatrix, old_first: int, new: BitMatrix, first: int) -> None:
    """Make each new node's row the union of the rows of the nodes before it."""
    for row in range(new.rows):
        into = new.at + row * new.stride
        for word in range(new.stride):
            new.data[into + word] = 0
        for edge in range(back.first[first + row], back.first[first + row + 1]):
            source = old.at + (back.ends[edge] - old_first) * old.stride
            for word in range(new.stride):
                new.data[into + word] |= old.data[source + word]


@leaf
def _needs_a_swap(vertex: np.ndarray, back: _Edges, before: _Layer, node: int, other: int) -> bool:
    """Whether a row's node and a column's can be reached together only by swapping."""
    for edge in range(back.first[node], back.first[node + 1]):
        for other_edge in range(back.first[other], back.first[other + 1]):
            source, other_source = back.ends[edge], back.ends[other_edge]
            swap = vertex[source] == vertex[other] and vertex[other_source] == vertex[node]
            row, column = other_source - before.first, source - before.other_first
            if not swap and get_bit(before.pairs, row, column):
                return False
    return True


@leaf
def _strike_conflicts(
    vertex: np.ndarray, back: _Edges, ahead: _Edges, before: _Layer, layer: _Layer
) -> None:
    """Clear the pairs that share a vertex or need a swap. Nodes are in order of their vertices."""
    column = old_row = 0
    for row in range(layer.pairs.rows):
        node = layer.first + row
        if vertex[node] < 0:
            continue
        while column < layer.columns - 1 and vertex[layer.other_first + column] < vertex[node]:
            column += 1
        if vertex[layer.other_first + column] == vertex[node] and get_bit(layer.pairs, row, column):
            flip_bit(layer.pairs, row, column)
        while old_row < before.pairs.rows - 1 and vertex[before.first + old_row] < vertex[node]:
            old_row += 1
        left = before.first + old_row
        if vertex[left] != vertex[node]:
            continue
        for edge in range(ahead.first[left], ahead.first[left + 1]):
            other = ahead.ends[edge]
            possible = vertex[other] >= 0 and get_bit(layer.pairs, row, other - layer.other_first)
            if possible and _needs_a_swap(vertex, back, before, node, other):
                flip_bit(layer.pairs, row, other - layer.other_first)


@leaf
def _advance(
    mdds: Mdds, forward: bool, before: _Layer, layer: _Layer, scratch: np.ndarray, room: int
) -> None:
    """Fill in `layer`, a step on from `before`. `scratch` has 64 words and twice `room`."""
    back, ahead = _Edges(mdds.first_previous, mdds.previous), _Edges(mdds.first_next, mdds.next)
    if not forward:
        back, ahead = ahead, back
    moved = BitMatrix(scratch, WORD, layer.columns, before.pairs.stride)
    turned = BitMatrix(scratch, WORD + room, before.columns, layer.pairs.stride)
    _step_rows(back, before.pairs, before.first, moved, layer.other_first)
    transpose(moved, turned, scratch)
    _step_rows(back, turned, before.other_first, layer.pairs, layer.first)
    _strike_conflicts(mdds.vertex, back, ahead, before, layer)


@leaf
def _mark(
    layer: _Layer, kept: np.ndarray, at: int, scratch: np.ndarray, unusable: np.ndarray
) -> None:
    """Mark the nodes that have no pair that is both in `layer` and in `kept[at:]`."""
    pairs = layer.pairs
    for word in range(pairs.stride):
        scratch[word] = 0
    for row in range(pairs.rows):
        partners = 0
        for word in range(pairs.stride):
            place = row * pairs.stride + word
            both = pairs.data[pairs.at + place] & kept[at + place]
            partners |= both
            scratch[word] |= both
        unusable[layer.first + row] |= partners == 0
    for column in range(layer.columns):
        partnered = get_bit(BitMatrix(scratch, 0, 1, pairs.stride), 0, column)
        unusable[layer.other_first + column] |= not partnered


@kernel
def _propagate(mdds: Mdds, one: int, other: int, unusable: np.ndarray) -> bool:
    """Sweep forward, and if there are `unusable` nodes to mark, also backward."""
    begins = max(mdds.first_time[one], mdds.first_time[other])
    ends = min(last_time(mdds, one), last_time(mdds, other))
    widest = other_widest = total = 0
    for time in range(begins, ends + 1):
        first, end = nodes_at(mdds, one, time)
        other_first, other_end = nodes_at(mdds, other, time)
        widest, other_widest = max(widest, end - first), max(other_widest, other_end - other_first)
        _, rows, _, columns = _shape(mdds, one, other, time)
        total += rows * words_for(columns)
    room = WORD * words_for(widest) * words_for(other_widest)
    if room == 0 or room > _MOST_WORDS_KEPT or total > _MOST_WORDS_SWEPT:
        return False
    marking = len(unusable) > 0 and total <= _MOST_WORDS_KEPT
    data, scratch = np.empty(2 * room, np.int64), np.empty(WORD + 2 * room, np.int64)
    kept, at = np.empty(total if marking else 0, np.int64), 0
    for sweep in range(2 if marking else 1):
        before = _Layer(0, 0, 0, BitMatrix(data, 0, 0, 0))
        for step in range(ends - begins + 1):
            time = ends - step if sweep else begins + step
            first, rows, other_first, columns = _shape(mdds, one, other, time)
            pairs = BitMatrix(data, step % 2 * room, rows, words_for(columns))
            layer = _Layer(first, other_first, columns, pairs)
            size, any_pair = rows * pairs.stride, 0
            if step > 0:
                _advance(mdds, sweep == 0, before, layer, scratch, room)
            else:
                # At either end of their common time one of the two is off the map.
                for place in range(size):
                    data[place] = 0
                for pair in range(rows * columns):
                    flip_bit(pairs, pair // columns, pair % columns)
            for place in range(size):
                any_pair |= data[pairs.at + place]
            if any_pair == 0:
                return True
            if sweep:
                at -= size
                _mark(layer, kept, at, scratch, unusable)
            elif marking:
                for place in range(size):
                    kept[at + place] = data[pairs.at + place]
                at += size
            before = layer
    return False
