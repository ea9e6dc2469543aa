"""A whole frame: heading, map, panel and key."""

import textwrap

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.rendering.colours import ALARM, FAINT, INK, PAPER, TRAFFIC_GREY, pale
from fair_mapf_env.rendering.map_view import MOST_WITH_GOALS, MapView
from fair_mapf_env.rendering.panel import draw_panel
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.rendering.style import font, stamp, symbol, write

MARGIN, TOP, BOTTOM = 20, 56, 68
LEAST_MAP_WIDTH = 400


class Painter:
    """Draws scenes on one graph. Frames of the same number of agents have the same size."""

    def __init__(self, graph: Graph) -> None:
        self._view = MapView(graph)

    def paint(self, scene: Scene, least_welfare: float = 0.0) -> Image.Image:
        """The frame of `scene`. Its charts reach down to `least_welfare`, or as far as needed."""
        low = min(0.0, least_welfare, float(scene.welfare.min()))
        high = float(np.max(scene.instance.values))
        view, panel = self._view.draw(scene), draw_panel(scene, (low, high if high > low else 1))
        room = max(view.width, LEAST_MAP_WIDTH)
        image = sheet(scene, room + MARGIN + panel.width, max(view.height, panel.height))
        image.paste(view, (MARGIN + (room - view.width) // 2, TOP))
        image.paste(panel, (room + 2 * MARGIN, TOP))
        draw_notice(image, scene.notice, MARGIN + room / 2, TOP + view.height / 2)
        return image


def sheet(scene: Scene, width: int, height: int) -> Image.Image:
    """Paper with the heading above, and the key and alert below, an empty space of that size."""
    width, height = width + 2 * MARGIN, TOP + height + BOTTOM
    # Video encoders need even sides.
    image = Image.new("RGB", (width + width % 2, height + height % 2), PAPER)
    # A heading that names a rule with its options can be long.
    heading = " ".join(scene.heading.splitlines())
    fitting = (s for s in (22, 18, 15) if font(s).getlength(heading) <= width - 2 * MARGIN)
    write(image, (MARGIN, TOP / 2), heading, next(fitting, 12))
    if scene.positions or scene.goals is None:
        _draw_key(image, scene, height - BOTTOM + 24)
    if scene.alert:
        alert = textwrap.shorten(scene.alert, width // 7, placeholder=" ...")
        write(image, (MARGIN, height - 18), alert, 13, ALARM)
    return image


def _draw_key(image: Image.Image, scene: Scene, y: float) -> None:
    colour, has_goals = scene.colour(0), len(scene.present()) <= MOST_WITH_GOALS
    entries = [
        ("disc", colour, "agent", True),
        ("goal", colour, "its goal", has_goals),
        ("ring", colour, "its start, while in the garage", has_goals and scene.instance.has_garage),
        ("diamond", TRAFFIC_GREY, "reserved traffic", scene.instance.reserved),
        ("route", colour, "route", scene.routes),
        ("fault", ALARM, "conflict or fault", scene.marks),
    ]
    x = MARGIN
    for kind, shade, meaning, _ in (entry for entry in entries if entry[-1]):
        if kind == "route":
            ImageDraw.Draw(image).line((x, y, x + 16, y), pale(shade, 0.3), 3)
        else:
            stamp(image, (x + 8, y), symbol(kind, shade, 16))
        x += 44 + write(image, (x + 22, y), meaning, 13, FAINT)


def draw_notice(image: Image.Image, notice: str, x: float, y: float) -> None:
    """A dark box with `notice`, if there is one, around a point."""
    if lines := notice.replace(": ", ":\n").splitlines():
        half_width = max(font(15).getlength(line) for line in lines) / 2 + 14
        half_height = 11 * len(lines) + 8
        box = (x - half_width, y - half_height, x + half_width, y + half_height)
        ImageDraw.Draw(image).rounded_rectangle(box, 8, INK)
        for row, line in enumerate(lines):
            write(image, (x, y - half_height + 19 + 22 * row), line, 15, PAPER, "m")
