"""The `.map` files of the MovingAI benchmarks."""

import re
from collections.abc import Iterator

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.graph import FREE_CHARACTERS, WALL_CHARACTERS, Grid, check_grid_size

_STRANGER = re.compile(f"[^{FREE_CHARACTERS}{WALL_CHARACTERS}]")


def read(source: Source) -> Grid:
    """The grid of a `.map` file."""
    lines = source.lines()
    width, height = _read_header(source, lines)
    rows: list[str] = []
    for number, row in lines:
        if len(rows) == height:
            raise source.error(number, f"the map has more rows than its height of {height}")
        if stranger := _STRANGER.search(row):
            raise source.error(
                number,
                f"{stranger[0]!r} at ({stranger.start()}, {len(rows)}) is neither free "
                f"({FREE_CHARACTERS}) nor a wall ({WALL_CHARACTERS})",
            )
        if len(row) != width:
            hint = "; width and height may be swapped" if not rows and len(row) == height else ""
            raise source.error(
                number, f"row {len(rows)} has {len(row)} cells, but the width is {width}{hint}"
            )
        rows.append(row)
    if len(rows) < height:
        raise source.error(None, f"the height is {height}, but the map has {len(rows)} rows")
    with source.at():
        return Grid.from_rows(rows)


def _read_header(source: Source, lines: Iterator[tuple[int, str]]) -> tuple[int, int]:
    size: dict[str, int] = {}
    for number, line in lines:
        key, *rest = line.lower().split(maxsplit=1)
        with source.at(number):
            if key == "map" and not rest:
                if missing := [name for name in ("height", "width") if name not in size]:
                    raise InputError(f"the header gives no {missing[0]}")
                return size["width"], size["height"]
            if key in size:
                raise InputError(f"the {key} is given twice")
            if key in ("height", "width"):
                size[key] = parse_whole("".join(rest), f"the {key}")
                if len(size) == 2:
                    check_grid_size(size["width"], size["height"])
            elif key != "type":
                raise InputError(f"expected type, height, width or map, not {quote(line)}")
    raise source.error(None, "the header does not end with a line 'map'")


def write(grid: Grid) -> list[str]:
    """The lines of a `.map` file."""
    return ["type octile", f"height {grid.height}", f"width {grid.width}", "map", *grid.rows]
