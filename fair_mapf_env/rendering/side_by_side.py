"""A frame with two plans, each over its agents' delays."""

from collections.abc import Sequence
from dataclasses import replace

from PIL import Image, ImageDraw

from fair_mapf_env.rendering.colours import DELAY_SHADES, FAINT, LINE, PAPER, colour_of
from fair_mapf_env.rendering.comparison import Comparison
from fair_mapf_env.rendering.map_view import MapView
from fair_mapf_env.rendering.painter import LEAST_MAP_WIDTH, MARGIN, TOP, draw_notice, sheet
from fair_mapf_env.rendering.replay import Replay, figure_text
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.rendering.style import stamp, symbol, write

_MAP_SIDE, _GUTTER = 512, 32
_CAPTION_HEIGHT, _CHART_HEIGHT, _ROW = 56, 164, 24
_MOST_LISTED = 8


class SideBySide:
    """Draws two replays on one clock.

    A few agents keep their colours and get a table. A crowd is coloured by delay and gets a
    chart, and only the route of the agent that either plan delays the most is drawn.
    """

    def __init__(self, replays: Sequence[Replay]) -> None:
        self._replays, instance = replays, replays[0].instance
        self._view = MapView(instance.graph, _MAP_SIDE)
        self._width = max(self._view.background.width, LEAST_MAP_WIDTH)
        self._verdict = str(Comparison(*replays))
        self._is_crowd = instance.n_agents > _MOST_LISTED
        worst = max(replays, key=lambda replay: replay.largest_delay)
        self._largest = worst.largest_delay
        self._victim = max(range(instance.n_agents), key=lambda i: worst.columns["delay"][i] or 0)
        self._panels = [(self._chart if self._is_crowd else self._table)(r) for r in replays]

    def paint(self, scenes: Sequence[Scene]) -> Image.Image:
        """The frame of one moment, given as a scene of each replay."""
        if self._is_crowd:
            scenes = list(map(self._by_delay, self._replays, scenes))
        map_top = TOP + _CAPTION_HEIGHT
        panel_top = map_top + self._view.background.height + 12
        width, height = 2 * self._width + _GUTTER, panel_top + self._panels[0].height - TOP
        image = sheet(max(scenes, key=lambda scene: bool(scene.alert)), width, height + _ROW + 8)
        for column, (replay, scene) in enumerate(zip(self._replays, scenes, strict=True)):
            left, view = MARGIN + column * (self._width + _GUTTER), self._view.draw(scene)
            write(image, (left, TOP + 12), _fit(replay.name, self._width // 12), 18)
            write(image, (left, TOP + 37), self._caption(replay), 14)
            image.paste(view, (left + (self._width - view.width) // 2, map_top))
            image.paste(self._panels[column], (left, panel_top))
        write(image, (MARGIN, TOP + height + _ROW - 4), _fit(self._verdict, width // 8), 14)
        draw_notice(image, scenes[0].notice, image.width / 2, (map_top + panel_top) / 2)
        return image

    def _by_delay(self, replay: Replay, scene: Scene) -> Scene:
        colours = [DELAY_SHADES[shade] for shade in replay.shades(self._largest)]
        routes = {agent: way for agent, way in scene.routes.items() if agent == self._victim}
        return replace(scene, colours=colours, routes=routes)

    def _caption(self, replay: Replay) -> str:
        totals = replay.totals()
        names = ("sum of costs", "largest delay", "arrived")
        return "     ".join(f"{name} {totals[name]}" for name in names if name in totals)

    def _chart(self, replay: Replay) -> Image.Image:
        """A bar for each agent's delay, largest first, on the scale of both plans."""
        image = Image.new("RGB", (self._width, _CHART_HEIGHT), PAPER)
        draw, top, base = ImageDraw.Draw(image), 26, _CHART_HEIGHT - _ROW
        delays = [max(0, delay or 0) for delay in replay.columns["delay"]]
        shades = replay.shades(self._largest)
        left = write(image, (0, top), f"{self._largest:,}", 12, FAINT) + 8
        pitch, unit = (self._width - left) / len(delays), (base - top) / max(1, self._largest)
        draw.line((left, top, self._width, top), LINE)
        # From the right, so that of several bars on one pixel the tallest is seen.
        for place, agent in enumerate(sorted(range(len(delays)), key=delays.__getitem__), 1):
            x, colour = self._width - place * pitch, DELAY_SHADES[shades[agent]]
            draw.rectangle((x, base - unit * delays[agent], x + 0.75 * pitch, base), colour)
            if pitch >= _ROW:
                stamp(image, (x + 0.375 * pitch, base + 14), symbol("disc", colour, 19, str(agent)))
        write(image, (left, 10), "each agent's delay in steps, largest first", 12, FAINT)
        return image

    def _table(self, replay: Replay) -> Image.Image:
        count = replay.instance.n_agents
        image = Image.new("RGB", (self._width, _ROW * (count + 1)), PAPER)
        for agent in range(count):
            stamp(
                image, (10, _ROW * (agent + 1.5)), symbol("disc", colour_of(agent), 19, str(agent))
            )
        for column, (name, figures) in enumerate(replay.columns.items(), 1):
            right = 20 + 75 * column
            write(image, (right, _ROW / 2), name, 12, FAINT, "r")
            for agent, figure in enumerate(figures):
                write(image, (right, _ROW * (agent + 1.5)), figure_text(figure), 13, align="r")
        return image


def _fit(text: str, characters: int) -> str:
    return text if len(text) <= characters else text[: characters - 3] + "..."
