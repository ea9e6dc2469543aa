"""Our own JSON files for a lifelong instance, and for a run, which holds its instance too.

A fleet has up to millions of tasks and moves, so they are read and written as columns.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, check_type, whole_number
from fair_mapf_env.formats.document import array, check_keys, list_at, load
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances.json_instance import map_lines, read_graph
from fair_mapf_env.formats.parsing.safe_json import from_label, to_label, to_whole
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.agent import amount, moment
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.lifelong import LifelongInstance, Task, TaskTable
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.limits import MAX_TASKS
from fair_mapf_env.problem.validator import validate

INSTANCE_NAME, RUN_NAME, VERSION = "fair-mapf-lifelong", "fair-mapf-run", 1

# Each column of tasks, with its check and its default.
_COLUMNS: dict[str, tuple[Callable[[Any], float], float]] = {
    "values": (partial(amount, name="value"), Task.value),
    "step_costs": (partial(amount, name="step cost"), Task.step_cost),
    "dwells": (lambda dwell: moment(to_whole(dwell), "dwell"), Task.dwell),
}
# The letter of the step (dx, dy) is at 3 * (dy + 1) + dx + 1.
_LETTERS = np.frombuffer(b".u.lwr.d.", np.uint8)
_STEPS = np.zeros((256, 2), np.int64)
_STEPS[list(b"udlr")] = (0, -1), (0, 1), (-1, 0), (1, 0)
_STRANGER = re.compile("[^udlrw]")


def _is_named(name: str, source: Source) -> bool:
    return bool(re.search(rf'"format"\s*:\s*"{name}"', source.text))


def _open(source: Source) -> tuple[dict[str, Any], Graph]:
    is_run = _is_named(RUN_NAME, source)
    source.check_agent_count(source.text.count('"start":'))
    document = load(source, RUN_NAME if is_run else INSTANCE_NAME, VERSION)
    with source.at():
        required = ("duration", "agents", *["moves"] * is_run)
        check_keys(document, "the file", required, ("grid", "frame", "graph"))
        return document, read_graph(document)


def read_instance(source: Source) -> LifelongInstance:
    """The instance of either kind of file."""
    return _instance(source, *_open(source))


def read_run(source: Source) -> LifelongRun:
    """The run, which is validated."""
    document, graph = _open(source)
    instance, tracks = _instance(source, document, graph), list[np.ndarray]()
    with source.at():
        if len(stored := list_at(document, "moves")) != instance.n_agents:
            raise InputError(f"it has {len(stored)} lists of moves for {instance.n_agents} agents")
    for agent, (start, moves) in enumerate(zip(instance.starts, stored, strict=True)):
        with source.at(None, f"agent {agent},"):
            tracks.append(_vertices(graph, _walk(graph, start, moves), "time"))
            if len(tracks[agent]) != len(tracks[0]):
                counts = f"{len(moves)} moves, but agent 0 has {len(stored[0])}"
                raise InputError(f"like every agent, needs a move for each step; it has {counts}")
    with source.at(None, "the run is invalid:"):
        validate(instance, run := LifelongRun(instance, np.stack(tracks, axis=1)))
    return run


def _walk(graph: Graph, start: Any, moves: Any) -> list[Any]:
    """An agent's vertex at each time."""
    if not isinstance(graph, Grid):
        check_type(moves, list, "on a graph, its moves", "a list of vertices")
        return [start, *moves]
    check_type(moves, str, "on a grid, its moves", "a string of u, d, l, r and w")
    if stranger := _STRANGER.search(moves):
        raise InputError(f"time {stranger.end()}: {stranger[0]!r} is none of u, d, l, r and w")
    steps = _STEPS[np.frombuffer(f"w{moves}".encode(), np.uint8)]
    return (steps.cumsum(axis=0) + start).tolist()


def _instance(source: Source, document: dict[str, Any], graph: Graph) -> LifelongInstance:
    starts, lists = [], []
    with source.at():
        agents = list_at(document, "agents")
        for number, agent in enumerate(agents):
            check_keys(agent, f"agent {number}", ("start", "goals"), tuple(_COLUMNS))
            starts.append(to_whole(to_label(agent["start"])))
        idle = LifelongInstance(graph, starts, [()] * len(starts), to_whole(document["duration"]))
    for number, agent in enumerate(agents):
        with source.at(None, f"agent {number},"):
            goals = _vertices(graph, list_at(agent, "goals"), "task")
            lists.append([goals, *(_column(agent, key, len(goals)) for key in _COLUMNS)])
    with source.at():
        return with_tasks(idle, lists)


def with_tasks(idle: LifelongInstance, lists: list[list[np.ndarray]]) -> LifelongInstance:
    """Give each agent of `idle` its integer goals, values, step costs and dwells, if in reach."""
    graph, starts = idle.graph, idle.table.starts
    first = np.cumsum([0, *(len(goals) for goals, *_ in lists)])
    whole_number(first[-1], "the number of tasks", 0, MAX_TASKS)
    for agent, (goals, *_) in enumerate(lists):
        stops = np.append(starts[agent], goals)
        for task in np.flatnonzero(np.diff(graph.components[stops])).tolist():
            if not graph.reaches(*stops[task : task + 2].tolist()):
                origin, goal = graph.labels(stops[task : task + 2])
                cause = f"goal {goal!r} is unreachable from {origin!r}"
                raise InputError(f"agent {agent}, task {task}: {cause}")
    table = TaskTable(starts, first, *map(np.concatenate, zip(*lists, strict=True)))
    return LifelongInstance.of_table(graph, table, idle.duration)


def _vertices(graph: Graph, labels: list[Any], noun: str) -> np.ndarray:
    if (found := graph.indices(labels)) is None:
        found = _each(lambda label: graph.index(to_whole(to_label(label))), labels, noun)
    return found.astype(np.int32)


def _column(agent: dict[str, Any], key: str, count: int) -> np.ndarray:
    check, default = _COLUMNS[key]
    if not isinstance(stored := agent.get(key, default), list):
        return _each(check, [stored], "task").repeat(count)
    if len(stored) != count:
        raise InputError(f"for its {count} goals, has {len(stored)} {key}")
    return _each(check, stored, "task")


def _each(check: Callable[[Any], float], items: list[Any], noun: str) -> np.ndarray:
    """The checked items. An error names the one at fault, as in "task 3"."""
    found = []
    for number, item in enumerate(items):
        try:
            found.append(check(item))
        except InputError as error:
            raise type(error)(f"{noun} {number}: {error}") from None
    return np.array(found)


def write(instance: LifelongInstance, run: LifelongRun | None = None) -> Iterator[str]:
    """The lines of a file: one for each agent's tasks, and in a run one for each agent's moves."""
    name, graph = INSTANCE_NAME if run is None else RUN_NAME, instance.graph
    yield f'{{"format": "{name}", "version": {VERSION}, "duration": {instance.duration},'
    yield from map_lines(graph)
    agents = (_stored_agent(instance, agent) for agent in range(instance.n_agents))
    yield from array("agents", agents, "}" if run is None else ",")
    if run is not None:
        validate(instance, run)
        yield from array("moves", (_stored_moves(graph, track) for track in run.tracks.T), "}")


def _stored_agent(instance: LifelongInstance, agent: int) -> dict[str, Any]:
    table = instance.table
    own = slice(table.first[agent], table.first[agent + 1])
    start, *goals = _labels(instance.graph, np.append(table.starts[agent], table.goals[own]))
    stored = {"start": start, "goals": goals}
    for key, (_, default) in _COLUMNS.items():
        if ((column := getattr(table, key)[own]) != default).any():
            stored[key] = column.tolist() if np.ptp(column) else column.item(0)
    return stored


def _labels(graph: Graph, vertices: np.ndarray) -> list[Any]:
    labels = graph.labels(vertices)
    return list(labels if isinstance(graph, Grid) else map(from_label, labels))


def _stored_moves(graph: Graph, track: np.ndarray) -> str | list[Any]:
    if not isinstance(graph, Grid):
        return _labels(graph, track[1:])
    return _LETTERS[np.diff(graph.xy[track], axis=0) @ (1, 3) + 4].tobytes().decode()


def _read_map(source: Source) -> Contents:
    return Contents(_open(source)[1])


FORMAT = InstanceFormat(
    "lifelong",
    "a lifelong instance, which load_lifelong reads",
    partial(_is_named, INSTANCE_NAME),
    _read_map,
    read_lifelong=read_instance,
)
RUN_FORMAT = FORMAT._replace(
    name="run",
    description="a lifelong run, which load_run reads",
    recognises=partial(_is_named, RUN_NAME),
)
