"""Lines that many text formats share: the rows of a grid, and rows of whole numbers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from fair_mapf_env.errors import InputError, InputWarning, warn, whole_number
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.grid import (
    ARROWS,
    FREE_CHARACTERS,
    WALL_CHARACTERS,
    Grid,
    check_grid_size,
)
from fair_mapf_env.problem.limits import MAX_AGENTS

Lines = Iterator[tuple[int, str]]

KEY_VALUE = re.compile(r"([a-z_][\w-]{0,80})\s*+=\s*+", re.IGNORECASE)
"""The `key=` that begins a line of settings."""
_FIELD = re.compile(r'[^\s,;"]+')
_NUMBERS = re.compile(r'"?[0-9][0-9.\s,;"-]*')


def count_numbers(line: str) -> int:
    """How many numbers make up `line`; 0 if it holds anything else."""
    return len(_FIELD.findall(line)) if _NUMBERS.fullmatch(line) else 0


def whole_numbers(line: str, names: Sequence[str]) -> tuple[int, ...]:
    """The whole number for each of `names`, between commas, semicolons or spaces."""
    fields = [field[0] for field in islice(_FIELD.finditer(line), len(names) + 1)]
    if len(fields) != len(names):
        raise InputError(f"expected {', '.join(names)}, not {quote(line)}")
    return tuple(map(parse_whole, fields, names))


def read_size(source: Source, lines: Lines) -> tuple[int, int]:
    """The width and height from the next line, which gives the rows and then the columns."""
    number, line = next(lines)
    with source.at(number):
        height, width = whole_numbers(line, ("rows", "columns"))
        check_grid_size(width, height)
    return width, height


def read_grid(
    source: Source, lines: Iterable[tuple[int, str]], width: int, height: int, also_free: str = ""
) -> Grid:
    """The grid that all of `lines` make, in MovingAI's characters, arrows and `also_free`."""
    free = FREE_CHARACTERS + also_free
    strangers = re.compile(f"[^{free}{ARROWS}{WALL_CHARACTERS}]")
    as_free = str.maketrans(dict.fromkeys(also_free, "."))
    rows: list[str] = []
    for number, row in lines:
        if len(rows) == height:
            raise source.error(number, f"the map has more rows than its height of {height}")
        if stranger := strangers.search(row):
            raise source.error(
                number,
                f"{stranger[0]!r} at ({stranger.start()}, {len(rows)}) is neither free "
                f"({free}, or one-way {ARROWS}) nor a wall ({WALL_CHARACTERS})",
            )
        if len(row) != width:
            hint = "; width and height may be swapped" if not rows and len(row) == height else ""
            raise source.error(
                number, f"row {len(rows)} has {len(row)} cells, but the width is {width}{hint}"
            )
        rows.append(row.translate(as_free))
    if len(rows) < height:
        raise source.error(None, f"the height is {height}, but the map has {len(rows)} rows")
    with source.at():
        return Grid.from_rows(rows)


def counted_lines(source: Source, lines: Lines) -> list[tuple[int, str]]:
    """A number of agents, and then that many lines. The tools read no further, and nor do we."""
    if (first := next(lines, None)) is None:
        return []
    with source.at(first[0]):
        (count,) = whole_numbers(first[1], ("the number of agents",))
        rest = list(islice(lines, whole_number(count, "the number of agents", 0, MAX_AGENTS)))
        if len(rest) < count:
            raise InputError(f"the number of agents is {count}, but only {len(rest)} follow")
    if spare := next(lines, None):
        cause = f"the number of agents is {count}, so this line and any after it are not read"
        warn(str(source.error(spare[0], cause)), InputWarning)
    return rest
