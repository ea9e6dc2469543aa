"""A whole frame: heading, map, panel and key."""

import textwrap

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.rendering import style
from fair_mapf_env.rendering.map_view import MOST_WITH_GOALS, MapView
from fair_mapf_env.rendering.panel import draw_panel
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.rendering.style import colour_of, stamp, symbol, write

_MARGIN, _TOP, _BOTTOM = 20, 56, 68
_LEAST_BOARD_WIDTH = 400


class Painter:
    """Draws scenes on one graph. Frames of the same number of agents have the same size."""

    def __init__(self, graph: Graph) -> None:
        self._board = MapView(graph)

    def paint(self, scene: Scene, least_welfare: float = 0.0) -> Image.Image:
        """The frame of `scene`. Its charts reach down to `least_welfare`, or as far as needed."""
        low = min(0.0, least_welfare, float(scene.welfare.min()))
        high = float(np.max(scene.instance.values))
        board, panel = self._board.draw(scene), draw_panel(scene, (low, high if high > low else 1))
        room = max(board.width, _LEAST_BOARD_WIDTH)
        width = room + panel.width + 3 * _MARGIN
        height = _TOP + max(board.height, panel.height) + _BOTTOM
        # Video encoders need even sides.
        image = Image.new("RGB", (width + width % 2, height + height % 2), style.PAPER)
        write(image, (_MARGIN, _TOP / 2), scene.heading, 22)
        image.paste(board, (_MARGIN + (room - board.width) // 2, _TOP))
        image.paste(panel, (room + 2 * _MARGIN, _TOP))
        _draw_key(image, scene, height - _BOTTOM + 24)
        if scene.notice:
            _draw_notice(image, scene.notice, _MARGIN + room / 2, _TOP + board.height / 2)
        if scene.alert:
            alert = textwrap.shorten(scene.alert, width // 7, placeholder=" ...")
            write(image, (_MARGIN, height - 18), alert, 13, style.ALARM)
        return image


def _draw_key(image: Image.Image, scene: Scene, y: float) -> None:
    entries = [("disc", "agent")]
    if scene.instance.n_agents <= MOST_WITH_GOALS:
        entries += [("goal", "its goal"), ("ring", "its start, while it waits in the garage")]
    if any(scene.routes):
        entries.append(("route", "its route"))
    x = _MARGIN
    for kind, meaning in entries:
        if kind == "route":
            ImageDraw.Draw(image).line((x, y, x + 16, y), style.pale(colour_of(0), 0.3), 3)
        else:
            stamp(image, (x + 8, y), symbol(kind, colour_of(0), 16))
        x += 44 + write(image, (x + 22, y), meaning, 13, style.FAINT)
    if scene.marks:
        stamp(image, (x + 8, y), symbol("fault", style.ALARM, 16))
        write(image, (x + 22, y), "conflict or fault", 13, style.FAINT)


def _draw_notice(image: Image.Image, notice: str, x: float, y: float) -> None:
    lines = notice.replace(": ", ":\n").splitlines()
    half_width = max(style.font(15).getlength(line) for line in lines) / 2 + 14
    half_height = 11 * len(lines) + 8
    box = (x - half_width, y - half_height, x + half_width, y + half_height)
    ImageDraw.Draw(image).rounded_rectangle(box, 8, style.INK)
    for row, line in enumerate(lines):
        write(image, (x, y - half_height + 19 + 22 * row), line, 15, style.PAPER, "m")
