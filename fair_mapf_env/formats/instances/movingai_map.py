"""The `.map` files of the MovingAI benchmarks."""

import re
from collections.abc import Iterator

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import PLACE, Contents, InstanceFormat, two_way_grid
from fair_mapf_env.formats.parsing.rows import read_grid
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import check_grid_size
from fair_mapf_env.problem.instance import Instance

_HEADER = re.compile(r"(?:type|height|width|map)(?:\s+[^\s:=]|$)", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return bool(_HEADER.match(source.head[0]))


def read(source: Source) -> Contents:
    lines = source.lines()
    width, height = _read_header(source, lines)
    return Contents(read_grid(source, lines, width, height))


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


def lines_of(graph: Graph) -> list[str]:
    """The lines of a `.map` file."""
    grid = two_way_grid(graph)
    return ["type octile", f"height {grid.height}", f"width {grid.width}", "map", *grid.rows]


def write(instance: Instance, map_name: str) -> list[str]:
    return lines_of(instance.graph)


FORMAT = InstanceFormat("map", "a MovingAI map", recognises, read, write, (".map",), PLACE)
