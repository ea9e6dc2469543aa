"""POGEMA's map strings. Its `@` is free, unlike MovingAI's, so it has its own constructors."""

import re

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.agents import Row, build
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.graph import Grid, check_grid_size
from fair_mapf_env.problem.instance import Instance

STRANGER = re.compile(r"[^.#@$!a-zA-Z]")
_LETTER = re.compile("[a-zA-Z]")


def map_from_pogema(text: str) -> Grid:
    """The grid of a POGEMA map string: `#` is a wall, and `.@$!` and letters are free."""
    return read(_source(text))[0]


def instance_from_pogema(text: str, seed: int = 0) -> Instance:
    """The instance of a POGEMA map string, where `a` goes to `A`, `b` to `B`, and so on.

    Agents are in alphabetical order. Their values and step costs are drawn from `seed`.
    """
    source = _source(text)
    return build(source, *read(source), None, seed).instance


def _source(text: str) -> Source:
    if not isinstance(text, str):
        raise InputError(f"a POGEMA map is a string, not {type(text).__name__}")
    return Source("POGEMA map", text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read(source: Source) -> tuple[Grid, list[Row]]:
    """The grid and its agents, of which there may be none."""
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
        walls = np.frombuffer("".join(rows).encode(), np.uint8) == ord("#")
        check_grid_size(len(walls) and len(rows[0]), len(rows))
        grid = Grid(~walls.reshape(len(rows), -1))
    starts = sorted(filter(str.islower, letters))
    return grid, [Row(*letters[name], letters[name.upper()][1]) for name in starts]


def _check_row(row: str, above: list[str]) -> None:
    check_grid_size(len(row), len(above) + 1)
    if stranger := STRANGER.search(row):
        raise InputError(f"{stranger[0]!r} is not a cell of a POGEMA map (.#@$! or a letter)")
    if above and len(row) != len(above[0]):
        raise InputError(f"row {len(above)} has {len(row)} cells, but row 0 has {len(above[0])}")
