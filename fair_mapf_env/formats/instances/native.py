"""Our own JSON files for instances and plans. They hold everything, on any graph."""

import json
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.agents import Contents, Row
from fair_mapf_env.formats.parsing import safe_json
from fair_mapf_env.formats.parsing.safe_json import from_label, to_label, to_whole
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.agent import Agent, amount
from fair_mapf_env.problem.graph import Graph, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_HORIZON
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.rules import DEFAULT_RULES

# Version 2 of an instance adds rules, reserved paths, releases and deadlines.
NEWEST = {"fair-mapf-instance": 2, "fair-mapf-plan": 1}
INSTANCE, PLAN = "fair-mapf-instance", "fair-mapf-plan"


def read_instance(source: Source) -> Contents:
    """The graph, the agents and the horizon."""
    source.check_agent_count(source.text.count('"start":'))
    document = _open(source, INSTANCE)
    with source.at():
        _check_keys(
            document, "the file", ("agents",), ("grid", "graph", "horizon", "rules", "reserved")
        )
        graph = _read_graph(document)
        horizon = to_whole(document.get("horizon", DEFAULT_HORIZON))
        horizon = whole_number(horizon, "the horizon", 0, MAX_HORIZON)
        agents = _list(document, "agents")
        stored = _list(document, "reserved") if "reserved" in document else []
    source.check_agent_count(len(agents))
    rows = []
    for number, agent in enumerate(agents):
        with source.at(None, f"agent {number}:"):
            _check_keys(
                agent, "it", ("start", "goal", "value", "step_cost"), ("release", "deadline")
            )
            amounts = (amount(agent[key], key) for key in ("value", "step_cost"))
            start, goal = to_whole((to_label(agent["start"]), to_label(agent["goal"])))
            release, deadline = to_whole(agent.get("release", 0)), to_whole(agent.get("deadline"))
            rows.append(Row(None, start, goal, *amounts, release, deadline))
    reserved = [_read_path(source, f"reserved path {i}", path) for i, path in enumerate(stored)]
    return Contents(graph, rows, horizon, document.get("rules", DEFAULT_RULES), reserved)


def _read_graph(document: dict[str, Any]) -> Graph:
    if ("grid" in document) == ("graph" in document):
        raise InputError("the file must have either 'grid' or 'graph'")
    if "grid" in document:
        return Grid.from_rows(_list(document, "grid"))
    graph = document["graph"]
    _check_keys(graph, "the graph", ("vertices", "edges"))
    vertices = dict.fromkeys(map(to_label, _list(graph, "vertices")))
    edges = [to_label(edge) for edge in _list(graph, "edges")]
    for number, edge in enumerate(edges):
        if not isinstance(edge, tuple) or not all(end in vertices for end in edge):
            raise InputError(f"edge {number} must join two listed vertices, not {quote(edge)}")
    return Graph.from_edges(edges, vertices)


def read_plan(source: Source) -> Plan:
    """The plan exactly as it is stored, valid or not."""
    source.check_agent_count(source.text.count('"entry":'))
    document = _open(source, PLAN)
    with source.at():
        _check_keys(document, "the file", ("paths",))
        stored = _list(document, "paths")
    source.check_agent_count(len(stored))
    return Plan(
        None if path is None else _read_path(source, f"agent {number}", path)
        for number, path in enumerate(stored)
    )


def _read_path(source: Source, owner: str, stored: Any) -> Path:
    with source.at(None, f"{owner}:"):
        _check_keys(stored, "its path", ("entry", "vertices"))
        return Path(to_whole(stored["entry"]), map(to_label, _list(stored, "vertices")))


def on_cells(plan: Plan) -> Plan:
    """A plan for a grid, with `[3.0, 1.0]` read as the cell (3, 1)."""
    cell = cache(to_whole)
    return Plan(path and Path(path.entry, map(cell, path.vertices)) for path in plan.paths)


def _open(source: Source, expected: str) -> dict[str, Any]:
    document = safe_json.load(source)
    with source.at():
        found = document.pop("format", None) if isinstance(document, dict) else None
        if found != expected:
            raise InputError(f"expected JSON whose 'format' is {expected!r}, not {quote(found)}")
        version = whole_number(to_whole(document.pop("version", None)), "the format's version", 1)
        if version > NEWEST[expected]:
            raise InputError(
                f"format version {version} is newer than this release reads ({NEWEST[expected]}); "
                "upgrade fair-mapf"
            )
    return document


def _check_keys(
    value: Any, owner: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> None:
    if not isinstance(value, dict):
        raise InputError(f"{owner} must be an object with {', '.join(required)}")
    if missing := [key for key in required if key not in value]:
        raise InputError(f"{owner} has no {missing[0]!r}")
    if unknown := [key for key in value if key not in required + optional]:
        raise InputError(f"{owner} has the unknown key {quote(unknown[0])}")


def _list(mapping: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(mapping[key], list):
        raise InputError(f"{key!r} must be a list, not {quote(mapping[key])}")
    return mapping[key]


def write_instance(instance: Instance) -> Iterator[str]:
    """The lines of an instance file: one for each row, edge and agent, so that diffs are short."""
    graph = instance.graph
    is_timed = any(agent.release or agent.deadline is not None for agent in instance.agents)
    # The oldest version that holds the instance, so that earlier releases read what they can.
    version = 2 if is_timed or instance.reserved or instance.rules != DEFAULT_RULES else 1
    yield f'{{"format": "{INSTANCE}", "version": {version}, "horizon": {instance.horizon},'
    if instance.rules != DEFAULT_RULES:
        yield f'"rules": "{instance.rules}",'
    if isinstance(graph, Grid):
        yield from _array("grid", graph.rows, ",")
    else:
        yield '"graph": {'
        yield from _array("vertices", map(from_label, graph.vertices), ",")
        yield from _array("edges", ([*map(from_label, edge)] for edge in graph.edges), "},")
    if instance.reserved:
        yield from _array("reserved", _stored_paths(instance.reserved), ",")
    yield from _array("agents", map(_stored_agent, instance.agents), "}")


def _stored_agent(agent: Agent) -> dict[str, Any]:
    stored = vars(agent) | {"start": from_label(agent.start), "goal": from_label(agent.goal)}
    if not agent.release:
        del stored["release"]
    if agent.deadline is None:
        del stored["deadline"]
    return stored


def write_plan(plan: Plan) -> Iterator[str]:
    """The lines of a plan file, one for each path."""
    yield f'{{"format": "{PLAN}", "version": {NEWEST[PLAN]},'
    yield from _array("paths", _stored_paths(plan.paths), "}")


def _stored_paths(paths: Iterable[Path | None]) -> Iterator[dict[str, Any] | None]:
    label = cache(from_label)
    for path in paths:
        yield path and {"entry": path.entry, "vertices": [*map(label, path.vertices)]}


def _array(key: str, items: Iterable[Any], after: str) -> Iterator[str]:
    line, comma = f'"{key}": [', ""
    for item in items:
        yield line + comma
        line, comma = f"  {json.dumps(item)}", ","
    yield line
    yield f"]{after}"
