"""The picture of an empty map: a grid's walls and lanes, or a graph's roads and names."""

import cmath
import math

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.rendering.colours import FAINT, FLOOR, LANE, LINE, WALL, pale
from fair_mapf_env.rendering.roadmap import Roadmap
from fair_mapf_env.rendering.style import Point, font, stamp, write

_LARGEST_CELL, _LARGEST_GRAPH_CELL = 96, 48
_MARGIN = 44
_ARROW_ROOM = 40
_MOST_NAMED, _LONGEST_NAME, _NAME_SIZE = 400, 24, 12


def grid_ground(grid: Grid, side: int) -> tuple[Image.Image, float]:
    """A picture at most `side` pixels across, and the width of a cell in it."""
    cell = side / max(grid.width, grid.height)
    cell = min(_LARGEST_CELL, int(cell)) if cell >= 2 else cell
    size = (max(1, round(grid.width * cell)), max(1, round(grid.height * cell)))

    def mask(cells: np.ndarray) -> Image.Image:
        return Image.fromarray(cells.astype(np.uint8) * 255).resize(size, Image.Resampling.BOX)

    image = Image.new("RGB", size, FLOOR)
    if grid.arrows is not None:
        image.paste(LANE, mask=mask(grid.arrows >= 0))
    draw = ImageDraw.Draw(image)
    if cell >= 8:
        for line in range(0, max(size), int(cell)):
            draw.line((line, 0, line, size[1]), LINE)
            draw.line((0, line, size[0], line), LINE)
    image = Image.composite(image, Image.new("RGB", size, WALL), mask(grid.free))
    if grid.arrows is not None and cell >= 3:
        _draw_cell_arrows(image, grid.arrows, int(cell))
    ImageDraw.Draw(image).rectangle((0, 0, size[0] - 1, size[1] - 1), outline=WALL)
    return image, cell


def _draw_cell_arrows(image: Image.Image, arrows: np.ndarray, cell: int) -> None:
    """Small cells have room for an arrow only on every third, and where a lane begins."""
    large, stride = 4 * cell, 1 if cell >= 7 else 3
    for number, (dx, dy) in enumerate(MOVES):
        tile = Image.new("RGBA", (3 * large, 3 * large), (*FAINT, 0))
        head = _arrowhead((1.5 * large, 1.5 * large), math.atan2(dy, dx), max(11, 0.2 * large))
        ImageDraw.Draw(tile).polygon(head, FAINT)
        tile = tile.reduce(4)
        for y, x in np.argwhere(arrows == number).tolist():
            if (x if dx else y) % stride == 0 or arrows[y - abs(dy), x - abs(dx)] != number:
                stamp(image, ((x + 0.5) * cell, (y + 0.5) * cell), tile)


def _arrowhead(at: Point, angle: float, reach: float) -> list[Point]:
    turned = (complex(*at) + cmath.rect(reach, angle) * c for c in (1, -1 + 0.8j, -0.5, -1 - 0.8j))
    return [(corner.real, corner.imag) for corner in turned]


def graph_ground(graph: Graph, side: int) -> tuple[Image.Image, float, np.ndarray]:
    """Like `grid_ground`, and each integer vertex's pixel [V, 2]."""
    roadmap = Roadmap(graph)
    scale = (side - 2 * _MARGIN) / (roadmap.points.max() or 1)
    pixels, cell = _MARGIN + scale * roadmap.points, min(_LARGEST_GRAPH_CELL, scale)
    width, height = (pixels.max(axis=0) + _MARGIN).astype(int).tolist()
    # Pillow does not smooth lines, so they are drawn twice as large and scaled down.
    image = Image.new("RGB", (2 * width, 2 * height), FLOOR)
    draw, points = ImageDraw.Draw(image), (2 * pixels).tolist()
    colour, stroke = (LINE, max(5, round(cell))) if roadmap.has_long_roads else (pale(WALL, 0.6), 3)
    for road in roadmap.roads:
        draw.line([tuple(points[vertex]) for vertex in road], colour, stroke, "curve")

    def dots(centres: list[list[float]], radius: float, fill: tuple[int, ...]) -> None:
        for x, y in centres:
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill)

    dots(points[: graph.n_junctions], stroke / 2, colour)
    if cell >= 8:
        dots(points[graph.n_junctions :], max(2, cell / 8), pale(WALL))
    for x, y, angle, room in roadmap.arrows:
        if room * scale >= _ARROW_ROOM:
            at = 2 * (_MARGIN + scale * x), 2 * (_MARGIN + scale * y)
            draw.polygon(_arrowhead(at, angle, min(16, max(8, 0.5 * cell))), FAINT)
    least_dot = 4 if graph.n_junctions <= _MOST_NAMED else 1
    dots(points[: graph.n_junctions], max(least_dot, cell / 4), WALL)
    image = image.reduce(2)
    if graph.n_junctions <= _MOST_NAMED:
        _write_names(image, graph, pixels[: graph.n_junctions], roadmap.name_sides, cell)
    return image, cell, pixels


def _write_names(
    image: Image.Image, graph: Graph, pixels: np.ndarray, sides: np.ndarray, cell: float
) -> None:
    """Each junction's name, unless it would touch a junction or a name that is there already."""
    taken = np.hstack((pixels - 3, pixels + 3))
    for label, pixel, side in zip(graph.labels(np.arange(len(pixels))), pixels, sides, strict=True):
        name = " ".join(str(label).splitlines())
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
        half = np.array((font(_NAME_SIZE).getlength(name) / 2 + 2, _NAME_SIZE / 2 + 1))
        gap = max(6, 0.45 * cell / np.hypot(*side))
        for way in (side, (0, 1), (0, -1)):
            middle = np.clip(pixel + np.multiply(way, half + gap), half, image.size - half)
            low, high = middle - half, middle + half
            # The border may have pushed it back to where an agent would cover it.
            is_apart = (np.abs(middle - pixel) - half).max() >= 0.8 * gap
            if is_apart and not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                taken = np.vstack((taken, [*low, *high]))
                write(image, tuple(middle), name, _NAME_SIZE, align="m")
                break
