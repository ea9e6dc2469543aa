"""The panel beside the map: the garage, and each agent's welfare or a summary of them all."""

import numpy as np
from PIL import Image, ImageDraw

from fair_mapf_env.rendering.colours import FAINT, FLOOR, LINE, PAPER, WALL, colour_of, pale
from fair_mapf_env.rendering.scene import (
    ARRIVED,
    IN_GARAGE,
    LEFT_OUT,
    STATUS_NAMES,
    UNRELEASED,
    Scene,
    amount_text,
)
from fair_mapf_env.rendering.style import stamp, symbol, write

WIDTH = 400
MOST_LISTED = 30
_ROW, _GARAGE_HEIGHT, _HEADER_HEIGHT, _SUMMARY_HEIGHT, _FOOTER_HEIGHT = 22, 72, 46, 290, 44
_MOST_IN_GARAGE = 14
_BAR_LEFT, _BAR_RIGHT = 212, 330
_BINS = 40

WelfareRange = tuple[float, float]


def draw_panel(scene: Scene, span: WelfareRange) -> Image.Image:
    """The panel. `span` is the range of welfare that its charts cover."""
    count, welfare = scene.instance.n_agents, scene.welfare
    body = _ROW * count if count <= MOST_LISTED else _SUMMARY_HEIGHT
    garage = _GARAGE_HEIGHT if scene.instance.has_garage else 0
    top = garage + _HEADER_HEIGHT
    image = Image.new("RGB", (WIDTH, top + body + _FOOTER_HEIGHT), PAPER)
    if garage:
        _draw_garage(image, scene)
    write(image, (0, garage + 12), "Welfare", 15)
    rule = "value, less a cost for each step until the agent arrives"
    if scene.goals is not None:
        rule = "the values of finished tasks, less a cost for each step"
    write(image, (0, garage + 31), rule, 12, FAINT)
    (_draw_rows if count <= MOST_LISTED else _draw_summary)(image, scene, span, top)
    ImageDraw.Draw(image).line((0, top + body + 8, WIDTH, top + body + 8), LINE)
    known = welfare[scene.status != UNRELEASED] if (scene.status != UNRELEASED).any() else welfare
    figures = {"total": known.sum(), "least": known.min(), "gap": np.ptp(known)}
    totals = "     ".join(f"{name} {amount_text(figure)}" for name, figure in figures.items())
    write(image, (0, top + body + 26), totals, 14)
    return image


def _draw_garage(image: Image.Image, scene: Scene) -> None:
    waiting = np.flatnonzero(scene.status == IN_GARAGE).tolist()
    box = (0, 0, WIDTH - 1, _GARAGE_HEIGHT - 10)
    ImageDraw.Draw(image).rounded_rectangle(box, 6, FLOOR, LINE)
    title = f"{len(waiting):,} waiting to enter the map" if waiting else "nobody is waiting"
    if scene.late is not None:
        waiting = list(scene.late)
        title = f"{len(waiting):,} waited before entering" if waiting else "nobody waited"
    write(image, (10, 16), f"Garage: {title}", 14)
    shown = waiting if len(waiting) <= _MOST_IN_GARAGE else waiting[: _MOST_IN_GARAGE - 3]
    for place, agent in enumerate(shown):
        stamp(image, (22 + 27 * place, 43), symbol("ring", colour_of(agent), 24, str(agent)))
    if len(shown) < len(waiting):
        write(image, (14 + 27 * len(shown), 43), f"+{len(waiting) - len(shown):,}", 13, FAINT)


def _draw_rows(image: Image.Image, scene: Scene, span: WelfareRange, top: int) -> None:
    draw, welfare = ImageDraw.Draw(image), scene.welfare
    zero, *ends = np.interp([0, *welfare], span, (_BAR_LEFT, _BAR_RIGHT)).tolist()
    for agent, (status, end) in enumerate(zip(scene.status.tolist(), ends, strict=True)):
        y, colour = top + _ROW * agent + _ROW // 2, colour_of(agent)
        absent = status in (LEFT_OUT, UNRELEASED)
        kind = "ring" if absent or status == IN_GARAGE else "disc"
        stamp(image, (10, y), symbol(kind, FAINT if absent else colour, 19, str(agent)))
        write(image, (28, y), scene.describe(agent), 13)
        bar = (min(zero, end), y - 6, max(zero, end), y + 6)
        draw.rectangle(bar, colour if status == ARRIVED else pale(colour))
        write(image, (WIDTH - 2, y), amount_text(welfare[agent]), 13, align="r")
    draw.line((zero, top, zero, top + _ROW * len(ends)), FAINT)


def _draw_summary(image: Image.Image, scene: Scene, span: WelfareRange, top: int) -> None:
    """A histogram of welfare, over a count of the agents by status."""
    draw, base, width = ImageDraw.Draw(image), top + 140, WIDTH / _BINS
    served = ~np.isin(scene.status, (LEFT_OUT, UNRELEASED))
    everybody, arrived = (
        np.histogram(scene.welfare[which], _BINS, span)[0]
        for which in (served, scene.status == ARRIVED)
    )
    colour, unit = colour_of(0), 115 / max(1, everybody.max())
    for counts, shade in ((everybody, pale(colour)), (arrived, colour)):
        for place in np.flatnonzero(counts).tolist():
            bar = (place * width, base - unit * counts[place], (place + 1) * width - 2, base)
            draw.rectangle(bar, shade)
    draw.line((0, base, WIDTH, base), FAINT)
    key = f"agents by welfare (tallest bar: {everybody.max():,}); dark ones have arrived"
    write(image, (0, top + 8), key, 12, FAINT)
    write(image, (0, base + 12), amount_text(span[0]), 12, FAINT)
    write(image, (WIDTH - 2, base + 12), amount_text(span[1]), 12, FAINT, "r")
    if 50 < (zero := float(np.interp(0, span, (0, WIDTH)))) < WIDTH - 50:
        write(image, (zero, base + 12), "0", 12, FAINT, "m")
    for row, (status, count) in enumerate(scene.census()):
        y = base + 38 + (_ROW - 2) * row
        write(image, (0, y), STATUS_NAMES[status], 13)
        draw.rectangle((110, y - 6, 110 + 220 * count / len(served), y + 6), pale(WALL))
        write(image, (WIDTH - 2, y), f"{count:,}", 13, align="r")
