"""POGEMA's map strings. Its `@` is free, unlike MovingAI's, so it has its own constructors."""

import re

import numpy as np

from fair_mapf_env.errors import InputError, InputWarning, warn
from fair_mapf_env.formats.agents import build
from fair_mapf_env.formats.format import AgentRow, Contents, InstanceFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.maps.marked import MarkedGrid
from fair_mapf_env.problem.grid import Grid, check_grid_size
from fair_mapf_env.problem.instance import Instance

_STRANGER = re.compile(r"[^.#@$!a-zA-Z]")
_LETTER = re.compile("[a-zA-Z]")
_NAME = "POGEMA map"


def map_from_pogema(text: str) -> Grid:
    """The grid of a POGEMA map string: `#` is a wall, and `.@$!` and letters are free.

    Random agents start on its `@` cells and go to its `$` cells; `!` is both.
    """
    grid = read_string(text, _NAME).graph
    assert isinstance(grid, Grid)
    return grid


def instance_from_pogema(text: str, seed: int = 0, rules: str | None = None) -> Instance:
    """The instance of a POGEMA map string, where `a` goes to `A`, `b` to `B`, and so on.

    Agents are in alphabetical order. Their values and step costs are drawn from `seed`. POGEMA's
    `finish` mode is `rules="vanish"`; the default is the garage.
    """
    return build(Source(_NAME, b""), read_string(text, _NAME), None, seed, rules).instance


def read_string(text: str, name: str) -> Contents:
    """A string that is known to be POGEMA's. `name` begins an error."""
    if not isinstance(text, str):
        raise InputError(f"a POGEMA map is a string, not {type(text).__name__}")
    contents = _read_rows(Source(name, text.encode(errors="replace")))
    if _may_be_walls(text):
        warn(f"{name}: its '@' cells are free, as in POGEMA; write a wall as '#'", InputWarning)
    return contents


def _may_be_walls(text: str) -> bool:
    """Whether the map has `@`, MovingAI's wall, and nothing that POGEMA alone would write."""
    return "@" in text and not re.search("[#$!]", text)


def recognises(source: Source) -> bool:
    return not _STRANGER.search(source.head[0]) and any({*".#@"} & {*row} for row in source.head)


def read(source: Source) -> Contents:
    """A file of bare rows, unless they could be MovingAI's as well."""
    has_only_capitals = re.search("[A-Z]", source.text) and not re.search("[#$!a-z]", source.text)
    if _may_be_walls(source.text) or has_only_capitals:
        raise source.error(
            next(source.lines())[0],
            "rows without a header are ambiguous, as '@' is a wall to MovingAI and free to "
            "POGEMA; write walls as '#', put the lines 'height H', 'width W' and 'map' first, or "
            "use map_from_pogema",
        )
    return _read_rows(source)


def _read_rows(source: Source) -> Contents:
    rows: list[str] = []
    letters: dict[str, tuple[int, tuple[int, int]]] = {}
    for number, line in source.lines():
        # POGEMA ends a row at any white space.
        for row in (word[0] for word in re.finditer(r"\S+", line)):
            with source.at(number):
                _check_row(row, rows)
                for letter in _LETTER.finditer(row):
                    if letter[0] in letters:
                        raise InputError(f"the letter {letter[0]!r} is on the map twice")
                    letters[letter[0]] = number, (letter.start(), len(rows))
            rows.append(row)
    for name, (number, _) in letters.items():
        if name.swapcase() not in letters:
            raise source.error(number, f"the map has {name!r} but no {name.swapcase()!r}")
    with source.at():
        cells = np.frombuffer("".join(rows).encode(), "S1").reshape(len(rows), -1)
        free, marks = cells != b"#", [(cells == end) | (cells == b"!") for end in (b"@", b"$")]
        grid = MarkedGrid(free, *marks) if np.any(marks) else Grid(free)
    starts = sorted(filter(str.islower, letters))
    return Contents(grid, [AgentRow(*letters[name], letters[name.upper()][1]) for name in starts])


def _check_row(row: str, above: list[str]) -> None:
    check_grid_size(len(row), len(above) + 1)
    if stranger := _STRANGER.search(row):
        raise InputError(f"{stranger[0]!r} is not a cell of a POGEMA map (.#@$! or a letter)")
    if above and len(row) != len(above[0]):
        raise InputError(f"row {len(above)} has {len(row)} cells, but row 0 has {len(above[0])}")


FORMAT = InstanceFormat("pogema", "a POGEMA map", recognises, read)
