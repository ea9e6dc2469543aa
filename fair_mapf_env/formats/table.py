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
    graphml,
    json_instance,
    json_lifelong,
    kiva,
    league,
    libmrp_input,
    libmrp_roadmap,
    lif,
    movingai_map,
    movingai_scenario,
    pibt,
    picture,
    pogema,
    pogema_yaml,
    rhcr_grid,
    rmf,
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
    timetable,
    tracker,
    tracker_documents,
)

# A file is of the first format that recognises it, so the looser a test, the later it stands.
FORMATS: tuple[InstanceFormat | PlanFormat, ...] = (
    picture.FORMAT,
    graphml.FORMAT,
    json_lifelong.FORMAT,
    json_lifelong.RUN_FORMAT,
    lif.FORMAT,
    rhcr_grid.FORMAT,
    planviz.FORMAT,
    league.FORMAT,
    other_problems.FORMAT,
    tracker_documents.FORMAT,
    json_plan.FORMAT,
    json_instance.FORMAT,
    agents_csv.FORMAT,
    tracker.FORMAT,
    timetable.FORMAT,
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
    rmf.FORMAT,
    ros.FORMAT,
    pogema_yaml.FORMAT,
    libmrp_input.FORMAT,
    pogema.FORMAT,
)

NO_SCALE = "has no lengths in metres to divide; leave out cell_size (--cell-size)"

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
    if source.cell_size is not None and not getattr(found, "has_scale", False):
        raise source.error(None, f"{found.description} {NO_SCALE}")
    return found


def writable(kind: type[Kind]) -> dict[str, Kind]:
    """The formats of that kind that can be written, by name."""
    return {format.name: format for format in FORMATS if isinstance(format, kind) and format.write}
