"""The paths of CBSH2-RTC, EECBS and MAPF-LNS: `Agent i: (row,col)->(row,col)->`, row first."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Cell, ForeignPlan, PlanFormat, Track
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans.timesteps import OPEN_PAIR, cells_of, matches
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.problem.plan import Plan

AGENT_LINE = re.compile(r"agent\s*+([0-9]{1,40})\s*+:\s*+(?=\(|$)", re.IGNORECASE)
_STEP = re.compile(OPEN_PAIR + r"\)\s*+(?:->\s*+|$)")


def recognises(source: Source) -> bool:
    return bool(AGENT_LINE.match(source.head[0])) and any("(" in line for line in source.head)


def read_by_agent(source: Source, cells_in: Callable[[str, int], list[Cell]]) -> ForeignPlan:
    """Lines of `Agent i:`, numbered from 0. `cells_in` reads the rest of a line from a place."""
    lines = list(islice(source.lines(), MAX_AGENTS + 1))
    source.check_agent_count(len(lines))
    tracks: dict[int, Track] = {}
    known: dict[Cell, Cell] = {}  # Equal cells share one tuple, which saves most of the memory.
    for number, line in lines:
        with source.at(number):
            if (head := AGENT_LINE.match(line)) is None:
                raise InputError(f"expected 'Agent i: (row,col)...', not {quote(line)}")
            if (agent := int(head[1])) in tracks:
                raise InputError(f"agent {agent} already has a path, on line {tracks[agent].line}")
            cells = cells_in(line, head.end())
        tracks[agent] = Track(number, [known.setdefault(cell, cell) for cell in cells])
    if missing := [agent for agent in range(len(tracks)) if agent not in tracks]:
        raise source.error(None, f"agent {missing[0]} has no path; agents are numbered from 0")
    return ForeignPlan.of([tracks[agent] for agent in range(len(tracks))])


def read(source: Source) -> ForeignPlan:
    def cells_in(line: str, place: int) -> list[Cell]:
        return [(int(step[2]), int(step[1])) for step in matches(line, place, _STEP, "(row,col)->")]

    return read_by_agent(source, cells_in)


def write(plan: Plan) -> Iterator[str]:
    for agent, cells in enumerate(cells_of(plan)):
        yield f"Agent {agent}: " + "".join(f"({y},{x})->" for x, y in cells)


FORMAT = PlanFormat("cbsh2", "a plan with a line for each agent", recognises, read, write)
