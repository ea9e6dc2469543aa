"""The map, with the agents on it."""

import cmath
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.rendering.colours import ALARM, TRAFFIC_GREY
from fair_mapf_env.rendering.ground import graph_ground, grid_ground
from fair_mapf_env.rendering.layout import as_point
from fair_mapf_env.rendering.scene import IN_GARAGE, Scene
from fair_mapf_env.rendering.style import Point, stamp, symbol

_MOST_NUMBERED = 60
MOST_WITH_GOALS = 200
_SMALL_SIDE, _LARGE_SIDE = 480, 768


class MapView:
    """Draws scenes on the picture of one graph, which it makes once.

    The picture is at most `side` pixels across.
    """

    def __init__(self, graph: Graph, side: int = _LARGE_SIDE) -> None:
        self.graph = graph
        if isinstance(graph, Grid):
            side = min(side, _SMALL_SIDE) if max(graph.width, graph.height) <= 16 else side
            self.background, self.cell = grid_ground(graph, side)
        else:
            side = min(side, _SMALL_SIDE) if graph.n_vertices <= 20 else side
            self.background, self.cell, self._places = graph_ground(graph, side)
        self._points: dict[Vertex, Point | None] = {}

    def point(self, vertex: Vertex) -> Point | None:
        """A vertex's pixel. A cell off a grid goes on its border, and other strays nowhere."""
        if vertex not in self._points:
            found = None
            if isinstance(self.graph, Grid):
                if xy := as_point(vertex):
                    x, y = ((part + 0.5) * self.cell for part in xy)
                    width, height = self.background.size
                    found = min(max(x, 0), width), min(max(y, 0), height)
            elif vertex in self.graph:
                found = tuple(self._places[self.graph.index(vertex)].tolist())
            self._points[vertex] = found
        return self._points[vertex]

    def draw(self, scene: Scene) -> Image.Image:
        """The map with routes, goals, waiting agents, traffic, agents and faults, in that order."""
        image, agents = self.background.copy(), scene.instance.agents
        numbered = len(agents) <= _MOST_NUMBERED
        size = round(max(0.72 * self.cell, 17 if numbered else 4))

        def put(kind: str, agent: int, at: Point | None, share: float) -> None:
            label = str(agent) if numbered else ""
            if at is not None:
                stamp(image, at, symbol(kind, scene.colour(agent), round(size * share), label))

        self._draw_routes(image, scene)
        if len(present := scene.present()) <= MOST_WITH_GOALS:
            for number in present:
                if scene.goals is None:
                    put("goal", number, self.point(agents[number].goal), 1.08)
                elif number in scene.goals:
                    put("goal", number, self.point(scene.goals[number]), 1.08)
            for number in np.flatnonzero(scene.status == IN_GARAGE).tolist():
                put("ring", number, self.point(agents[number].start), 0.9)
        for ahead in scene.traffic():
            if at := self._between(ahead[:2], scene.progress):
                stamp(image, at, symbol("diamond", TRAFFIC_GREY, round(1.1 * size)))
        crowds = defaultdict(list)
        for number, vertex in enumerate(scene.positions):
            if vertex is not None and (at := self._between(scene.step_of(number), scene.progress)):
                crowds[at].append(number)
        for (x, y), crowd in crowds.items():
            # Agents on one spot stand in a circle, so that none is hidden.
            spread = 0.35 * size * (len(crowd) > 1)
            for place, number in enumerate(crowd):
                offset = cmath.rect(spread, 2 * cmath.pi * place / len(crowd))
                put("disc", number, (x - offset.real, y + offset.imag), 0.7 if spread else 1)
        for at in filter(None, map(self.point, set(scene.marks))):
            stamp(image, at, symbol("fault", ALARM, max(12, round(1.35 * size))))
        return image

    def _between(self, step: Sequence[Vertex], progress: float) -> Point | None:
        """The pixel that is `progress` of the way from a step's first vertex to its last."""
        here, there = self.point(step[0]), self.point(step[-1])
        if here and there:
            x, y = (a + (b - a) * progress for a, b in zip(here, there, strict=True))
            return x, y
        return here

    def _draw_routes(self, image: Image.Image, scene: Scene) -> None:
        crowded = len(scene.routes) > _MOST_NUMBERED
        draw, width = ImageDraw.Draw(image, "RGBA"), 1 if crowded else max(2, round(self.cell / 16))
        for agent, route in scene.routes.items():
            points = (self._between(route[:2], scene.progress), *map(self.point, route[1:]))
            # Routes are shifted a little, so that those which share an edge can all be seen.
            shift = ((agent * 2) % 5 - 2) * self.cell / 14
            line = [(x + shift, y + shift) for x, y in filter(None, points)]
            if len(line) > 1:
                draw.line(line, (*scene.colour(agent), 70 if crowded else 170), width)
