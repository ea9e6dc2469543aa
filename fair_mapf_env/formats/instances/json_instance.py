"""Our own JSON file for an instance. It holds everything, on any graph."""

import json
from collections.abc import Iterator
from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.document import (
    array,
    check_keys,
    is_json,
    list_at,
    load,
    read_path,
    stored_paths,
)
from fair_mapf_env.formats.format import AgentRow, Contents, InstanceFormat
from fair_mapf_env.formats.parsing.decimals import parse_finite
from fair_mapf_env.formats.parsing.safe_json import from_label, to_label, to_whole
from fair_mapf_env.formats.parsing.source import Source, positive, quote
from fair_mapf_env.problem.agent import Agent, amount, moment
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Frame, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.roads import Road
from fair_mapf_env.problem.rules import DEFAULT_RULES

# Version 2 adds rules, reserved paths, releases and deadlines.
# Version 3 adds one-way and long edges, positions, and a grid's arrows and frame.
NAME, VERSION = "fair-mapf-instance", 3


def read(source: Source) -> Contents:
    source.check_agent_count(source.text.count('"start":'))
    document = load(source, NAME, VERSION)
    with source.at():
        optional = ("grid", "frame", "graph", "horizon", "rules", "reserved")
        check_keys(document, "the file", ("agents",), optional)
        graph = read_graph(document)
        horizon = moment(to_whole(document.get("horizon", DEFAULT_HORIZON)), "the horizon")
        agents, stored = list_at(document, "agents"), list_at(document, "reserved")
    source.check_agent_count(len(agents))
    rows = []
    for number, agent in enumerate(agents):
        with source.at(None, f"agent {number}:"):
            rows.append(_read_agent(agent))
    reserved = [read_path(source, f"reserved path {i}", path) for i, path in enumerate(stored)]
    if isinstance(graph, Grid):
        reserved = [Path(path.entry, map(to_whole, path.vertices)) for path in reserved]
    return Contents(graph, rows, horizon, document.get("rules", DEFAULT_RULES), reserved)


def _read_agent(agent: Any) -> AgentRow:
    check_keys(agent, "it", ("start", "goal", "value", "step_cost"), ("release", "deadline"))
    start, goal = to_whole((to_label(agent["start"]), to_label(agent["goal"])))
    value, step_cost = (amount(agent[key], key) for key in ("value", "step_cost"))
    release, deadline = to_whole((agent.get("release", 0), agent.get("deadline")))
    return AgentRow(None, start, goal, value, step_cost, release, deadline)


def read_graph(document: dict[str, Any]) -> Graph:
    """The map of a document: its `grid` and `frame`, or its `graph`."""
    if ("grid" in document) == ("graph" in document):
        raise InputError("the file must have either 'grid' or 'graph'")
    if "grid" in document:
        grid = Grid.from_rows(list_at(document, "grid"))
        return grid.placed(_read_frame(document["frame"])) if "frame" in document else grid
    if "frame" in document:
        raise InputError("only a grid has a 'frame'; a graph has 'positions'")
    graph = document["graph"]
    check_keys(graph, "the graph", ("vertices", "edges"), ("one_way", "positions"))
    labels = [*map(to_label, list_at(graph, "vertices"))]
    vertices = dict.fromkeys(labels)
    edges, one_way = ([*map(to_label, list_at(graph, key))] for key in ("edges", "one_way"))
    for kind, listed in (("edge", edges), ("one-way edge", one_way)):
        for number, edge in enumerate(listed):
            if not isinstance(edge, tuple) or not all(end in vertices for end in edge[:2]):
                raise InputError(
                    f"{kind} {number} must join two listed vertices, not {quote(edge)}"
                )
    positions = None
    if "positions" in graph:
        if len(points := list_at(graph, "positions")) != len(labels):
            raise InputError(f"the graph has {len(points)} positions for {len(labels)} vertices")
        positions = dict(zip(labels, points, strict=True))
    return Graph.from_edges(edges, vertices, one_way, positions)


def _read_frame(stored: Any) -> Frame:
    check_keys(stored, "the frame", Frame._fields[:1], Frame._fields[1:])
    frame = Frame(**{key: parse_finite(stored[key], f"the frame's {key}") for key in stored})
    positive(frame.cell_size, "the frame's cell_size")
    return frame


def write(instance: Instance, map_name: str) -> Iterator[str]:
    """The lines of an instance file: one for each row, edge and agent."""
    graph = instance.graph
    is_timed = any(agent.release or agent.deadline is not None for agent in instance.agents)
    # The oldest version that holds the instance, so that earlier releases read what they can.
    version = 2 if is_timed or instance.reserved or instance.rules != DEFAULT_RULES else 1
    if not graph.is_two_way or graph.n_junctions < graph.n_vertices or graph.positions is not None:
        version = 3
    yield f'{{"format": "{NAME}", "version": {version}, "horizon": {instance.horizon},'
    if instance.rules != DEFAULT_RULES:
        yield f'"rules": "{instance.rules}",'
    yield from map_lines(graph)
    if instance.reserved:
        yield from array("reserved", stored_paths(instance.reserved), ",")
    yield from array("agents", map(_stored_agent, instance.agents), "}")


def map_lines(graph: Graph) -> Iterator[str]:
    """The lines that `read_graph` reads. They end with a comma."""
    if isinstance(graph, Grid):
        yield from array("grid", graph.rows, ",")
        if graph.frame is not None:
            yield f'"frame": {json.dumps({k: float(v) for k, v in graph.frame._asdict().items()})},'
    else:
        yield from _graph_lines(graph)


def _graph_lines(graph: Graph) -> Iterator[str]:
    """Inner vertices are left out, as their edges' lengths bring them back."""
    roads = graph.roads
    yield '"graph": {'
    yield from array("vertices", map(from_label, graph.vertices[: graph.n_junctions]), ",")
    if graph.positions is not None:
        yield from array("positions", graph.positions[: graph.n_junctions].tolist(), ",")
    if not graph.is_two_way:
        yield from array("one_way", (_stored_road(r) for r in roads if r.is_one_way), ",")
    yield from array("edges", (_stored_road(r) for r in roads if not r.is_one_way), "},")


def _stored_road(road: Road) -> list[Any]:
    return [from_label(road.start), from_label(road.end), *[road.length] * (road.length > 1)]


def _stored_agent(agent: Agent) -> dict[str, Any]:
    stored = vars(agent) | {"start": from_label(agent.start), "goal": from_label(agent.goal)}
    if not agent.release:
        del stored["release"]
    if agent.deadline is None:
        del stored["deadline"]
    return stored


FORMAT = InstanceFormat("json", "a JSON instance", is_json, read, write)
