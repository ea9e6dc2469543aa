"""Agents as CSV, as spreadsheets of any locale save it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.agents import Row
from fair_mapf_env.formats.parsing.decimals import decimal_mark, parse_decimal
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

_ENDS = ("start_x", "start_y", "goal_x", "goal_y")
_AMOUNTS = {"value": "val", "step_cost": "cost"}  # With what a misspelling would still hold.
_NAMES = {name.replace("_", ""): name for name in (*_ENDS, *_AMOUNTS)}
_MOST_TITLE_LINES = 50
_LONGEST_HEADER = 16_384

Records = list[tuple[int, list[str]]]


def read(source: Source) -> list[Row]:
    """Every agent of the file. The `value` and `step_cost` columns may be absent."""
    header_line, delimiter = _find_header(source)
    records = list(islice(_records(source, header_line, delimiter), MAX_AGENTS + 2))
    header = records.pop(0)[1]
    source.check_agent_count(len(records))
    with source.at(header_line):
        columns = _columns(header)
    for number, cells in records:
        if len(cells) > len(header):
            hint = "; put a decimal comma in quotes" if delimiter == "," else ""
            raise source.error(number, f"{len(cells)} cells under {len(header)} headings{hint}")
        if empty := [name for name, at in columns.items() if at >= len(cells) or not cells[at]]:
            raise source.error(number, f"{empty[0]} is missing")

    amounts = [name for name in _AMOUNTS if name in columns]
    mark = decimal_mark((row[columns[name]] for _, row in records for name in amounts), delimiter)
    rows = []
    for agent, (number, cells) in enumerate(records):
        with source.at(number, f"agent {agent}:"):
            x, y, goal_x, goal_y = (parse_whole(cells[columns[name]], name) for name in _ENDS)
            given = {n: amount(parse_decimal(cells[columns[n]], mark, n), n) for n in amounts}
        rows.append(Row(number, (x, y), (goal_x, goal_y), **given))
    return rows


def _name(heading: str) -> str | None:
    """The column that a heading names, whatever its case, its spacing and a unit in brackets."""
    return _NAMES.get(re.sub(r"[\W_]", "", re.split(r"[(\[]", heading)[0].lower()))


def _find_header(source: Source) -> tuple[int, str]:
    """The line of the header, which may stand under a title, and the delimiter that it uses."""
    for number, line in islice(source.lines(), _MOST_TITLE_LINES):
        for delimiter in ",;\t| ":
            if sum(_name(h) is not None for h in line[:_LONGEST_HEADER].split(delimiter)) >= 3:
                return number, delimiter
        if re.match(r'(?:"?[0-9]+"?[,;|\s]+){3}"?[0-9]', line):
            raise source.error(number, f"expected a header naming {', '.join(_NAMES.values())}")
    raise source.error(None, f"found no header naming {', '.join(_NAMES.values())}")


def _records(source: Source, first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record from line `first` on that is not blank, trimmed of spaces and empty cells."""
    text = source.text.split("\n", first - 1)[-1]
    if delimiter == " ":
        text = text.replace("\t", " ").removeprefix("#")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if any(_swallows_a_row(cell, delimiter) for cell in cells):
                raise source.error(number, "a quote opens here and is not closed on this line")
            if cells or number == first:
                yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        raise source.error(number, f"not valid CSV: {error}") from None


def _swallows_a_row(cell: str, delimiter: str) -> bool:
    """A note may run over several lines, but a stray quote must not hide the rows below it."""
    return "\n" in cell and any(
        sum(part.strip(' "').isdigit() for part in line.split(delimiter)) >= len(_ENDS)
        for line in cell.split("\n")[1:]
    )


def _columns(header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, heading in enumerate(header):
        if name := _name(heading):
            if name in columns:
                raise InputError(f"the header names {name} twice")
            columns[name] = place
    if missing := [name for name in _ENDS if name not in columns]:
        raise InputError(f"the header has no column {missing[0]}")
    for name, stem in _AMOUNTS.items():
        near = [h for h in header if re.search(f"(?<!arri){stem}", h.lower()) and not _name(h)]
        if near and name not in columns:
            raise InputError(
                f"the header has {quote(near[0])} but no {name}; rename that column, or remove "
                f"it to have {name} drawn from the seed"
            )
    return columns


def write(instance: Instance) -> Iterator[str]:
    """The lines of a CSV file of the agents."""
    yield ",".join(_NAMES.values())
    for agent in instance.agents:
        yield ",".join(map(repr, (*agent.start, *agent.goal, agent.value, agent.step_cost)))
