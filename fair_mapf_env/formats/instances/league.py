"""The problems of the League of Robot Runners, 2023: JSON that names a map, agents and tasks.

The last two files hold a count, and then one `row * width + column` a line.
"""

import re
from itertools import islice
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, check_type, whole_number
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances import cbsh2_map, movingai_map
from fair_mapf_env.formats.instances.json_lifelong import with_tasks
from fair_mapf_env.formats.parsing import safe_json
from fair_mapf_env.formats.parsing.rows import whole_numbers
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.lifelong import DEFAULT_DURATION, LifelongInstance, Task
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_TASKS

_SIGN = re.compile(r'"taskFile"\s*:')
# The League's manual and its program spell the finite strategy differently.
_ENDLESS, _FINITE = "roundrobin", ("roundrobin_fixed", "roundrobin-fixed")
_OWN_LISTS = "here each agent has its own list of tasks, as under 'roundrobin'"


def read_lifelong(source: Source, duration: int = DEFAULT_DURATION) -> LifelongInstance:
    """Agent i's k-th task is number `k * teamSize + i` of the file."""
    problem = _problem(source)
    with source.at():
        is_endless = _is_endless(problem.get("taskAssignmentStrategy"))
        team = whole_number(safe_json.to_whole(problem.get("teamSize")), "teamSize", 1, MAX_AGENTS)
    grid = _grid(source, problem)
    starts = _locations(_named(source, problem, "agentFile"), grid, "agent", team)
    goals = _locations(_named(source, problem, "taskFile"), grid, "task")
    with source.at():
        idle, lists, total = (
            LifelongInstance(grid, grid.labels(starts), [()] * team, duration),
            [],
            0,
        )
        for agent, start in enumerate(starts):
            if is_endless:
                rounds = np.arange(min(duration, MAX_TASKS) + 1)
                own = _in_time(grid, start, goals[(rounds * team + agent) % len(goals)], duration)
            else:
                own = goals[agent::team]
            total = whole_number(total + len(own), "the number of tasks", 0, MAX_TASKS)
            facts = (np.full(len(own), fact) for fact in (Task.value, Task.step_cost, Task.dwell))
            lists.append([own, *facts])
        instance = with_tasks(idle, lists)
    note = "the League's robots spend steps on turning and ours do not turn, so scores differ"
    if (revealed := problem.get("numTasksReveal", 1)) != 1:
        note += f"; and ours see one task at a time, though numTasksReveal is {quote(revealed)}"
    source.warn(note)
    return instance


def _problem(source: Source) -> dict[str, Any]:
    problem = safe_json.load(source)
    with source.at():
        check_type(problem, dict, "a problem of the League", "one JSON object")
    return dict(problem)


def _is_endless(strategy: Any) -> bool:
    if strategy is None:
        raise InputError(
            "it has no taskAssignmentStrategy, as in the League's problems from 2024 on, whose "
            f"solver assigns the tasks; {_OWN_LISTS}"
        )
    if (name := str(strategy).strip().lower()) not in (_ENDLESS, *_FINITE):
        fault = "gives each task to whichever agent is free" if name == "greedy" else "is unknown"
        raise InputError(f"the taskAssignmentStrategy {quote(strategy)} {fault}; {_OWN_LISTS}")
    return name == _ENDLESS


def _named(source: Source, problem: dict[str, Any], key: str) -> Source:
    with source.at():
        check_type(problem.get(key), str, key, "the name of a file")
        if (path := source.find_beside(problem[key].strip())) is None:
            raise InputError(f"its {key} {problem[key]!r} is not found from this file's folder")
    return Source.read(path)


def _grid(source: Source, problem: dict[str, Any]) -> Grid:
    file = _named(source, problem, "mapFile")
    format = cbsh2_map.FORMAT if cbsh2_map.FORMAT.recognises(file) else movingai_map.FORMAT
    grid = format.read(file).graph
    assert isinstance(grid, Grid)
    return grid


def _locations(file: Source, grid: Grid, noun: str, wanted: int | None = None) -> np.ndarray:
    """The integer vertices of the first `wanted` lines after the count; by default of all."""
    lines = ((number, line) for number, line in file.lines() if not line.startswith("#"))
    number, line = next(lines, (1, ""))
    with file.at(number):
        name = f"the number of {noun}s"
        count = whole_number(whole_numbers(line, (name,))[0], name, 1, MAX_TASKS)
        if wanted and wanted > count:
            raise InputError(f"{name} is {count}, but teamSize is {wanted}")
    found: list[int] = []
    known: dict[str, int] = {}
    for number, line in islice(lines, wanted or count):
        if line not in known:
            with file.at(number, f"{noun} {len(found)}:"):
                row, column = divmod(whole_numbers(line, ("a location",))[0], grid.width)
                known[line] = grid.index((column, row))
        found.append(known[line])
    if len(found) < (wanted or count):
        raise file.error(None, f"{name} is {count}, but only {len(found)} follow")
    if not wanted and next(lines, None):
        file.warn(f"{name} is {count}, so the lines after those are not read")
    return np.array(found, np.int32)


def _in_time(grid: Grid, start: int, goals: np.ndarray, duration: int) -> np.ndarray:
    """Those of an agent's `goals` whose tasks could begin in the day, were there no walls."""
    legs = np.abs(np.diff(grid.xy[np.append(start, goals)], axis=0)).sum(axis=1).clip(1)
    return goals[: np.searchsorted(legs.cumsum(), duration, "right") + 1].copy()


FORMAT = InstanceFormat(
    "league",
    "a problem of the League of Robot Runners, which load_lifelong reads",
    lambda source: _SIGN.search(source.text),
    lambda source: Contents(_grid(source, _problem(source))),
    read_lifelong=read_lifelong,
)
