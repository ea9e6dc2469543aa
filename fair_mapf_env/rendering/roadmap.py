"""The shapes that make up the picture of a general graph, in the page and in images alike."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.rendering.layout import lay_out

# Below, above, right, left, and then the corners, as x + yi with y down.
_SIDES = np.array([1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j])


class Arrow(NamedTuple):
    """An arrowhead on a one-way lane, which points `angle` radians clockwise from the right.

    It is drawn only if its `room` comes to enough pixels, so arrows thin out as a map shrinks.
    """

    x: float
    y: float
    angle: float
    room: float


class Roadmap:
    """A graph in the plane, from (0, 0) on, with y down. An agent is about one unit wide.

    Attributes:
        points: Each integer vertex's (x, y), as [V, 2].
        roads: Each edge's integer vertices, from its start to its end.
        has_long_roads: If so, edges are drawn as wide roads, and else as lines.
        arrows: Those of all one-way edges.
        name_sides: For each junction, the way (dx, dy) to its name, clear of its edges [J, 2].
    """

    def __init__(self, graph: Graph) -> None:
        roads = graph.roads
        self.roads = [list(map(graph.index, road.stops())) for road in roads]
        self.has_long_roads = graph.n_junctions < graph.n_vertices
        steps = np.array([step for road in self.roads for step in pairwise(road)], int)
        steps = steps.reshape(-1, 2)
        points = lay_out(graph) @ (1, 1j)
        # On a long road agents follow each other closely. Elsewhere the edges are to be seen.
        points *= (1.2 if self.has_long_roads else 2) / _short_step(points, steps)
        lanes = [stops for stops, road in zip(self.roads, roads, strict=True) if road.is_one_way]
        _part_opposite_lanes(points, lanes)
        points -= complex(points.real.min(), points.imag.min())
        self.points = np.stack((points.real, points.imag), axis=1)
        self.arrows = [arrow for lane in lanes for arrow in _arrows(points[lane].tolist())]
        self.name_sides = _clearest_sides(points, steps)[: graph.n_junctions]


def _extent(points: np.ndarray) -> float:
    return max(np.ptp(points.real), np.ptp(points.imag))


def _directions(offsets: np.ndarray) -> np.ndarray:
    return offsets / np.maximum(np.abs(offsets), 1e-9)


def _short_step(points: np.ndarray, steps: np.ndarray) -> float:
    """A length that three steps in four reach. Ends that all but coincide do not count."""
    lengths, extent = np.abs(np.diff(points[steps])), _extent(points)
    lengths = lengths[lengths > 1e-7 * extent]
    return (np.percentile(lengths, 25) if len(lengths) else extent / math.sqrt(len(points))) or 1


def _part_opposite_lanes(points: np.ndarray, lanes: list[list[int]]) -> None:
    """Where two lanes join the same ends, move the inner vertices of each to its right."""
    by_ends = {(lane[0], lane[-1]): lane for lane in lanes}
    # On a large map one agent's width is too few pixels to tell two lanes apart.
    widest = np.clip(_extent(points) / 250, 0.45, 1.5)
    for (start, end), lane in by_ends.items():
        if (back := by_ends.get((end, start))) is not None:
            shift = min(widest, 0.25 * len(lane))
            if len(back) == 2:
                # A lane of one step can neither bend nor move, so the other makes all the room.
                points[lane], shift = np.linspace(points[start], points[end], len(lane)), 2 * shift
            points[lane[1:-1]] += 1j * shift * _directions(points[lane[2:]] - points[lane[:-2]])


def _arrows(lane: list[complex]) -> Iterator[Arrow]:
    """One for each step. Every second has twice the room, every fourth four times, and so on."""
    length = len(lane) - 1
    # Past the middle, so that it does not meet that of an opposite or a crossing lane.
    last_to_go = int(0.7 * length)
    for step, (here, there) in enumerate(pairwise(lane)):
        away, at = abs(step - last_to_go), here + (0.5 if length > 1 else 0.6) * (there - here)
        room = abs(there - here) * (math.gcd(away, 2**30) if away else 4 * length)
        yield Arrow(at.real, at.imag, cmath.phase(there - here), room)


def _clearest_sides(points: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """For each vertex the first of those `_SIDES` that are furthest from its edges."""
    here, there = np.concatenate((steps, steps[:, ::-1])).T
    cosines = (_directions(points[there] - points[here])[:, None] / _directions(_SIDES)).real
    nearness = np.full((len(points), len(_SIDES)), -1.0)
    np.maximum.at(nearness, here, cosines.round(1))
    sides = _SIDES[nearness.argmin(axis=1)]
    return np.stack((sides.real, sides.imag), axis=1).astype(int)
