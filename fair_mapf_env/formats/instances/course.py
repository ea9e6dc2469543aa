"""The instances of the common MAPF homework: `rows cols`, a spaced grid, then the agents."""

from itertools import takewhile

from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances.cbsh2_agents import read_agents
from fair_mapf_env.formats.parsing.rows import count_numbers, read_grid, read_size
from fair_mapf_env.formats.parsing.source import Source


def recognises(source: Source) -> bool:
    """CBSH2's and RHCR's maps begin with a size too, but have a comma in it."""
    return count_numbers(source.head[0]) == 2 and not {",", ";"} & set(source.head[0])


def read(source: Source) -> Contents:
    lines = source.lines()
    width, height = read_size(source, lines)
    drawing = list(takewhile(lambda line: not count_numbers(line[1]), lines))
    grid = read_grid(source, ((at, "".join(row.split())) for at, row in drawing), width, height)
    below = (line for line in source.lines() if line[0] > drawing[-1][0])
    return Contents(grid, read_agents(source, below))


FORMAT = InstanceFormat("course", "a course instance", recognises, read)
