"""Our own JSON file for a plan. It holds waits in the garage, and agents that are left out."""

import re
from collections.abc import Iterator

from fair_mapf_env.formats import document
from fair_mapf_env.formats.format import PlanFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.plan import Plan

NAME, VERSION = "fair-mapf-plan", 1
_SIGN = re.compile(rf'"paths"\s*:|"format"\s*:\s*"{NAME}"')


def recognises(source: Source) -> bool:
    return document.is_json(source) and bool(_SIGN.search(source.text))


def read(source: Source) -> Plan:
    """The plan exactly as it is stored, valid or not."""
    source.check_agent_count(source.text.count('"entry":'))
    content = document.load(source, NAME, VERSION)
    with source.at():
        document.check_keys(content, "the file", ("paths",))
        stored = document.list_at(content, "paths")
    source.check_agent_count(len(stored))
    return Plan(
        None if path is None else document.read_path(source, f"agent {number}", path)
        for number, path in enumerate(stored)
    )


def write(plan: Plan) -> Iterator[str]:
    """The lines of a plan file, one for each path."""
    yield f'{{"format": "{NAME}", "version": {VERSION},'
    yield from document.array("paths", document.stored_paths(plan.paths), "}")


FORMAT = PlanFormat("json", "a JSON plan", recognises, read, write, has_garage=True)
