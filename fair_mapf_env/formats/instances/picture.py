"""A picture as a map, read as ROS's map_server reads an occupancy map."""

import io
import math
import re
import warnings
from fractions import Fraction

import numpy as np

from fair_mapf_env.errors import InputError, InputWarning, LimitError, warn
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.grid import Frame, Grid, check_grid_size

# What the map_saver of ROS 1 writes.
FREE_THRESHOLD, OCCUPIED_THRESHOLD = 0.196, 0.65
_UNMAPPED_GREY = 205
_BAND = 256
"""Rows that are judged at once, so that a large picture is never held as floats."""

_KINDS = ("PNG", "PPM", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
_MAGIC = re.compile(
    rb"\x89PNG|P[1-6]\s|\xff\xd8\xff|GIF8[79]a|BM.{4}\0|II\*\0|MM\0\*|RIFF.{4}WEBP", re.DOTALL
)


def recognises(source: Source) -> bool:
    return bool(_MAGIC.match(source.data)) or source.head[0].split()[0] in ("P1", "P2", "P3")


def _bytes_of(source: Source) -> bytes:
    """A plain PGM is text, which an editor may have saved in an encoding of its own."""
    return source.data if _MAGIC.match(source.data) else source.text.lstrip().encode()


def _pixels(source: Source) -> np.ndarray:
    """Values from 0 to 255, as [height, width, channel]: grey or RGB, or with alpha RGBA."""
    from PIL import Image  # Late, so that reading any other format does not pay for it.

    with source.at(), warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        try:
            with Image.open(io.BytesIO(_bytes_of(source)), formats=_KINDS) as image:
                if source.cell_size is None:
                    check_grid_size(*image.size)
                if image.mode.startswith("I"):
                    return np.asarray(image)[..., None] * (255 / (2**16 - 1))
                has_alpha = image.mode.endswith("A") or "transparency" in image.info
                return np.asarray(image.convert("RGBA" if has_alpha else "RGB"))
        except InputError:
            raise
        except (Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise LimitError("the picture has far more pixels than a map may have") from None
        except Image.UnidentifiedImageError:
            raise InputError("not a picture that can be read; save it as PNG or PGM") from None
        except (OSError, ValueError, SyntaxError) as error:
            raise InputError(f"the picture is damaged: {error}") from None


def free_cells(
    source: Source,
    mode: str = "trinary",
    negate: bool = False,
    free: float = FREE_THRESHOLD,
    occupied: float = OCCUPIED_THRESHOLD,
) -> np.ndarray:
    """Whether each pixel [height, width] is mapped, with an occupancy below `free`.

    Occupancy is a pixel's darkness, or with `negate` its brightness. `trinary` mode averages alpha
    in as a fourth colour. In `scale` mode a pixel that is not opaque is unknown. In `raw` mode a
    pixel's value is its occupancy in percent.
    """
    pixels = _pixels(source)
    bands = (pixels[top : top + _BAND] for top in range(0, len(pixels), _BAND))
    is_free, is_unmapped = np.hstack([_judge(b, mode, negate, free, occupied) for b in bands])
    if count := np.count_nonzero(is_free & is_unmapped):
        warn(
            f"{source.name}: {count:,} pixels of grey {_UNMAPPED_GREY} mark unmapped space, so "
            "they are walls, though map_server's formula would call them free; paint any that "
            "are floor white",
            InputWarning,
        )
    return is_free & ~is_unmapped


def _judge(pixels: np.ndarray, mode: str, negate: bool, free: float, occupied: float) -> np.ndarray:
    """Which pixels the formula calls free, and which have the grey of unmapped space."""
    shades = (pixels if mode == "trinary" else pixels[..., :3]).mean(axis=2)
    occupancy = shades / 100 if mode == "raw" else (shades if negate else 255 - shades) / 255
    # map_server asks first whether a cell is occupied, which matters if the two overlap.
    is_free = (occupancy <= occupied) & (occupancy < free)
    if mode == "scale":
        is_free &= (pixels[..., 3:] == 255).all(axis=2)
    # ROS 2 saves this grey with a threshold of 0.25, by which the formula alone calls it free.
    is_unmapped = (pixels[..., :3].round() == _UNMAPPED_GREY).all(axis=2)
    return np.stack((is_free, is_unmapped))


def grid_of(source: Source, is_free: np.ndarray, frame: Frame | None) -> Grid:
    """The grid of some pixels at the source's cell size. `frame` places them, if it is known."""
    size, pixel = source.cell_size, frame.cell_size if frame else 1.0
    if size is None:
        extent = f"{pixel:g} m wide" if frame else "of unknown size"
        source.warn(
            f"each cell is one pixel, {extent}, and robots may pass that close to each other; give "
            f"a robot's size in {'metres' if frame else 'pixels'} as cell_size (--cell-size)"
        )
        grid = Grid(is_free)
    else:
        if frame is None:
            unscaled = "it has no resolution in metres, so the cell size counts pixels"
            if size < 1:
                raise InputError(f"{unscaled}; give 1 or more, or load a ROS map's YAML")
            source.warn(unscaled)
        if not (cells := _coarsened(is_free, size / pixel)).any():
            raise InputError(f"no cell of size {size:g} is wholly free; give a smaller cell size")
        grid = Grid(cells)
    return grid.placed(frame._replace(cell_size=size or pixel)) if frame else grid


def _coarsened(is_free: np.ndarray, ratio: float) -> np.ndarray:
    """Whether all pixels under each cell of `ratio` pixels a side are free.

    Cells are laid from the bottom left, which is ROS's origin. Those that would jut out at the top
    or on the right are left off.

    >>> _coarsened(np.array([[1, 1, 1, 0, 1, 1, 1]] * 2, bool), 1.5).astype(int).tolist()
    [[1, 1, 0, 1]]
    """
    ratio = min(max(ratio, 1e-9), 1e9)
    # A resolution that was once a 32-bit float, such as 0.0500000007, must not cost a pixel.
    simple = Fraction(ratio).limit_denominator(1000)
    exact = simple if math.isclose(simple, ratio, rel_tol=1e-6) else Fraction(ratio)
    height, width = (side // exact for side in is_free.shape)
    if not height or not width:
        return np.zeros((0, 0), bool)
    check_grid_size(width, height)
    cells = is_free[::-1]
    for count in (height, width):
        spans = ((math.floor(n * exact), math.ceil((n + 1) * exact)) for n in range(count))
        cells = np.stack([cells[first:end].all(axis=0) for first, end in spans], axis=1)
    return cells[::-1]


def read(source: Source) -> Contents:
    """Nearly white pixels are free. Dark, grey (unknown) and transparent ones are walls."""
    is_free = free_cells(source)
    with source.at():
        return Contents(grid_of(source, is_free, None))


FORMAT = InstanceFormat("picture", "a picture", recognises, read, has_scale=True)
