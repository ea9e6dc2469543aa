"""Text, the symbols for agents, and the palette of a GIF."""

import importlib.util
from functools import cache, lru_cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from fair_mapf_env.rendering.colours import (
    ALARM,
    DELAY_SHADES,
    FAINT,
    FLOOR,
    INK,
    LANE,
    LINE,
    N_COLOURS,
    PAPER,
    TRAFFIC_GREY,
    WALL,
    Colour,
    colour_of,
    pale,
)

Point = tuple[float, float]


@cache
def font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Matplotlib's font, found without its slow import. It has more letters than Pillow's."""
    spec = importlib.util.find_spec("matplotlib")
    if spec and spec.origin:
        file = Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
        if file.exists():
            return ImageFont.truetype(str(file), size)
    return ImageFont.load_default(size)


@lru_cache(maxsize=1024)
def _lettering(text: str, size: int, anchor: str) -> tuple[Image.Image, float, float]:
    """A text's mask and its offset. Frames repeat most texts, and setting type is slow."""
    left, top, right, bottom = font(size).getbbox(text, anchor=anchor)
    mask = Image.new("L", (int(right - left), int(bottom - top)))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, font(size), anchor)
    return mask, left, top


def write(
    image: Image.Image, at: Point, text: str, size: int, colour: Colour = INK, align: str = "l"
) -> int:
    """Write one line, centred on the height of `at`; `align` is l, m or r. Returns its width."""
    mask, left, top = _lettering(" ".join(text.splitlines()), size, align + "m")
    image.paste(colour, (round(at[0] + left), round(at[1] + top)), mask)
    return mask.width


@lru_cache(maxsize=4096)
def symbol(kind: str, colour: Colour, size: int, label: str = "") -> Image.Image:
    """A symbol, `size` pixels across.

    An agent is a "disc", or a "ring" while it waits to enter. Reserved traffic is a "diamond".
    The other kinds are "goal" and "fault".
    """
    big, stroke = 4 * size, max(4, size // 3)
    image = Image.new("RGBA", (big, big), (*colour, 0))
    draw, box = ImageDraw.Draw(image), (0, 0, big - 1, big - 1)
    if kind == "disc":
        draw.ellipse(box, colour)
    elif kind == "ring":
        draw.ellipse(box, PAPER, colour, stroke)
    elif kind == "diamond":
        draw.regular_polygon((big / 2, big / 2, big / 2), 4, 45, colour)
    elif kind == "goal":
        draw.rectangle(box, pale(colour, 0.85), colour, stroke)
    else:
        draw.ellipse(box, None, colour, stroke)
        for top, bottom in ((0.17, 0.83), (0.83, 0.17)):
            draw.line((0.17 * big, top * big, 0.83 * big, bottom * big), colour, stroke)
    image = image.reduce(4)
    if label:
        height = round(size * min(0.62, 1.25 / len(label)))
        write(image, (size / 2, size / 2), label, height, PAPER if kind == "disc" else colour, "m")
    return image


def stamp(image: Image.Image, at: Point, picture: Image.Image) -> None:
    """Put a symbol's centre on `at`."""
    corner = round(at[0] - picture.width / 2), round(at[1] - picture.height / 2)
    image.paste(picture, corner, picture)


def palette(n_agents: int) -> Image.Image:
    """One palette for all frames of a GIF, so that colours do not flicker and frames compress."""
    colours = [PAPER, FLOOR, WALL, LINE, FAINT, TRAFFIC_GREY, ALARM, pale(ALARM), pale(WALL)]
    colours += [LANE, *(pale(INK, shade / 12) for shade in range(12))]
    for colour in (*DELAY_SHADES, *map(colour_of, range(min(n_agents, N_COLOURS)))):
        colours += [pale(colour, share) for share in (0, 0.3, 0.5, 0.7, 0.85)]
    image = Image.new("P", (1, 1))
    image.putpalette([part for colour in colours for part in colour])
    return image
