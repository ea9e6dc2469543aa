"""The roadmaps of libMultiRobotPlanning: a general graph in YAML, whose vertices have names."""

from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances.libmrp_input import read_agents
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.graph import Graph


def read(source: Source) -> Contents:
    """The graph and its agents. Whatever our graphs cannot say is refused."""
    source.check_agent_count(source.text.count("start:"))
    document = safe_yaml.load(source)
    with source.at():
        roadmap = safe_yaml.field(document, "roadmap", "the file")
        listed = safe_yaml.items(safe_yaml.field(roadmap, "edges", "the roadmap"), "edges")
    edges = []
    for edge in listed:
        with source.at(safe_yaml.line_of(edge, listed)):
            if not isinstance(edge, list) or len(edge) != 2:
                raise InputError("an edge must be two vertices; every edge here takes one step")
            edges.append((_name(edge[0], "an edge's end"), _name(edge[1], "an edge's end")))
    with source.at(safe_yaml.line_of(roadmap)):
        _check_motion(roadmap, edges)
        # `vertices` gives coordinates, and its names may include some that no edge has.
        placed = roadmap.get("vertices")
        joined = {end.lower() for edge in edges for end in edge}
        alone = [name for name in placed if name not in joined] if isinstance(placed, dict) else []
        ends = [end for edge in edges for end in edge]
        graph = Graph.from_edges([(a, b) for a, b in edges if a != b], ends + alone)
    return Contents(graph, read_agents(source, document, _name))


def _name(value: Any, role: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{role} must be the name of a vertex, not {quote(value)}")
    return value


def _check_motion(roadmap: dict[str, Any], edges: list[tuple[str, str]]) -> None:
    """Our agents can cross an edge both ways, wait anywhere, and meet only on one edge."""
    if roadmap.get("conflicts"):
        raise InputError("it lists conflicts between edges, but here agents are points")
    arcs = set(edges)
    if not safe_yaml.flag(roadmap, "undirected", False):
        for one, other in (edge for edge in edges if edge[::-1] not in arcs):
            raise InputError(
                f"the edge from {quote(one)} to {quote(other)} is one-way, but graphs here are "
                "undirected; set 'undirected: true' if that will do"
            )
    if not safe_yaml.flag(roadmap, "allow_wait_actions", True):
        for vertex in (end for edge in edges for end in edge if (end, end) not in arcs):
            raise InputError(
                f"agents may not wait on {quote(vertex)}, but here they can wait anywhere; "
                "set 'allow_wait_actions: true' if that will do"
            )


FORMAT = InstanceFormat(
    "roadmap",
    "a roadmap of libMultiRobotPlanning",
    lambda source: safe_yaml.has_key(source, "roadmap"),
    read,
)
