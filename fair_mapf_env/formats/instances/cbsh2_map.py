"""CBSH2's own maps: `rows,cols`, then the rows."""

from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.rows import count_numbers, read_grid, read_size
from fair_mapf_env.formats.parsing.source import Source


def recognises(source: Source) -> bool:
    return count_numbers(source.head[0]) == 2


def read(source: Source) -> Contents:
    lines = source.lines()
    width, height = read_size(source, lines)
    return Contents(read_grid(source, lines, width, height))


FORMAT = InstanceFormat("cbsh2-map", "a CBSH2 map", recognises, read)
