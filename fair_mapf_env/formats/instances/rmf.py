"""Open-RMF's nav graphs: YAML with levels, each of vertices in metres and directed lanes."""

from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.safe_yaml import field, items, line_of
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.formats.roadmap import RoadmapDraft, chosen_levels, point_of

_DROPPED = {
    **dict.fromkeys(("doors", "door_name"), "doors"),
    **dict.fromkeys(("lifts", "lift", "demo_mock_lift_name"), "lifts"),
    "speed_limit": "speed limits",
    "dock_name": "docking",
    "mutex": "mutex groups",
    "orientation_constraint": "orientations",
    "is_passthrough_point": "bans on waiting",
}


def recognises(source: Source) -> bool:
    return safe_yaml.has_key(source, "levels") and safe_yaml.has_key(source, "vertices")


def read(source: Source) -> Contents:
    """A vertex without a name is called by its level and its number there, as in `L1:7`."""
    document, roadmap = safe_yaml.load(source), RoadmapDraft(source)
    with source.at():
        levels = safe_yaml.as_spelled(field(document, "levels", "the file"), "levels")
        chosen = chosen_levels(source, levels, "level")
    roadmap.drop_any(document, _DROPPED)
    for name in chosen:
        _read_level(source, roadmap, name, levels[name])
    return Contents(roadmap.graph())


def _read_level(source: Source, roadmap: RoadmapDraft, level: str, content: Any) -> None:
    with source.at(line_of(content)):
        vertices = items(field(content, "vertices", f"the level {quote(level)}"), "vertices")
        lanes = items(content.get("lanes"), "lanes")
    names = []
    for number, vertex in enumerate(vertices):
        with source.at(line_of(vertex, vertices)):
            point, options = point_of(vertex), _options(vertex)
            names.append(str(options.get("name") or f"{level}:{number}"))
            roadmap.add_vertex(names[-1], point, level)
            roadmap.drop_any(options, _DROPPED)
    for lane in lanes:
        with source.at(line_of(lane, lanes)):
            if not isinstance(lane, list) or len(lane) < 2:
                raise InputError("a lane must begin with the numbers of two vertices")
            start, end = (parse_whole(each, "a lane's end") for each in lane[:2])
            if not 0 <= min(start, end) <= max(start, end) < len(names):
                raise InputError(
                    f"a lane joins {start} and {end}, but the level's vertices are 0 to "
                    f"{len(names) - 1}"
                )
            roadmap.add_lane(names[start], names[end])
            roadmap.drop_any(_options(lane), _DROPPED)


def _options(entry: list[Any]) -> dict[str, Any]:
    if len(entry) > 3:
        raise InputError(
            "this looks like a building of the traffic editor, which is drawn in pixels; load a "
            "nav graph that 'building_map_generator nav' makes of it"
        )
    options = entry[2] if len(entry) > 2 and entry[2] else {}
    if not isinstance(options, dict):
        raise InputError(f"expected a mapping of options after two numbers, not {quote(options)}")
    return options


FORMAT = InstanceFormat(
    "rmf", "a nav graph of Open-RMF", recognises, read, has_parts=True, has_scale=True
)
