"""RHCR's kiva maps: `rows,cols`, three numbers, then rows where `e`, `r` and `w` are free too."""

from itertools import islice

from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.rows import count_numbers, read_grid, read_size
from fair_mapf_env.formats.parsing.source import Source

# The numbers of endpoints and of robots, and a time limit. They belong to the lifelong problem.
_UNUSED_LINES = 3


def recognises(source: Source) -> bool:
    counts = [count_numbers(line) for line in source.head[: 1 + _UNUSED_LINES]]
    return counts == [2] + [1] * _UNUSED_LINES


def read(source: Source) -> Contents:
    lines = source.lines()
    width, height = read_size(source, lines)
    rows = islice(lines, _UNUSED_LINES, None)
    return Contents(read_grid(source, rows, width, height, also_free="erw"))


FORMAT = InstanceFormat("kiva", "a kiva map of RHCR", recognises, read)
