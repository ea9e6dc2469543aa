"""The colours of every picture and of the replay page."""

import colorsys
import math
from functools import cache

Colour = tuple[int, int, int]

PAPER, INK, FAINT = (255, 255, 255), (32, 36, 44), (104, 112, 124)
WALL, FLOOR, LINE, ALARM = (84, 92, 104), (248, 248, 244), (216, 220, 224), (216, 16, 32)
TRAFFIC_GREY, LANE = (56, 60, 68), (226, 234, 242)
# No agent is as red as an alarm.
_FIRST_COLOURS = (
    (0, 114, 178),
    (222, 128, 0),
    (0, 148, 105),
    (176, 82, 168),
    (128, 88, 52),
    (40, 164, 208),
    (128, 140, 0),
    (92, 72, 196),
)
N_COLOURS = 40
DELAY_SHADES = (
    (134, 166, 190),
    (226, 178, 72),
    (230, 138, 42),
    (206, 96, 52),
    (160, 56, 104),
    (92, 28, 124),
)
"""The first is for no delay. The others share out the delays from 1 to the largest."""


@cache
def _colour(number: int) -> Colour:
    if number < len(_FIRST_COLOURS):
        return _FIRST_COLOURS[number]
    hue = 0.07 + 0.85 * (number * 0.618034 % 1)
    red, green, blue = colorsys.hsv_to_rgb(hue, 0.55 + 0.15 * (number % 3), 0.55 + number % 2 / 5)
    return int(255 * red), int(255 * green), int(255 * blue)


def colour_of(agent: int) -> Colour:
    """An agent's colour. A large fleet repeats them."""
    return _colour(agent % N_COLOURS)


def pale(colour: Colour, share: float = 0.5) -> Colour:
    """`colour` with that share of white."""
    red, green, blue = (round(part + (255 - part) * share) for part in colour)
    return red, green, blue


def delay_shade(delay: int, largest: int) -> int:
    """An index into `DELAY_SHADES`.

    >>> [delay_shade(delay, 20) for delay in (0, 1, 4, 5, 20)]
    [0, 1, 1, 2, 5]
    """
    return math.ceil((len(DELAY_SHADES) - 1) * delay / largest) if delay > 0 else 0
