"""The roadmaps of libMultiRobotPlanning: a general graph in YAML, whose vertices have names."""

from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances.libmrp_input import read_agents
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.roadmap import RoadmapDraft, point_of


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
                raise InputError("an edge must be two vertices, without a length")
            edges.append((_name(edge[0], "an edge's end"), _name(edge[1], "an edge's end")))
    with source.at(safe_yaml.line_of(roadmap)):
        _check_motion(roadmap, edges)
        # `vertices` gives coordinates, and its names may include some that no edge has.
        placed = roadmap.get("vertices")
        placed = safe_yaml.as_spelled(placed, "vertices") if isinstance(placed, dict) else {}
        is_undirected, site = safe_yaml.flag(roadmap, "undirected", False), RoadmapDraft(source)
    for name in dict.fromkeys([*(end for edge in edges for end in edge), *placed]):
        with source.at(safe_yaml.line_of(placed.get(name), roadmap), f"vertex {quote(name)}:"):
            site.add_vertex(name, point_of(placed[name]) if placed.get(name) else None)
    for start, end in edges + [edge[::-1] for edge in edges if is_undirected]:
        site.add_lane(start, end)
    return Contents(site.graph(), read_agents(source, document, _name))


def _name(value: Any, role: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{role} must be the name of a vertex, not {quote(value)}")
    return value


def _check_motion(roadmap: dict[str, Any], edges: list[tuple[str, str]]) -> None:
    """Our agents can wait anywhere, and meet only on one edge."""
    if roadmap.get("conflicts"):
        raise InputError("it lists conflicts between edges, but here agents are points")
    arcs = set(edges)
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
    has_scale=True,
)
