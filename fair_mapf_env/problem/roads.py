"""Edges as users give them: perhaps one-way, and perhaps several steps long.

A long edge is cut into steps by *inner vertices*, so the searches see nothing but a larger graph:

>>> roads = checked_roads([("a", "b", 3)], one_way=[])
>>> list(roads[0].stops())
['a', ('a', 'b', 1), ('a', 'b', 2), 'b']
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, listed, shown, whole_number
from fair_mapf_env.problem.limits import MAX_EDGES, MAX_VERTICES

Edges = Iterable[Sequence[Any]]
"""Pairs of labels. A third item is a length, in steps."""


class Road(NamedTuple):
    """An edge that takes `length` steps. If it `is_one_way`, it leads only from start to end."""

    start: Hashable
    end: Hashable
    length: int = 1
    is_one_way: bool = False

    def stops(self) -> Iterator[Hashable]:
        """Its vertices in turn, both ends included."""
        yield self.start
        yield from ((self.start, self.end, step) for step in range(1, self.length))
        yield self.end


def checked_length(length: object, name: str) -> int:
    """A whole number of steps from 1 up. 3.0 will do, as files and NetworkX often have that."""
    if isinstance(length, (float, np.floating)) and length.is_integer():
        length = int(length)
    return whole_number(length, f"{name}: the length", 1, MAX_VERTICES)


def checked_roads(edges: Edges, one_way: Edges) -> list[Road]:
    """Each edge once. Two one-way edges of one step, there and back, are one two-way edge."""
    roads: dict[tuple[Hashable, Hashable], Road] = {}
    for kind, given in (("edges", edges), ("one_way", one_way)):
        for number, edge in enumerate(listed(given, kind, MAX_EDGES)):
            name = f"{'one-way ' * (kind == 'one_way')}edge {number}"
            road = _road_of(edge, kind == "one_way", name)
            same, back = roads.get((road.start, road.end)), roads.get((road.end, road.start))
            if same is None and back is not None and not back.is_one_way:
                same = back
            if same is not None and same.length != road.length:
                raise InputError(
                    f"{name} joins {shown(road.start)} and {shown(road.end)} again, with the "
                    f"length {road.length} instead of {same.length}; put a vertex on one of the two"
                )
            if same is None and back is not None and back.length == road.length == 1:
                roads[back.start, back.end] = back._replace(is_one_way=False)
            elif same is None:
                roads[road.start, road.end] = road
    return list(roads.values())


def _road_of(edge: Sequence[Any], is_one_way: bool, name: str) -> Road:
    try:
        start, end, *rest = islice(edge, 4)
        (length,) = rest or (1,)
        hash((start, end))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a pair of hashable labels, and perhaps a length, not {shown(edge)}"
        ) from None
    if start == end:
        raise InputError(
            f"{name} is a loop at {shown(start)}; agents can wait anywhere without one"
        )
    return Road(start, end, checked_length(length, name) if rest else 1, is_one_way)


def with_inner_vertices(junctions: Iterable[Hashable], roads: list[Road]) -> dict[Hashable, int]:
    """The number of every vertex: the `junctions` first, and then each road's inner ones."""
    indices = {label: index for index, label in enumerate(junctions)}
    if (total := len(indices) + sum(road.length - 1 for road in roads)) > MAX_VERTICES:
        raise LimitError(
            f"the graph has {total:,} vertices, counting one for each step of a long edge, which "
            f"is above the limit of {MAX_VERTICES:,}"
        )
    for start, end, length, _ in roads:
        for step in range(1, length):
            if (inner := (start, end, step)) in indices:
                raise InputError(
                    f"the vertex {shown(inner)} has the label of a long edge's inner one"
                )
            indices[inner] = len(indices)
    return indices


def positions_along(
    positions: Mapping[Hashable, Sequence[float]], junctions: Iterable[Hashable], roads: list[Road]
) -> np.ndarray:
    """Each vertex's (x, y) [V, 2], with the inner ones spread evenly along their roads."""
    if not isinstance(positions, Mapping):
        raise InputError(f"positions must map each vertex to its (x, y), not {shown(positions)}")
    points = {label: _point(positions, label) for label in junctions}
    inner = [
        np.linspace(points[road.start], points[road.end], road.length + 1)[1:-1]
        for road in roads
        if road.length > 1
    ]
    placed = np.concatenate([np.array(list(points.values()), float), *inner])
    placed.flags.writeable = False
    return placed


def _point(positions: Mapping[Hashable, Sequence[float]], label: Hashable) -> tuple[float, float]:
    if label not in positions:
        raise InputError(f"positions has nothing for the vertex {shown(label)}")
    try:
        x, y = positions[label]
        if all(isinstance(each, Real) and abs(each) < 1e100 for each in (x, y)):
            return float(x), float(y)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the position of {shown(label)} must be two finite numbers, not {shown(positions[label])}"
    )
