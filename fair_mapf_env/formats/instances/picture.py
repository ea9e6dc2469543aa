"""A picture as a map, a cell to a pixel, read as ROS's map_server reads an occupancy map."""

import io
import re
import warnings

import numpy as np

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.grid import Grid, check_grid_size

FREE_THRESHOLD = 0.196
"""What map_saver writes. It makes the grey of unknown cells, 205, just too dark to be free."""

_KINDS = ("PNG", "PPM", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
_MAGIC = re.compile(
    rb"\x89PNG|P[1-6]\s|\xff\xd8\xff|GIF8[79]a|BM.{4}\0|II\*\0|MM\0\*|RIFF.{4}WEBP", re.DOTALL
)


def recognises(source: Source) -> bool:
    return bool(_MAGIC.match(source.data)) or source.head[0].split()[0] in ("P1", "P2", "P3")


def _bytes_of(source: Source) -> bytes:
    """A plain PGM is text, which an editor may have saved in an encoding of its own."""
    return source.data if _MAGIC.match(source.data) else source.text.lstrip().encode()


def brightness(source: Source) -> np.ndarray:
    """Each pixel's mean colour [height, width], from 0 to 1. NaN where it is not opaque."""
    from PIL import Image  # Late, so that reading any other format does not pay for it.

    with source.at(), warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        try:
            with Image.open(io.BytesIO(_bytes_of(source)), formats=_KINDS) as image:
                check_grid_size(*image.size)
                if image.mode.startswith("I"):
                    return np.asarray(image) / (2**16 - 1)
                pixels = np.asarray(image.convert("RGBA"))
        except InputError:
            raise
        except (Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise LimitError("the picture has far more pixels than a map may have") from None
        except Image.UnidentifiedImageError:
            raise InputError("not a picture that can be read; save it as PNG or PGM") from None
        except (OSError, ValueError, SyntaxError) as error:
            raise InputError(f"the picture is damaged: {error}") from None
    return np.where(pixels[..., 3] == 255, pixels[..., :3].mean(axis=2) / 255, np.nan)


def read(source: Source) -> Contents:
    """Nearly white pixels are free. Dark, grey (unknown) and transparent ones are walls."""
    occupancy = 1 - brightness(source)
    with source.at():
        return Contents(Grid(occupancy < FREE_THRESHOLD))


FORMAT = InstanceFormat("picture", "a picture", recognises, read)
