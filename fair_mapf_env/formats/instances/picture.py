"""A picture as a map, a cell to a pixel, read as ROS's map_server reads an occupancy map."""

import io
import re
import warnings

import numpy as np

from fair_mapf_env.errors import InputError, InputWarning, LimitError, warn
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.grid import Grid, check_grid_size

# What the map_saver of ROS 1 writes.
FREE_THRESHOLD, OCCUPIED_THRESHOLD = 0.196, 0.65
_UNMAPPED_GREY = 205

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
    shades = (pixels if mode == "trinary" else pixels[..., :3]).mean(axis=2)
    occupancy = shades / 100 if mode == "raw" else (shades if negate else 255 - shades) / 255
    # map_server asks first whether a cell is occupied, which matters if the two overlap.
    is_free = (occupancy <= occupied) & (occupancy < free)
    if mode == "scale":
        is_free &= (pixels[..., 3:] == 255).all(axis=2)
    # ROS 2 saves this grey with a threshold of 0.25, by which the formula alone calls it free.
    is_unmapped = (pixels[..., :3].round() == _UNMAPPED_GREY).all(axis=2)
    if count := np.count_nonzero(is_free & is_unmapped):
        warn(
            f"{source.name}: {count:,} pixels of grey {_UNMAPPED_GREY} mark unmapped space, so "
            "they are walls, though map_server's formula would call them free; paint any that "
            "are floor white",
            InputWarning,
        )
    return is_free & ~is_unmapped


def read(source: Source) -> Contents:
    """Nearly white pixels are free. Dark, grey (unknown) and transparent ones are walls."""
    is_free = free_cells(source)
    with source.at():
        return Contents(Grid(is_free))


FORMAT = InstanceFormat("picture", "a picture", recognises, read)
