"""GraphML, as Continuous-CBS, OMPL, NetworkX and their kin write roadmaps."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing.decimals import parse_finite
from fair_mapf_env.formats.parsing.source import Source, parse_flag, quote
from fair_mapf_env.formats.roadmap import Position, RoadmapDraft, point_of

_SIGN = re.compile(r"<(?:\w+:)?graphml\b")
_DECLARATION = re.compile(r"<!(?:ENTITY|ATTLIST)")
_LATIN_1 = re.compile(r"""encoding\s*=\s*["'](?:iso-8859-1|latin-?1)["']""", re.IGNORECASE)
_DROPPED = dict.fromkeys(("speed", "maxspeed", "max_speed", "speed_limit"), "speed limits")
_DROPPED |= {"geometry": "the shapes of curves", "z": "heights"}


def recognises(source: Source) -> bool:
    return source.head[0][0] == "<" and bool(_SIGN.search(source.text))


def read(source: Source) -> Contents:
    """Vertices are called by their `id`."""
    root, roadmap = _parse(source), RoadmapDraft(source)
    with source.at():
        if len(graphs := root.findall("{*}graph")) != 1:
            raise InputError(f"expected one graph, but found {len(graphs)}")
        if any(graphs[0].find(f".//{{*}}{tag}") is not None for tag in ("graph", "hyperedge")):
            raise InputError("nested graphs and hyperedges are no roadmap; save it as a flat graph")
        default = graphs[0].get("edgedefault", "undirected")
        if default not in ("directed", "undirected"):
            raise InputError(f"edgedefault must be directed or undirected, not {quote(default)}")
    node_keys, edge_keys = _Keys(root, "node"), _Keys(root, "edge")
    placed = set()
    for node in graphs[0].iterfind("{*}node"):
        with source.at(None, f"node {quote(node.get('id'))}:"):
            name, facts = _attribute(node, "id"), node_keys.facts_of(node)
            roadmap.add_vertex(name, point := _position(facts))
            roadmap.drop_any(facts, _DROPPED)
            placed |= {name} if point else set()
    for number, edge in enumerate(graphs[0].iterfind("{*}edge")):
        with source.at(None, f"edge {quote(edge.get('id', number))}:"):
            ends = _attribute(edge, "source"), _attribute(edge, "target")
            facts = edge_keys.facts_of(edge)
            # Beside positions, a weight is often a placeholder, or a cost in some other unit.
            keys = ("length", "distance") if placed else ("length", "distance", "weight")
            metres = next((parse_finite(facts[key], key) for key in keys if key in facts), None)
            if placed and facts.get("weight", "1") not in ("1", "1.0"):
                roadmap.drop("weights (lengths come from positions, or from 'length')")
            roadmap.drop_any(facts, _DROPPED)
            roadmap.add_lane(*ends, metres)
            if not parse_flag(edge.get("directed", default == "directed"), "directed"):
                roadmap.add_lane(ends[1], ends[0], metres)
    return Contents(roadmap.graph())


def _parse(source: Source) -> Element:
    """Declarations are refused unparsed, as they alone can blow a file up or read another."""
    if _DECLARATION.search(source.text):
        raise source.error(None, "XML that declares entities is not read; remove its DOCTYPE")
    if source.legacy and not _LATIN_1.search(source.head[0]):
        raise source.error(None, "XML must be saved as UTF-8, not in a legacy code page")
    try:
        return ElementTree.fromstring(source.text.lstrip())
    except ElementTree.ParseError as error:
        raise source.error(error.position[0], f"not valid XML: {ErrorString(error.code)}") from None


class _Keys:
    """The names and defaults that a file declares for the data of its nodes, or of its edges."""

    def __init__(self, root: Element, kind: str) -> None:
        keys = [key for key in root.iterfind("{*}key") if key.get("for", "all") in (kind, "all")]
        self._names = {k.get("id"): k.get("attr.name", k.get("id", "")).lower() for k in keys}
        self._defaults = {self._names[k.get("id")]: k.findtext("{*}default") for k in keys}

    def facts_of(self, element: Element) -> dict[str, str]:
        facts = dict(self._defaults)
        for data in element.iterfind("{*}data"):
            key = data.get("key", "")
            facts[self._names.get(key, key)] = data.text
        return {name: text.strip() for name, text in facts.items() if text and text.strip()}


def _attribute(element: Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise InputError(f"it has no {name}")
    return value


def _position(facts: dict[str, str]) -> Position | None:
    for key in ("coords", "pos", "position"):
        if key in facts:
            return point_of(re.split(r"\s*,\s*|\s+", facts[key].strip("()[] ")))
    return point_of([facts.get("x"), facts.get("y")]) if facts.keys() & {"x", "y"} else None


FORMAT = InstanceFormat("graphml", "a GraphML roadmap", recognises, read, has_scale=True)
