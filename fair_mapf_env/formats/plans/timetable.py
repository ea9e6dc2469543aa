"""A plan as a CSV of times and positions in metres, for a fleet manager to follow."""

import csv
import io
from collections.abc import Iterator
from typing import NoReturn

from fair_mapf_env.errors import InputError, check_type
from fair_mapf_env.formats.format import PlanFormat
from fair_mapf_env.formats.parsing.source import Source, positive
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.plan import Plan

VERSION = 1
_HEADER = "agent,time,x,y,vertex,format_version"


def write(plan: Plan, graph: Graph | None = None, step_seconds: float = 1.0) -> Iterator[str]:
    """A row for each agent and step, from its entry to its arrival, waits included."""
    check_type(graph, Graph, "a timetable's graph", "the map that the plan is for")
    assert graph is not None
    seconds = positive(step_seconds, "step_seconds")
    if (positions := graph.positions) is None:
        raise InputError(
            "the map has no positions in metres; those come with a ROS map or a roadmap, or from "
            "Graph.from_edges(positions=...)"
        )
    yield _HEADER
    for agent, path in enumerate(plan.paths):
        for step, vertex in enumerate(path.vertices, path.entry) if path else ():
            index = graph.index(vertex)
            figures = (round(each, 6) + 0 for each in (step * seconds, *positions[index].tolist()))
            name = _cell(vertex) if index < graph.n_junctions else ""
            yield ",".join([str(agent), *(f"{each:.15g}" for each in figures), name, str(VERSION)])


def _cell(vertex: Vertex) -> str:
    """A name as text that no spreadsheet runs as a formula."""
    is_formula = isinstance(vertex, str) and vertex.lstrip().startswith(tuple("=+-@"))
    csv.writer(line := io.StringIO()).writerow([f"'{vertex}" if is_formula else vertex])
    return line.getvalue().removesuffix("\r\n")


def read(source: Source) -> NoReturn:
    raise source.error(None, "a timetable is for export only; load the plan's JSON")


FORMAT = PlanFormat(
    "timetable",
    "a timetable",
    lambda source: source.head[0] == _HEADER,
    read,
    write,
    has_garage=True,
)
