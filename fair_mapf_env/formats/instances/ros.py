"""ROS occupancy maps: YAML that names a picture, and says which of its shades are free."""

from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances import picture
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.decimals import parse_decimal, parse_finite
from fair_mapf_env.formats.parsing.source import Source, positive, quote
from fair_mapf_env.problem.grid import Frame

_MODES = ("trinary", "scale", "raw")


def read(source: Source) -> Contents:
    """Unknown cells are walls. The picture's top row is y = 0."""
    document = safe_yaml.load(source)
    with source.at():
        name = safe_yaml.field(document, "image", "the file")
        if not isinstance(name, str):
            raise InputError("image must be the name of a picture")
        if (mode := str(document.get("mode") or _MODES[0]).lower()) not in _MODES:
            raise InputError(f"mode must be one of {', '.join(_MODES)}, not {quote(mode)}")
        negate = safe_yaml.flag(document, "negate", False)
        free = _threshold(document, "free_thresh", picture.FREE_THRESHOLD)
        occupied = _threshold(document, "occupied_thresh", picture.OCCUPIED_THRESHOLD)
        if (path := source.find_beside(name)) is None:
            raise InputError(f"its image {quote(name)} is not beside it")
        frame, image = _frame(document), Source.read(path)
        image.cell_size = source.cell_size
        is_free = picture.free_cells(image, mode, negate, free, occupied)
        return Contents(picture.grid_of(source, is_free, frame))


def _frame(document: dict[str, Any]) -> Frame | None:
    """Where the pixels lie. The origin is the pose of the picture's bottom left corner."""
    if document.get("resolution") is None:
        return None
    resolution = positive(parse_finite(document["resolution"], "resolution"), "resolution")
    origin = safe_yaml.items(document.get("origin"), "origin")
    if len(origin) not in (0, 2, 3):
        raise InputError(f"origin must be [x, y, yaw], not {quote(origin)}")
    return Frame(resolution, *(parse_finite(part, "each part of origin") for part in origin))


def _threshold(document: dict[str, Any], key: str, default: float) -> float:
    number = parse_decimal(str(document.get(key, default)), ".", key)
    if not 0 <= number <= 1:
        raise InputError(f"{key} must be from 0 to 1, not {number:g}")
    return number


FORMAT = InstanceFormat(
    "ros",
    "a ROS occupancy map",
    lambda source: safe_yaml.has_key(source, "image"),
    read,
    has_scale=True,
)
