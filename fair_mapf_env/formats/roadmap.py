"""From the vertices and lanes that a site's file lists to a graph in steps."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.formats.crossings import crossings
from fair_mapf_env.formats.parsing.decimals import parse_finite
from fair_mapf_env.formats.parsing.source import Source, listing, quote
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.limits import MAX_VERTICES

Position = tuple[float, float]
Lane = tuple[Vertex, Vertex]

_CROSSINGS_NAMED = 3


def point_of(pair: Any) -> Position:
    """The position that a list begins with."""
    if not isinstance(pair, list) or len(pair) < 2:
        raise InputError(f"a position must be two numbers, x and y, not {quote(pair)}")
    return parse_finite(pair[0], "x"), parse_finite(pair[1], "y")


def chosen_levels(source: Source, names: Iterable[str], kind: str) -> list[str]:
    """All of `names`, or the one of `FILE#NAME`. `kind` is the format's word, such as "level"."""
    names = list(names)
    if source.part is not None and source.part not in names:
        raise InputError(f"it has no {kind} {quote(source.part)}, only {listing(names)}")
    if source.part is None and len(names) > 1:
        source.warn(
            f"its {kind}s {listing(names)} are all read, and share one plane in pictures; "
            f"add #{names[0]} to the file's name for that one alone"
        )
    return names if source.part is None else [source.part]


class RoadmapDraft:
    """Gathers what a reader finds. `graph` then makes the graph, and says what it cannot hold."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._points: dict[Vertex, Position | None] = {}
        self._levels: dict[Vertex, str] = {}
        self._metres: dict[Lane, float | None] = {}
        self._dropped: set[str] = set()

    def __contains__(self, name: Vertex) -> bool:
        return name in self._points

    def add_vertex(self, name: Vertex, point: Position | None, level: str = "") -> None:
        """Lanes on different levels do not cross."""
        if name in self:
            raise InputError(f"two vertices are called {quote(name)}; rename one")
        self._points[name], self._levels[name] = point, level

    def add_lane(self, start: Vertex, end: Vertex, metres: float | None = None) -> None:
        """One direction of a lane. Without `metres` it is as long as the straight line."""
        if strangers := [name for name in (start, end) if name not in self]:
            raise InputError(f"a lane ends at {quote(strangers[0])}, which is not a listed vertex")
        if metres is not None and metres < 0:
            raise InputError(f"a lane has the negative length {metres:g}")
        if metres is None and (one := self._points[start]) and (other := self._points[end]):
            metres = math.dist(one, other)
        # Agents can wait anywhere without a loop, and of parallel lanes they take the shortest.
        if start != end:
            known = (self._metres.get((start, end)), metres)
            self._metres[start, end] = min((m for m in known if m is not None), default=None)

    def drop(self, *features: str) -> None:
        """Remember that the file has something, such as "doors", that a graph cannot hold."""
        self._dropped.update(features)

    def drop_any(self, facts: Mapping[str, Any], features: Mapping[str, str]) -> None:
        """`drop` the feature of each key that `facts` set to more than nothing."""
        unset: tuple[object, ...] = (None, "", "0", "0.0", "false", False, [], {})
        self.drop(*(name for key, name in features.items() if facts.get(key) not in unset))

    def graph(self) -> Graph:
        """A lane that is listed in each direction is one two-way lane, on which nobody passes."""
        lanes: dict[Lane, float | None] = {}
        for (start, end), metres in self._metres.items():
            if (end, start) not in lanes:
                lanes[start, end] = metres
            elif (back := lanes[end, start]) is not None and metres is not None:
                lanes[end, start] = max(back, metres)
        points = {name: point for name, point in self._points.items() if point}
        if 0 < len(points) < len(self._points):
            lacking = next(name for name in self._points if name not in points)
            self.drop(f"positions (as {quote(lacking)} has none)")
            points = {}
        with self._source.at():
            two_way: list[Any] = []
            one_way: list[Any] = []
            for lane, metres in lanes.items():
                kind = two_way if lane[::-1] in self._metres else one_way
                kind.append((*lane, self._steps(lane, metres)))
            graph = Graph.from_edges(two_way, self._points, one_way, points or None)
        self._warn_of_lengths([metres for metres in lanes.values() if metres is not None])
        if self._dropped:
            self._source.warn(f"these are dropped: {', '.join(sorted(self._dropped))}")
        if points:
            self._warn_of_crossings(points, lanes)
        return graph

    def _steps(self, lane: Lane, metres: float | None) -> int:
        if (size := self._source.cell_size) is None:
            return 1
        if metres is None:
            raise InputError(f"the lane {_named(lane)} has no length; leave out the cell size")
        if metres / size > MAX_VERTICES:
            raise LimitError(
                f"the lane {_named(lane)} would pass the limit of {MAX_VERTICES:,} vertices; give "
                "a larger cell size"
            )
        return max(1, round(metres / size))

    def _warn_of_lengths(self, metres: list[float]) -> None:
        if self._source.cell_size is None and metres and max(metres) > 1.01 * min(metres):
            self._source.warn(
                f"its lanes are {min(metres):.3g} to {max(metres):.3g} m long, but each takes one "
                "step; give the metres of a step as cell_size (--cell-size)"
            )

    def _warn_of_crossings(self, points: dict[Vertex, Position], lanes: Iterable[Lane]) -> None:
        by_level = defaultdict(list)
        for start, end in lanes:
            if self._levels[start] == self._levels[end]:
                by_level[self._levels[start]].append((start, end))
        found: dict[str, None] = {}
        for level in by_level.values():
            numbers = {name: n for n, name in enumerate({end for lane in level for end in lane})}
            ends = np.array([(numbers[start], numbers[end]) for start, end in level])
            for pair in crossings(np.array([points[name] for name in numbers]), ends):
                if pair is None:
                    self._source.warn("too many lanes overlap to check them all for crossings")
                    break
                found[" crosses that ".join(_named(level[lane]) for lane in pair)] = None
                if len(found) > _CROSSINGS_NAMED:
                    break
        if found:
            named = [f"the lane {pair}" for pair in found][:_CROSSINGS_NAMED]
            self._source.warn(
                "lanes cross without a shared vertex, where a plan does not keep robots apart: "
                f"{'; '.join(named + ['and more'] * (len(found) > len(named)))}. Put a vertex at "
                "each crossing"
            )


def _named(lane: Lane) -> str:
    return f"from {quote(lane[0])} to {quote(lane[1])}"
