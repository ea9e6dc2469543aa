"""The plans of LaCAM, PIBT and mapf-visualizer: `t:(x,y),(x,y),` among `key=value` lines."""

import re
from collections.abc import Iterator

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.format import Cell, ForeignPlan, PlanFormat, Track
from fair_mapf_env.formats.parsing.rows import KEY_VALUE
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans.timesteps import OPEN_PAIR, UNSOLVED, cells_of, matches
from fair_mapf_env.problem.agent import moment
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.problem.plan import Plan

_TIME_LINE = re.compile(r"([0-9]{1,40})\s*+:\s*+(?=\(|$)")
_X_Y_HEADING = re.compile(OPEN_PAIR + r"(?:,[^(),]*+)?\)\s*+(?:,\s*+|$)")


def recognises(source: Source) -> bool:
    return bool(_TIME_LINE.match(source.head[0]) or KEY_VALUE.match(source.head[0]))


def read(source: Source) -> ForeignPlan:
    """The lines of times from 0 on. Of the settings, only `goals` and `solved` matter."""
    tracks: list[Track] = []
    goals: list[Cell] = []
    known: dict[Cell, Cell] = {}  # Equal cells share one tuple, which saves most of the memory.
    for number, line in source.lines():
        with source.at(number):
            if setting := KEY_VALUE.match(line):
                key, value = setting[1].lower(), line[setting.end() :]
                if key == "solution" and value:
                    raise InputError("the first time must begin on the line after 'solution='")
                if key == "solved" and value.lower() in ("0", "false"):
                    raise InputError(f"solved={value}: {UNSOLVED}")
                goals = _cells(line, setting.end()) if key == "goals" else goals
                continue
            if (head := _TIME_LINE.match(line)) is None:
                raise InputError(f"expected 't:(x,y),...' or 'key=value', not {quote(line)}")
            time = moment(int(head[1]), "the time")
            if time != (expected := len(tracks[0].vertices) if tracks else 0):
                raise InputError(f"expected time {expected}, not {time}")
            cells = _cells(line, head.end())
            tracks = tracks or [Track(number, []) for _ in cells]
            if len(cells) != len(tracks):
                raise InputError(f"time {time} has {len(cells)} agents, but time 0 {len(tracks)}")
        for track, cell in zip(tracks, cells, strict=True):
            track.vertices.append(known.setdefault(cell, cell))
    if not tracks:
        raise source.error(None, "the file has no line 't:(x,y),...'; its solver may have failed")
    if goals and len(goals) != len(tracks):
        raise source.error(None, f"the file has {len(goals)} goals for {len(tracks)} agents")
    if goals:
        tracks = [track._replace(goal=goal) for track, goal in zip(tracks, goals, strict=True)]
    return ForeignPlan.of(tracks)


def _cells(line: str, place: int) -> list[Cell]:
    whole_number(line.count("("), "the number of agents", 1, MAX_AGENTS)
    return [(int(pair[1]), int(pair[2])) for pair in matches(line, place, _X_Y_HEADING, "(x,y),")]


def write(plan: Plan) -> Iterator[str]:
    """A line for each time, on which agents that have arrived stay on their goals."""
    tracks = cells_of(plan, padded=True)
    for time in range(plan.makespan + 1):
        now = (cells[min(time, len(cells) - 1)] for cells in tracks)
        yield f"{time}:" + "".join(f"({x},{y})," for x, y in now)


FORMAT = PlanFormat("lacam", "a plan with a line for each time", recognises, read, write)
