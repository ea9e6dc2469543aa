"""The YAML input and output of libMultiRobotPlanning, and of its Python namesakes."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.agents import Row
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.formats.tracks import Cell, Track
from fair_mapf_env.problem.graph import Grid, check_grid_size
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_HORIZON


def read_input(source: Source) -> tuple[Grid, list[Row]]:
    """The grid and its agents, of which there may be none."""
    source.check_agent_count(source.text.count("start:"))
    document = safe_yaml.load(source)
    with source.at():
        world = _field(document, "map", "the file")
        agents = _items(document.get("agents"), "agents")
        if document.get("dynamic_obstacles"):
            raise InputError("dynamic_obstacles are not supported")
    grid, rows = _read_grid(source, world), []
    for number, agent in enumerate(agents):
        line = _line(agent, agents)
        with source.at(line, f"agent {number}:"):
            start, goal = (_pair(_field(agent, end, "it"), end) for end in ("start", "goal"))
        rows.append(Row(line, start, goal))
    return grid, rows


def _read_grid(source: Source, world: Any) -> Grid:
    with source.at(_line(world)):
        width, height = _pair(_field(world, "dimensions", "the map"), "dimensions")
        check_grid_size(width, height)
        if strangers := [key for key in world if key.startswith("obs") and key != "obstacles"]:
            raise InputError(f"the map has {quote(strangers[0])}; did you mean 'obstacles'?")
        obstacles = _items(world.get("obstacles"), "obstacles")
    free = np.ones((height, width), bool)
    for obstacle in obstacles:
        with source.at(_line(obstacle, obstacles)):
            x, y = _pair(obstacle, "an obstacle")
            if not (0 <= x < width and 0 <= y < height):
                raise InputError(
                    f"obstacle ({x}, {y}) is outside the map, {width} wide and {height} high"
                )
        free[y, x] = False
    with source.at():
        return Grid(free)


def read_schedule(source: Source) -> list[Track]:
    """The agents' tracks: by number if their names are numbered, else in the file's order."""
    source.check_agent_count(len(re.findall(r"t: 0\b(?<!cost: 0)", source.text)))
    document = safe_yaml.load(source)
    with source.at():
        schedule = _field(document, "schedule", "the file")
        if not isinstance(schedule, safe_yaml.Mapping):
            raise InputError("the schedule must map each agent's name to its states")
    source.check_agent_count(len(schedule))
    names = list(schedule)
    stems = {name.rstrip("0123456789") for name in names}
    if len(stems) == 1:
        # Dumpers sort keys as text, which puts agent10 before agent2.
        names.sort(key=lambda name: (len(name), name))
    return [_read_track(source, name, schedule) for name in names]


def _read_track(source: Source, name: str, schedule: safe_yaml.Mapping) -> Track:
    states = schedule[name]
    if not states or not isinstance(states, list):
        raise source.error(_line(states, schedule), f"{quote(name)} has no list of states")
    entry, cells = 0, list[Cell]()
    for state in states:
        with source.at(_line(state, states), f"{quote(name)}:"):
            x, y, t = (parse_whole(_field(state, key, "a state"), key) for key in "xyt")
            if not cells:
                entry = whole_number(t, "the first time", 0, MAX_HORIZON)
            elif t != entry + len(cells):
                raise InputError(f"expected time {entry + len(cells)}, not {t}")
        cells.append((x, y))
    return Track(_line(states), cells, entry)


def _line(value: Any, parent: Any = None) -> int | None:
    return getattr(value, "line", getattr(parent, "line", None))


def _field(mapping: Any, key: str, owner: str) -> Any:
    if not isinstance(mapping, dict) or key not in mapping:
        raise InputError(f"{owner} has no {key!r}")
    return mapping[key]


def _items(value: Any, name: str) -> list[Any]:
    if value is not None and not isinstance(value, list):
        raise InputError(f"{name} must be a list")
    return value or []


def _pair(value: Any, name: str) -> Cell:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be a list of two whole numbers")
    x, y = (parse_whole(part, f"each part of {name}") for part in value)
    return x, y


def write_input(instance: Instance, grid: Grid) -> Iterator[str]:
    """The lines of an input file."""
    walls = np.argwhere(~grid.free)[:, ::-1].tolist()
    yield "map:"
    yield f"  dimensions: [{grid.width}, {grid.height}]"
    yield "  obstacles:" if walls else "  obstacles: []"
    yield from (f"    - {wall}" for wall in walls)
    yield "agents:"
    for number, agent in enumerate(instance.agents):
        yield f"  - name: agent{number}"
        yield f"    start: {list(agent.start)}"
        yield f"    goal: {list(agent.goal)}"


def write_schedule(tracks: list[list[Cell]]) -> Iterator[str]:
    """The lines of an output file."""
    yield "statistics:"
    yield f"  cost: {sum(map(len, tracks)) - len(tracks)}"
    yield f"  makespan: {max(map(len, tracks)) - 1}"
    yield "schedule:"
    for number, cells in enumerate(tracks):
        yield f"  agent{number}:"
        for t, (x, y) in enumerate(cells):
            yield f"    - x: {x}\n      y: {y}\n      t: {t}"
