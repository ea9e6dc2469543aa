"""Agents as CSV, as spreadsheets of any locale save it."""

import re
from collections.abc import Iterator
from itertools import islice

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import SURROUNDINGS, AgentRow, Contents, InstanceFormat
from fair_mapf_env.formats.instances.fields import AMOUNTS, MOMENTS, optional_fields, parse_fields
from fair_mapf_env.formats.parsing import safe_yaml, spreadsheet
from fair_mapf_env.formats.parsing.decimals import decimal_mark
from fair_mapf_env.formats.parsing.source import Source, parse_whole
from fair_mapf_env.problem.grid import require_grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

_ENDS = ("start_x", "start_y", "goal_x", "goal_y")
_PLAIN = {spreadsheet.plain_heading(name) for name in _ENDS + AMOUNTS}
_HEADING = re.compile(r"(?:start|goal)[\W_]{0,3}[xy]", re.IGNORECASE)
_ROW_OF_NUMBERS = re.compile(r'(?:"?[0-9]+"?[,;|\s]+){3}"?[0-9]')
_WANTED = f"header naming {', '.join(_ENDS + AMOUNTS)}"


def recognises(source: Source) -> bool:
    headers = [line for line in source.head if len(_HEADING.findall(line)) >= 2]
    # numpy.savetxt puts the header behind a '#', where a YAML comment might stand too.
    return any(line[0] not in "#{" or not safe_yaml.is_yaml(source) for line in headers)


def read(source: Source) -> Contents:
    """Every agent of the file. Only the columns of starts and goals are required."""
    header_line, delimiter = _find_header(source)
    records = list(islice(spreadsheet.records(source, header_line, delimiter), MAX_AGENTS + 2))
    header = records.pop(0)[1]
    source.check_agent_count(len(records))
    with source.at(header_line, "the header:"):
        columns = _columns(header)
    for number, cells in records:
        if any(_swallows_a_row(cell, delimiter) for cell in cells):
            raise source.error(number, "a quote opens here and is not closed on this line")
        if len(cells) > len(header):
            hint = "; put a decimal comma in quotes" if delimiter == "," else ""
            raise source.error(number, f"{len(cells)} cells under {len(header)} headings{hint}")
        cells += [""] * (len(header) - len(cells))
        if empty := [name for name, at in columns.items() if not cells[at] and name not in MOMENTS]:
            raise source.error(number, f"{empty[0]} is missing")

    amounts = [columns[name] for name in AMOUNTS if name in columns]
    mark = decimal_mark((cells[at] for _, cells in records for at in amounts), delimiter)
    rows = []
    for agent, (number, cells) in enumerate(records):
        texts = {name: cells[at].strip() for name, at in columns.items()}
        with source.at(number, f"agent {agent}:"):
            x, y, goal_x, goal_y = (parse_whole(texts.pop(name), name) for name in _ENDS)
            rows.append(AgentRow(number, (x, y), (goal_x, goal_y), **parse_fields(texts, mark)))
    return Contents(rows=rows)


def _find_header(source: Source) -> tuple[int, str]:
    """The line of the header, which may stand under a title, and the delimiter that it uses."""
    found = spreadsheet.find_header(source, lambda row: sum(h in _PLAIN for h in row) >= 3)
    for number, line in source.lines():
        if found and number == found[0]:
            return found
        if _ROW_OF_NUMBERS.match(line):
            raise source.error(number, f"expected a {_WANTED}")
    raise source.error(None, f"found no {_WANTED}")


def _swallows_a_row(cell: str, delimiter: str) -> bool:
    """A note may run over several lines, but a stray quote must not hide the rows below it."""
    return any(
        sum(part.strip(' "').isdigit() for part in line.split(delimiter)) >= len(_ENDS)
        for line in cell.split("\n")[1:]
    )


def _columns(header: list[str]) -> dict[str, int]:
    columns = {}
    plain = [spreadsheet.plain_heading(heading) for heading in header]
    places = {name: plain.count(spreadsheet.plain_heading(name)) for name in _ENDS}
    for name in sorted(_ENDS, key=lambda name: places[name] == 0):
        if places[name] != 1:
            raise InputError(f"it names {name} twice" if places[name] else f"it has no {name}")
        columns[name] = plain.index(spreadsheet.plain_heading(name))
    return columns | {name: header.index(h) for name, h in optional_fields(header).items()}


def write(instance: Instance, map_name: str) -> Iterator[str]:
    """The lines of a CSV file of the agents. Releases and deadlines get a column if any is set."""
    require_grid(instance.graph)
    names = [*AMOUNTS]
    names += ["release"] * bool(instance.releases.any())
    names += ["deadline"] * any(agent.deadline is not None for agent in instance.agents)
    yield ",".join([*_ENDS, *names])
    for agent in instance.agents:
        facts = (*agent.start, *agent.goal, *(getattr(agent, name) for name in names))
        yield ",".join("" if fact is None else repr(fact) for fact in facts)


FORMAT = InstanceFormat(
    "csv", "a CSV file of agents", recognises, read, write, (".csv",), SURROUNDINGS
)
