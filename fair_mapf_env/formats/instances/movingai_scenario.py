"""The `.scen` files of the MovingAI benchmarks."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.agents import Row
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.graph import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

_COLUMNS = ("width", "height", "start x", "start y", "goal x", "goal y", "length")
_OLD_COLUMNS = _COLUMNS[2:]
_NUMBER = re.compile(r"[+-]?(?:[0-9.,]+(?:e[+-]?[0-9]+)?|inf|nan)", re.IGNORECASE)
_LONGEST_ROW = 4096


class Scenario(NamedTuple):
    """The agents of a scenario, and what it says of its map. The old form gives no `size`."""

    map_name: str
    size: tuple[int, ...]
    rows: list[Row]


def read(source: Source) -> Scenario:
    """Every row of a scenario. The length column is not used: it is for 8-connected moves."""
    lines = list(islice(source.lines(), MAX_AGENTS + 2))
    has_header = lines[0][1][:7].lower() == "version"
    if has_header:
        number, header = lines.pop(0)
        if header[7:].strip() not in ("1", "1.0", "1,0"):
            raise source.error(number, f"expected 'version 1', not {quote(header)}")
    source.check_agent_count(len(lines))
    if not lines:
        raise source.error(None, "the scenario lists no agents")
    with source.at(lines[0][0]):
        map_name, fields = _split(lines[0][1])
        is_old = not has_header and len(fields) == len(_OLD_COLUMNS)
        columns = _OLD_COLUMNS if is_old else _COLUMNS
        size = _numbers(fields, columns)[:-4]
    rows = []
    for number, line in lines:
        with source.at(number):
            name, fields = _split(line)
            numbers = _numbers(fields, columns)
            if (name.lower(), numbers[:-4]) != (map_name.lower(), size):
                raise InputError(
                    f"this row names another map or size than line {lines[0][0]}: {quote(line)}"
                )
        rows.append(Row(number, numbers[-4:-2], numbers[-2:]))
    return Scenario(map_name, size, rows)


def check_size(source: Source, scenario: Scenario, grid: Grid) -> None:
    """Refuse a scenario that was made for a map of another size."""
    if scenario.size and scenario.size != (grid.width, grid.height):
        swapped = scenario.size == (grid.height, grid.width)
        raise source.error(
            scenario.rows[0].line,
            f"the scenario is for a map of another size, {scenario.size[0]} wide and "
            f"{scenario.size[1]} high; this one is {grid.width} wide and {grid.height} high"
            + ("; x and y may be swapped" if swapped else ""),
        )


def _split(line: str) -> tuple[str, list[str]]:
    """A row's map name, which may hold spaces, and the fields that follow it."""
    if len(line) > _LONGEST_ROW:
        raise InputError(f"the row is longer than {_LONGEST_ROW} characters")
    bucket, *words = line.split()
    parse_whole(bucket, "the bucket, which begins a row,")
    end = next((i for i, word in enumerate(words) if i and _NUMBER.fullmatch(word)), len(words))
    end = next((i + 1 for i, word in enumerate(words) if word.lower().endswith(".map")), end)
    return " ".join(words[:end]), words[end:]


def _numbers(fields: list[str], columns: tuple[str, ...]) -> tuple[int, ...]:
    if len(fields) != len(columns):
        raise InputError(
            f"expected {len(columns) + 2} fields (bucket, map, {', '.join(columns)}), "
            f"but found {len(fields) + 2}"
        )
    return tuple(map(parse_whole, fields, columns[:-1]))


def write(instance: Instance, grid: Grid, map_name: str) -> Iterator[str]:
    """The lines of a scenario. Lengths are 0, as ours are not the 8-connected ones it expects."""
    if len(map_name.split()) != 1 or not map_name.isprintable():
        raise InputError(
            f"other tools cannot read the map name {map_name!r}; give one without spaces"
        )
    yield "version 1"
    for agent in instance.agents:
        fields = (0, map_name, grid.width, grid.height, *agent.start, *agent.goal, 0)
        yield "\t".join(map(str, fields))
