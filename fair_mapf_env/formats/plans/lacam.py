"""Plans as lines of text: one for each agent (CBSH2-RTC) or one for each time (LaCAM)."""

import re
from collections.abc import Iterator
from itertools import islice

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.tracks import Cell, Track
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_HORIZON

AGENT_LINE = re.compile(r"agent\s*+([0-9]{1,40})\s*+:\s*+(?=\(|$)", re.IGNORECASE)
TIME_LINE = re.compile(r"([0-9]{1,40})\s*+:\s*+(?=\(|$)")
SETTING = re.compile(r"([a-z_][\w-]{0,80})\s*+=\s*+", re.IGNORECASE)

_PAIR = r"\(\s*+(-?[0-9]{1,18})\s*+,\s*+(-?[0-9]{1,18})\s*+"
_ROW_COLUMN = re.compile(_PAIR + r"\)\s*+(?:->\s*+|$)")
_X_Y_HEADING = re.compile(_PAIR + r"(?:,[^(),]*+)?\)\s*+(?:,\s*+|$)")


def read_by_agent(source: Source) -> list[Track]:
    """Lines of `Agent i: (row,col)->(row,col)->`, with the agents numbered from 0."""
    lines = list(islice(source.lines(), MAX_AGENTS + 1))
    source.check_agent_count(len(lines))
    tracks: dict[int, Track] = {}
    known: dict[Cell, Cell] = {}
    for number, line in lines:
        with source.at(number):
            if (head := AGENT_LINE.match(line)) is None:
                raise InputError(f"expected 'Agent i: (row,col)->...', not {quote(line)}")
            if (agent := int(head[1])) in tracks:
                raise InputError(f"agent {agent} already has a path, on line {tracks[agent].line}")
            pairs = _pairs(line, head.end(), _ROW_COLUMN, "(row,col)->")
            tracks[agent] = Track(number, [known.setdefault((x, y), (x, y)) for y, x in pairs])
    if missing := [agent for agent in range(len(tracks)) if agent not in tracks]:
        raise source.error(None, f"agent {missing[0]} has no path; agents are numbered from 0")
    return [tracks[agent] for agent in range(len(tracks))]


def read_by_time(source: Source) -> list[Track]:
    """Lines of `t:(x,y),(x,y),` from time 0, among `key=value` lines."""
    tracks: list[Track] = []
    goals: list[Cell] = []
    known: dict[Cell, Cell] = {}
    for number, line in source.lines():
        with source.at(number):
            if setting := SETTING.match(line):
                if setting[1].lower() == "solution" and line[setting.end() :]:
                    raise InputError("the first time must begin on the line after 'solution='")
                if setting[1].lower() == "goals":
                    whole_number(line.count("("), "the number of goals", 1, MAX_AGENTS)
                    goals = list(_pairs(line, setting.end(), _X_Y_HEADING, "(x,y),"))
                continue
            if (head := TIME_LINE.match(line)) is None:
                raise InputError(f"expected 't:(x,y),...' or 'key=value', not {quote(line)}")
            time = whole_number(int(head[1]), "the time", 0, MAX_HORIZON)
            if time != (expected := len(tracks[0].cells) if tracks else 0):
                raise InputError(f"expected time {expected}, not {time}")
            count = whole_number(line.count("("), "the number of agents", 1, MAX_AGENTS)
            tracks = tracks or [Track(number, []) for _ in range(count)]
            cells = list(_pairs(line, head.end(), _X_Y_HEADING, "(x,y),"))
            if len(cells) != len(tracks):
                raise InputError(f"time {time} has {count} agents, but time 0 has {len(tracks)}")
        for track, cell in zip(tracks, cells, strict=True):
            track.cells.append(known.setdefault(cell, cell))
    if not tracks:
        raise source.error(None, "the file has no line 't:(x,y),...'; its solver may have failed")
    if not goals:
        return tracks
    if len(goals) != len(tracks):
        raise source.error(None, f"the file has {len(goals)} goals for {len(tracks)} agents")
    return [track._replace(goal=goal) for track, goal in zip(tracks, goals, strict=True)]


def _pairs(line: str, place: int, pattern: re.Pattern[str], form: str) -> Iterator[Cell]:
    """The one or more pairs that must make up the rest of `line`."""
    while match := pattern.match(line, place):
        yield int(match[1]), int(match[2])
        if (place := match.end()) == len(line):
            return
    raise InputError(f"expected '{form}', not {quote(line[place : place + 50])}")


def write_by_agent(tracks: list[list[Cell]]) -> Iterator[str]:
    """A line for each agent, row first."""
    for agent, cells in enumerate(tracks):
        yield f"Agent {agent}: " + "".join(f"({y},{x})->" for x, y in cells)


def write_by_time(tracks: list[list[Cell]]) -> Iterator[str]:
    """A line for each time, on which agents that have arrived stay on their goals."""
    for time in range(max(map(len, tracks))):
        now = (cells[min(time, len(cells) - 1)] for cells in tracks)
        yield f"{time}:" + "".join(f"({x},{y})," for x, y in now)
