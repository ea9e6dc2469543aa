"""The YAML input of libMultiRobotPlanning, and of its Python namesakes."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import (
    PLACE,
    SURROUNDINGS,
    TIMES,
    TYPES,
    AgentRow,
    Cell,
    Contents,
    InstanceFormat,
    two_way_grid,
)
from fair_mapf_env.formats.instances.fields import AMOUNTS, optional_fields, parse_fields
from fair_mapf_env.formats.other_problems import ONE_GOAL
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.safe_yaml import field, items, line_of
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.grid import Grid, check_grid_size
from fair_mapf_env.problem.instance import Instance


def read(source: Source) -> Contents:
    """The grid and its agents, of which there may be none."""
    source.check_agent_count(source.text.count("start:"))
    document = safe_yaml.load(source)
    with source.at():
        world = field(document, "map", "the file")
        if document.get("dynamic_obstacles"):
            raise InputError("dynamic_obstacles are not supported")
    return Contents(_read_grid(source, world), read_agents(source, document, _pair))


def read_agents(
    source: Source, document: dict[str, Any], vertex: Callable[[Any, str], Vertex]
) -> list[AgentRow]:
    """The document's `agents`. `vertex` reads a start or a goal, given the word for it."""
    with source.at():
        if document.get("tasks") or "n_tasks" in document:
            raise InputError(f"it has tasks of pickup and delivery (MAPD); {ONE_GOAL}")
        if ours := [key for key in ("horizon", "rules", "reserved") if key in document]:
            raise InputError(
                f"only our JSON can hold {ours[0]!r}; remove it and give it as an option"
            )
        agents = items(document.get("agents"), "agents")
    rows: list[AgentRow] = []
    for number, agent in enumerate(agents):
        line = line_of(agent, agents)
        with source.at(line, f"agent {number}:"):
            start = vertex(field(agent, "start", "it"), "start")
            facts = parse_fields({n: agent[key] for n, key in optional_fields(agent).items()}, ".")
            rows.append(AgentRow(line, start, vertex(_goal(agent), "goal"), **facts))
            for name in AMOUNTS:
                if (name in facts) != (getattr(rows[0], name) is not None):
                    raise InputError(f"only one of it and agent 0 has a {name}; give all or none")
    return rows


def _goal(agent: dict[str, Any]) -> Any:
    if "goal" in agent or "potentialgoals" not in agent:
        return field(agent, "goal", "it")
    goals = items(agent["potentialgoals"], "potentialGoals")
    if len(goals) != 1:
        raise InputError(
            f"it has {len(goals)} potentialGoals, and a choice among several possible goals is "
            f"task assignment; {ONE_GOAL}"
        )
    return goals[0]


def _read_grid(source: Source, world: Any) -> Grid:
    with source.at(line_of(world)):
        width, height = _pair(field(world, "dimensions", "the map"), "dimensions")
        check_grid_size(width, height)
        if strangers := [key for key in world if key.startswith("obs") and key != "obstacles"]:
            raise InputError(f"the map has {quote(strangers[0])}; did you mean 'obstacles'?")
        obstacles = items(world.get("obstacles"), "obstacles")
    free = np.ones((height, width), bool)
    for obstacle in obstacles:
        with source.at(line_of(obstacle, obstacles)):
            x, y = _pair(obstacle, "an obstacle")
            if not (0 <= x < width and 0 <= y < height):
                raise InputError(
                    f"obstacle ({x}, {y}) is outside the map, {width} wide and {height} high"
                )
        free[y, x] = False
    with source.at():
        return Grid(free)


def _pair(value: Any, name: str) -> Cell:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be a list of two whole numbers")
    x, y = (parse_whole(part, f"each part of {name}") for part in value)
    return x, y


def write(instance: Instance, map_name: str) -> Iterator[str]:
    grid = two_way_grid(instance.graph)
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


FORMAT = InstanceFormat(
    "libmrp",
    "a YAML instance of libMultiRobotPlanning",
    safe_yaml.is_yaml,
    read,
    write,
    (".yaml", ".yml"),
    TYPES + TIMES + SURROUNDINGS + PLACE,
)
