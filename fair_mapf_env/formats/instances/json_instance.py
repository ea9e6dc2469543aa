"""Our own JSON file for an instance. It holds everything, on any graph."""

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
from fair_mapf_env.formats.parsing.safe_json import from_label, to_label, to_whole
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.agent import Agent, amount, moment
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import DEFAULT_RULES

# Version 2 adds rules, reserved paths, releases and deadlines.
NAME, VERSION = "fair-mapf-instance", 2


def read(source: Source) -> Contents:
    source.check_agent_count(source.text.count('"start":'))
    document = load(source, NAME, VERSION)
    with source.at():
        optional = ("grid", "graph", "horizon", "rules", "reserved")
        check_keys(document, "the file", ("agents",), optional)
        graph = _read_graph(document)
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


def _read_graph(document: dict[str, Any]) -> Graph:
    if ("grid" in document) == ("graph" in document):
        raise InputError("the file must have either 'grid' or 'graph'")
    if "grid" in document:
        return Grid.from_rows(list_at(document, "grid"))
    graph = document["graph"]
    check_keys(graph, "the graph", ("vertices", "edges"))
    vertices = dict.fromkeys(map(to_label, list_at(graph, "vertices")))
    edges = [to_label(edge) for edge in list_at(graph, "edges")]
    for number, edge in enumerate(edges):
        if not isinstance(edge, tuple) or not all(end in vertices for end in edge):
            raise InputError(f"edge {number} must join two listed vertices, not {quote(edge)}")
    return Graph.from_edges(edges, vertices)


def write(instance: Instance, map_name: str) -> Iterator[str]:
    """The lines of an instance file: one for each row, edge and agent."""
    graph = instance.graph
    is_timed = any(agent.release or agent.deadline is not None for agent in instance.agents)
    # The oldest version that holds the instance, so that earlier releases read what they can.
    version = VERSION if is_timed or instance.reserved or instance.rules != DEFAULT_RULES else 1
    yield f'{{"format": "{NAME}", "version": {version}, "horizon": {instance.horizon},'
    if instance.rules != DEFAULT_RULES:
        yield f'"rules": "{instance.rules}",'
    if isinstance(graph, Grid):
        yield from array("grid", graph.rows, ",")
    else:
        yield '"graph": {'
        yield from array("vertices", map(from_label, graph.vertices), ",")
        yield from array("edges", ([*map(from_label, edge)] for edge in graph.edges), "},")
    if instance.reserved:
        yield from array("reserved", stored_paths(instance.reserved), ",")
    yield from array("agents", map(_stored_agent, instance.agents), "}")


def _stored_agent(agent: Agent) -> dict[str, Any]:
    stored = vars(agent) | {"start": from_label(agent.start), "goal": from_label(agent.goal)}
    if not agent.release:
        del stored["release"]
    if agent.deadline is None:
        del stored["deadline"]
    return stored


FORMAT = InstanceFormat("json", "a JSON instance", is_json, read, write)
