"""Other tools' plans spell out every time step. These helpers keep that within the limit."""

import re
from collections.abc import Iterator
from numbers import Integral

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.formats.format import Cell
from fair_mapf_env.formats.parsing.source import quote
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.limits import MAX_POSITIONS
from fair_mapf_env.problem.plan import Plan

UNSOLVED = "its solver marked the instance as unsolved, so this is not a plan"
OPEN_PAIR = r"\(\s*+(-?[0-9]{1,18})\s*+,\s*+(-?[0-9]{1,18})\s*+"
"""A pair of whole numbers, up to its closing bracket."""


def matches(line: str, place: int, pattern: re.Pattern[str], form: str) -> Iterator[re.Match[str]]:
    """The one or more matches that must make up `line` from `place` on. `form` words the error."""
    while match := pattern.match(line, place):
        yield match
        if (place := match.end()) == len(line):
            return
    raise InputError(f"expected '{form}', not {quote(line[place : place + 50])}")


class Allowance:
    """Counts the positions that a short file expands to, and refuses too many."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, positions: int) -> None:
        self._spent += positions
        if self._spent > MAX_POSITIONS:
            raise LimitError(f"the plan has more than the limit of {MAX_POSITIONS:,} positions")

    def arrive(self, vertices: list[Vertex], vertex: Vertex, time: int, entry: int = 0) -> None:
        """Add `vertex` at `time` to a track that began at `entry`. Skipped times are waits."""
        waits = time - entry - len(vertices)
        if waits < 0:
            raise InputError(f"time {time} comes after time {entry + len(vertices) - 1}")
        self.spend(waits + 1)
        vertices += [*vertices[-1:] * waits, vertex]


def cells_of(plan: Plan, padded: bool = False) -> list[list[Cell]]:
    """Each agent's cell at every time up to its arrival, standing on its start until it enters.

    `padded` says that the format will repeat each goal up to the last arrival.
    """
    if not plan.paths:
        raise InputError("the plan has no paths")
    paths = []
    for agent, path in enumerate(plan.paths):
        if path is None:
            raise InputError(f"agent {agent} is left out, which only the json format can express")
        if not all(map(_is_cell, set(path.vertices))):
            raise InputError(f"agent {agent} is not on a grid; only the json format holds graphs")
        paths.append(path)
    longest = plan.makespan
    positions = sum(1 + (longest if padded else path.steps) for path in paths)
    if positions > MAX_POSITIONS:
        raise LimitError(
            f"without a garage the plan takes {positions:,} positions, above the limit of "
            f"{MAX_POSITIONS:,}; use the json format"
        )
    return [[path.vertices[0]] * path.entry + list(path.vertices) for path in paths]


def _is_cell(vertex: object) -> bool:
    return (
        isinstance(vertex, tuple)
        and len(vertex) == 2
        and all(isinstance(part, Integral) and not isinstance(part, bool) for part in vertex)
    )
