"""VDMA's Layout Interchange Format (LIF): JSON with layouts of nodes in metres and directed edges.

Version 2 groups the layouts under `origins`, and says "mobile robot" where version 1 has "vehicle".
"""

import re
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.document import list_at
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing import safe_json
from fair_mapf_env.formats.parsing.decimals import parse_finite
from fair_mapf_env.formats.parsing.safe_yaml import field
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.roadmap import Position, RoadmapDraft, chosen_levels, point_of

_SIGN = re.compile(r'"(?:layouts|lifVersion)"\s*:')
_CURVE_SAMPLES, _HIGHEST_DEGREE = 257, 16
_DROPPED = {
    **dict.fromkeys(("maxSpeed", "maximumSpeed"), "speed limits"),
    **dict.fromkeys(("maxHeight", "minHeight", "maximumMobileRobotHeight"), "height limits"),
    **dict.fromkeys(("theta", "vehicleOrientation", "mobileRobotOrientations"), "orientations"),
    "actions": "actions",
    "loadRestriction": "load restrictions",
    "stations": "stations",
    "trajectory": "the shapes of curves (but not their lengths)",
}


def recognises(source: Source) -> bool:
    return source.head[0][0] == "{" and bool(_SIGN.search(source.text))


def read(source: Source) -> Contents:
    """Vertices are called by their `nodeId`. An edge may lead into another layout."""
    document, roadmap = safe_json.load(source), RoadmapDraft(source)
    with source.at():
        origins = _objects(document, "origins") or [document]
        layouts = [layout for origin in origins for layout in _objects(origin, "layouts")]
        names = [str(layout.get("layoutId", number)) for number, layout in enumerate(layouts)]
        chosen = set(chosen_levels(source, names, "layout"))
        nodes, edges, elsewhere = [], [], set()
        for name, layout in zip(names, layouts, strict=True):
            if name in chosen:
                nodes += [(name, node) for node in _objects(layout, "nodes")]
                edges += _objects(layout, "edges")
                roadmap.drop_any(layout, _DROPPED)
            else:
                elsewhere |= {str(node.get("nodeId")) for node in _objects(layout, "nodes")}
    vehicles = set()
    for name, node in nodes:
        with source.at(None, f"node {quote(node.get('nodeId'))}:"):
            point, level = _point(field(node, "nodePosition", "it")), node.get("mapId") or name
            roadmap.add_vertex(str(field(node, "nodeId", "it")), point, str(level))
            for facts in _properties(node, "Node"):
                roadmap.drop_any(facts, _DROPPED)
    for edge in edges:
        with source.at(None, f"edge {quote(edge.get('edgeId'))}:"):
            start, end = (str(field(edge, key, "it")) for key in ("startNodeId", "endNodeId"))
            curves = []
            for facts in _properties(edge, "Edge"):
                roadmap.drop_any(facts, _DROPPED)
                vehicles.add(str(facts.get("vehicleTypeId", facts.get("mobileRobotTypes"))))
                curves += [facts["trajectory"]] if facts.get("trajectory") else []
            if end in elsewhere:
                roadmap.drop("edges into other layouts")
            else:
                roadmap.add_lane(start, end, max(map(_curve_length, curves), default=None))
    if len(vehicles) > 1:
        roadmap.drop("vehicle types (so any agent may take any lane)")
    return Contents(roadmap.graph())


def _objects(owner: dict[str, Any], key: str) -> list[dict[str, Any]]:
    found = [] if owner.get(key) is None else list_at(owner, key)
    if not all(isinstance(each, dict) for each in found):
        raise InputError(f"{key!r} must be a list of objects")
    return found


def _properties(owner: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    keys = (f"vehicleType{kind}Properties", f"mobileRobotType{kind}Properties")
    return [facts for key in keys for facts in _objects(owner, key)]


def _point(position: Any) -> Position:
    return point_of([field(position, key, "its position") for key in "xy"])


def _curve_length(curve: Any) -> float:
    """The length of a NURBS, from points on it by de Boor's algorithm."""
    field(curve, "controlPoints", "its trajectory")
    controls = _objects(curve, "controlPoints")
    knots = np.array([parse_finite(knot, "a knot") for knot in list_at(curve, "knotVector")])
    degree = int(parse_finite(curve.get("degree", 1), "the degree"))
    weights = np.array([parse_finite(each.get("weight", 1), "a weight") for each in controls])
    if (
        not 1 <= degree <= min(len(controls) - 1, _HIGHEST_DEGREE)
        or len(knots) != len(controls) + degree + 1
        or (np.diff(knots) < 0).any()
        or knots[degree] == knots[-degree - 1]
        or weights.min() < 0
    ):
        raise InputError(
            f"its trajectory needs a degree from 1 to {_HIGHEST_DEGREE}, more control points than "
            "that, no negative weight, and as many rising knots as control points + degree + 1"
        )
    inner = knots[degree:-degree]
    times = np.union1d(np.linspace(inner[0], inner[-1], _CURVE_SAMPLES), inner)
    last = np.searchsorted(knots, inner[-1]) - 1
    spans = np.minimum(np.searchsorted(knots, times, "right") - 1, last)
    near = spans[:, None] + np.arange(-degree, 1)
    points = (np.array([(*_point(each), 1) for each in controls]) * weights[:, None])[near]
    for width in range(degree, 0, -1):
        near = near[:, 1:]
        share = ((times[:, None] - knots[near]) / (knots[near + width] - knots[near]))[..., None]
        points = (1 - share) * points[:, :-1] + share * points[:, 1:]
    points = points[points[:, 0, 2] > 0, 0]
    return float(np.hypot(*np.diff(points[:, :2] / points[:, 2:], axis=0).T).sum())


FORMAT = InstanceFormat(
    "lif", "a layout in VDMA's LIF", recognises, read, has_parts=True, has_scale=True
)
