"""RHCR's `.grid` maps: a size, then a row for each cell with the weight of each move out of it."""

import re

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Cell, Contents, InstanceFormat
from fair_mapf_env.formats.parsing.decimals import parse_finite
from fair_mapf_env.formats.parsing.rows import whole_numbers
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.roadmap import RoadmapDraft
from fair_mapf_env.problem.grid import check_grid_size

# RHCR goes by the order of rows and columns, and reads neither the headings nor the ids.
_MOVES = ((0, 1), (-1, 0), (0, -1), (1, 0))
_WEIGHTS = len(_MOVES) + 1  # The last is for waiting.
_SEPARATOR = re.compile(r"\s*[,;\t]\s*|\s+")


def recognises(source: Source) -> bool:
    return source.head[0].lstrip('"').lower().startswith("grid size")


def read(source: Source) -> Contents:
    """A graph of the file's own (x, y), with y north. Arrows could not say a cell's two exits."""
    lines = [(number, line) for number, line in source.lines() if line.strip(",;")]
    roadmap = RoadmapDraft(source)
    if len(lines) < 3:
        raise source.error(None, "expected the size, the headings and a row for each cell")
    with source.at(lines[1][0]):
        width, height = whole_numbers(lines[1][1], ("the width", "the height"))
        check_grid_size(width, height)
        if len(lines) - 3 != width * height:
            raise InputError(f"the size is {width} by {height}, but {len(lines) - 3} cells follow")
    moves: list[tuple[Cell, Cell]] = []
    for place, (number, line) in enumerate(lines[3:]):
        x, y = divmod(place, height)
        fields = _SEPARATOR.split(line.replace('"', "").rstrip(",;"))
        with source.at(number):
            # Without its type, a row's obstacle would pass for floor.
            if len(fields) < _WEIGHTS + 4 or not fields[1][:1].isalpha() or fields[1] == "None":
                raise InputError(f"expected id, type, x, y and five weights, not {quote(line)}")
            if whole_numbers(" ".join(fields[-_WEIGHTS - 2 : -_WEIGHTS]), "xy") != (x, y):
                raise InputError(f"expected the cell ({x}, {y}), as cells go by x and then by y")
            *weights, wait = map(_weight, fields[-_WEIGHTS:])
        if (kind := fields[1].lower()) != "obstacle":
            roadmap.add_vertex((x, y), (x, y))
            exits = zip(_MOVES, weights, strict=True)
            moves += [((x, y), (x + dx, y + dy)) for (dx, dy), cost in exits if cost is not None]
            roadmap.drop(*["stations"] * (kind != "travel"), *["bans on waiting"] * (wait is None))
            if {*weights, wait} - {1, None}:
                roadmap.drop("weights (which are costs, not times)")
    for start, end in moves:
        if end in roadmap:
            roadmap.add_lane(start, end)
    return Contents(roadmap.graph())


def _weight(text: str) -> float | None:
    return None if text.lower() == "inf" else parse_finite(text, "a weight")


FORMAT = InstanceFormat("rhcr", "a weighted grid of RHCR", recognises, read, has_scale=True)
