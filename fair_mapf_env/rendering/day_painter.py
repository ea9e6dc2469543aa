"""A frame of a working day: the map, beside its figures and the delays of its tasks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.rendering.colours import (
    DELAY_SHADES,
    FAINT,
    LINE,
    PAPER,
    colour_of,
    delay_shade,
    pale,
)
from fair_mapf_env.rendering.day import DayReplay
from fair_mapf_env.rendering.map_view import MapView
from fair_mapf_env.rendering.painter import LEAST_MAP_WIDTH, MARGIN, TOP, sheet
from fair_mapf_env.rendering.panel import WIDTH
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.rendering.style import stamp, symbol, write

_PAIRED_SIDE, _MOST_LISTED, _ROW, _BINS = 512, 12, 22, 40
_CHART_TOP, _CHART_BASE, _LIST_TOP = 176, 270, 312


class DayPainter:
    """Draws one day with its panel on the right, or two days with their panels below."""

    def __init__(self, days: Sequence[DayReplay]) -> None:
        graph = days[0].instance.graph
        self._days, self._largest = days, max(day.largest_delay for day in days)
        self._view = MapView(graph, _PAIRED_SIDE) if days[1:] else MapView(graph)

    def paint(self, scenes: Sequence[Scene]) -> Image.Image:
        """The frame of one moment, given as a scene of each day."""
        views, scene = list(map(self._view.draw, scenes)), max(scenes, key=lambda s: s.time)
        return self._frame(scene, views, [each.time for each in scenes])

    def overview(self, title: str) -> Image.Image:
        """Where the agents stood still, on one scale for all days."""
        waits = list(map(_waits, self._days))
        most = max(int(each.max()) for each in waits)
        heading = f"Where agents stood still (darkest: {most:,} steps)"
        scene = self._days[0].scene(0)
        scene = replace(scene, title=f"{title}: {heading}" if title else heading, positions=())
        views = [self._heat_map(each, most) for each in waits]
        return self._frame(scene, views, [day.run.duration for day in self._days])

    def _heat_map(self, waits: np.ndarray, most: int) -> Image.Image:
        image, half = self._view.background.copy(), max(0.45 * self._view.cell - 0.5, 0)
        draw, vertices = ImageDraw.Draw(image), np.flatnonzero(waits)
        # The longest last, where several vertices share a pixel.
        vertices = vertices[np.argsort(waits[vertices])]
        for vertex, steps in zip(self._view.graph.labels(vertices), waits[vertices], strict=True):
            x, y = self._view.point(vertex) or (0, 0)
            colour = pale(DELAY_SHADES[delay_shade(steps, most)], max(0, 0.8 - 4 * steps / most))
            draw.rectangle((x - half, y - half, x + half, y + half), colour)
        return image

    def _frame(self, scene: Scene, views: list[Image.Image], times: list[int]) -> Image.Image:
        panels = list(map(self._panel, self._days, times))
        room, height = max(views[0].width, LEAST_MAP_WIDTH), views[0].height
        if len(views) == 1:
            image = sheet(scene, room + MARGIN + WIDTH, max(height, panels[0].height))
            corners = [(room + 2 * MARGIN, TOP)]
        else:
            image = sheet(scene, 2 * room + MARGIN, height + MARGIN + panels[0].height)
            corners = [(left, TOP + height + MARGIN) for left in (MARGIN, room + 2 * MARGIN)]
        for column, (view, panel) in enumerate(zip(views, panels, strict=True)):
            image.paste(view, (MARGIN + column * (room + MARGIN) + (room - view.width) // 2, TOP))
            image.paste(panel, corners[column])
        return image

    def _panel(self, day: DayReplay, time: int) -> Image.Image:
        log, count = day.run.log, day.instance.n_agents
        listed = count if count <= _MOST_LISTED else 0
        image = Image.new("RGB", (WIDTH, _LIST_TOP + _ROW * listed), PAPER)
        write(image, (0, 10), f"{day.name}: the whole day" if day.name else "The whole day", 15)
        for place, (name, text) in enumerate(day.totals().items()):
            x, y = place % 3 * WIDTH // 3, 36 + place // 3 * 46
            write(image, (x, y), name, 12, FAINT)
            write(image, (x, y + 19), text, 18)
        is_done = log.is_finished & (log.ended <= time)
        self._draw_delays(image, log.delays[is_done], log.delays[log.is_finished])
        tasks, done = day.present_tasks(time), np.bincount(log.agents[is_done], minlength=count)
        for agent in range(listed):
            y, row = _LIST_TOP + _ROW * agent + _ROW // 2, tasks.get(agent)
            stamp(image, (10, y), symbol("disc", colour_of(agent), 19, str(agent)))
            now = "no task left" if row is None else f"this one's delay: {log.delays[row]:,}"
            write(image, (28, y), f"{done[agent]:,} finished; {now}", 13)
        return image

    def _draw_delays(self, image: Image.Image, so_far: np.ndarray, in_all: np.ndarray) -> None:
        """A histogram of the tasks that are finished, over that of the whole day."""
        draw, span = ImageDraw.Draw(image), self._largest // _BINS + 1
        bins = self._largest // span + 1
        finals, counts = (np.bincount(each // span, minlength=bins) for each in (in_all, so_far))
        width, unit = WIDTH / bins, (_CHART_BASE - _CHART_TOP) / max(1, finals.max())
        for heights, colour in ((finals, LINE), (counts, colour_of(0))):
            for place in np.flatnonzero(heights).tolist():
                top = _CHART_BASE - max(2, unit * heights[place])
                draw.rectangle((place * width, top, (place + 1) * width - 2, _CHART_BASE), colour)
        draw.line((0, _CHART_BASE, WIDTH, _CHART_BASE), FAINT)
        write(image, (0, _CHART_TOP - 36), f"Tasks finished: {len(so_far):,}", 15)
        write(
            image,
            (0, _CHART_TOP - 16),
            "by their delay in steps; grey ones are yet to come",
            12,
            FAINT,
        )
        write(image, (0, _CHART_BASE + 12), "0", 12, FAINT)
        write(image, (WIDTH - 2, _CHART_BASE + 12), f"{bins * span - 1:,}", 12, FAINT, "r")


def _waits(day: DayReplay) -> np.ndarray:
    """The steps [V] in which an agent stayed on each vertex."""
    tracks = day.run.tracks
    stayed = tracks[1:][tracks[1:] == tracks[:-1]]
    return np.bincount(stayed, minlength=day.instance.graph.n_vertices)
