"""The table of formats. A file is told by its content; its name is never looked at.

A new format is a file in `instances/` or `plans/` that defines `FORMAT`, and a line here.
"""

from typing import TypeVar

from fair_mapf_env.formats import other_problems
from fair_mapf_env.formats.format import InstanceFormat, PlanFormat
from fair_mapf_env.formats.instances import (
    agents_csv,
    cbsh2_agents,
    cbsh2_map,
    course,
    json_instance,
    kiva,
    libmrp_input,
    libmrp_roadmap,
    movingai_map,
    movingai_scenario,
    pibt,
    picture,
    pogema,
    pogema_yaml,
    ros,
)
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans import (
    cbsh2,
    json_plan,
    lacam,
    lazy_cbs,
    libmrp_schedule,
    planviz,
    tracker,
    tracker_documents,
)

# A file is of the first format that recognises it, so the looser a test, the later it stands.
FORMATS: tuple[InstanceFormat | PlanFormat, ...] = (
    picture.FORMAT,
    planviz.FORMAT,
    other_problems.FORMAT,
    tracker_documents.FORMAT,
    json_plan.FORMAT,
    json_instance.FORMAT,
    agents_csv.FORMAT,
    tracker.FORMAT,
    movingai_map.FORMAT,
    kiva.FORMAT,
    course.FORMAT,
    cbsh2_map.FORMAT,
    cbsh2_agents.FORMAT,
    lazy_cbs.FORMAT,
    cbsh2.FORMAT,
    pibt.FORMAT,
    lacam.FORMAT,
    movingai_scenario.FORMAT,
    libmrp_schedule.FORMAT,
    libmrp_roadmap.FORMAT,
    ros.FORMAT,
    pogema_yaml.FORMAT,
    libmrp_input.FORMAT,
    pogema.FORMAT,
)

Kind = TypeVar("Kind", InstanceFormat, PlanFormat)


def detect(source: Source, kind: type[Kind], wanted: str) -> Kind:
    """The format of `source`, which must be of that kind. `wanted` ("a map") words an error."""
    found = next((format for format in FORMATS if format.recognises(source)), None)
    if found is None:
        number, first = next(source.lines())
        raise source.error(number, f"not {wanted} in any known format: it begins {quote(first)}")
    if found is other_problems.FORMAT:
        other_problems.refuse(source)
    if not isinstance(found, kind):
        raise source.error(None, f"expected {wanted}, but this is {found.description}")
    if source.part is not None and not found.has_parts:
        cause = f"{found.description} has no parts to choose from; leave out #{source.part}"
        raise source.error(None, cause)
    return found


def writable(kind: type[Kind]) -> dict[str, Kind]:
    """The formats of that kind that can be written, by name."""
    return {format.name: format for format in FORMATS if isinstance(format, kind) and format.write}
