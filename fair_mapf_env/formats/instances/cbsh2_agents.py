"""CBSH2's agents: their number, then `start_row,start_col,goal_row,goal_col,` for each."""

from fair_mapf_env.formats.format import AgentRow, Contents, InstanceFormat
from fair_mapf_env.formats.parsing.rows import Lines, count_numbers, counted_lines, whole_numbers
from fair_mapf_env.formats.parsing.source import Source

_COLUMNS = ("start row", "start column", "goal row", "goal column")


def recognises(source: Source) -> bool:
    counts = [count_numbers(line) for line in source.head[:2]]
    return len(counts) == 2 and counts[0] == 1 and counts[1] > 1


def read_agents(source: Source, lines: Lines) -> list[AgentRow]:
    """The agents in the rest of `lines`, which give the row before the column."""
    rows = []
    for number, line in counted_lines(source, lines):
        with source.at(number):
            y, x, goal_y, goal_x = whole_numbers(line, _COLUMNS)
        rows.append(AgentRow(number, (x, y), (goal_x, goal_y)))
    return rows


def read(source: Source) -> Contents:
    return Contents(rows=read_agents(source, source.lines()))


FORMAT = InstanceFormat("cbsh2-agents", "a CBSH2 file of agents", recognises, read)
