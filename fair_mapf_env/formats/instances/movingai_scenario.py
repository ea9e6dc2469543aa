"""The `.scen` files of the MovingAI benchmarks."""

import re
from collections.abc import Iterator
from itertools import islice

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import (
    SURROUNDINGS,
    TIMES,
    TYPES,
    AgentRow,
    Contents,
    InstanceFormat,
)
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.grid import require_grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

_SIZE = ("width", "height")
_ENDS = ("start x", "start y", "goal x", "goal y")
_OPENING = re.compile(r"version\s*[^\s:=]+$|[0-9]+(?:\s+\S+){4}", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[0-9.,]+(?:e[+-]?[0-9]+)?|inf|nan)", re.IGNORECASE)
_LONGEST_ROW = 4096


def recognises(source: Source) -> bool:
    return bool(_OPENING.match(source.head[0]))


def read(source: Source) -> Contents:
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
        columns = _columns(len(fields), has_header)
        size = _numbers(fields, columns)[: -len(_ENDS)]
    rows = []
    for number, line in lines:
        with source.at(number):
            name, fields = _split(line)
            numbers = _numbers(fields, columns)
            if (name.lower(), numbers[:-4]) != (map_name.lower(), size):
                raise InputError(
                    f"this row names another map or size than line {lines[0][0]}: {quote(line)}"
                )
        rows.append(AgentRow(number, numbers[-4:-2], numbers[-2:]))
    # Some generators give the size as 0 0.
    return Contents(rows=rows, map_name=map_name, map_size=size if any(size) else None)


def _columns(count: int, has_header: bool) -> tuple[str, ...]:
    """What the first row's `count` numbers are. Every row must have the same.

    The length may be absent. The old form, which has no header, has no size either.
    """
    is_old = not has_header and count <= len(_ENDS) + 1
    columns = _ENDS if is_old else _SIZE + _ENDS
    return columns if count == len(columns) else (*columns, "length")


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
    return tuple(
        parse_whole(*pair) for pair in zip(fields, columns, strict=True) if pair[1] != "length"
    )


def write(instance: Instance, map_name: str) -> Iterator[str]:
    """The lines of a scenario. Lengths are 0, as ours are not the 8-connected ones it expects."""
    grid = require_grid(instance.graph)
    if len(map_name.split()) != 1 or not map_name.isprintable():
        raise InputError(
            f"other tools cannot read the map name {map_name!r}; give one without spaces"
        )
    yield "version 1"
    for agent in instance.agents:
        fields = (0, map_name, grid.width, grid.height, *agent.start, *agent.goal, 0)
        yield "\t".join(map(str, fields))


FORMAT = InstanceFormat(
    "scen", "a MovingAI scenario", recognises, read, write, (".scen",), TYPES + TIMES + SURROUNDINGS
)
