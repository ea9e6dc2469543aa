"""Choosing a format to write, and saying what it cannot hold."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fair_mapf_env.errors import (
    FormatError,
    InputError,
    LimitError,
    check_type,
    true_or_false,
    warn,
)
from fair_mapf_env.formats.format import PLACE, InstanceFormat, PlanFormat
from fair_mapf_env.formats.instances import json_lifelong, movingai_map
from fair_mapf_env.formats.plans import timetable, tracker
from fair_mapf_env.formats.table import FORMATS, writable
from fair_mapf_env.formats.tracks import losses
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.handover import save
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_FILE_BYTES
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.rules import DEFAULT_RULES
from fair_mapf_env.support.atomic import FilePath, as_path, replacing

INSTANCE_FORMATS = writable(InstanceFormat)
PLAN_FORMATS = writable(PlanFormat)


class ExportWarning(UserWarning):
    """A file was written in a format that cannot hold all of what was saved."""


def choose_format(
    path: FilePath, format: str | None, choices: Mapping[str, InstanceFormat | PlanFormat]
) -> str:
    """`format`, or else the one that the suffix of `path` stands for, or else `json`."""
    if format is not None:
        check_type(format, str, "format", f"one of {', '.join(choices)}")
    suffix = as_path(path).suffix.lower()
    by_suffix = (each.name for each in (*choices.values(), *FORMATS) if suffix in each.suffixes)
    chosen = format or next(by_suffix, "json")
    if chosen not in choices:
        raise FormatError(f"cannot write {path} as {chosen!r}; use {', '.join(choices)}")
    return chosen


def save_map(grid: Graph, path: FilePath) -> None:
    """Write a grid as a MovingAI map, replacing `path` atomically."""
    with _refusing(path):
        _write(path, movingai_map.lines_of(grid))
    if grid.positions is not None:
        warn(f"{path} has no {PLACE[0]}, as map cannot hold that; json does", ExportWarning)


def facts_of(instance: Instance) -> dict[str, bool]:
    """Each fact that a format may lose, and whether `instance` has it."""
    return {
        "values": True,
        "step costs": True,
        "releases": bool(instance.releases.any()),
        "deadlines": any(agent.deadline is not None for agent in instance.agents),
        "horizon": instance.horizon != DEFAULT_HORIZON,
        "rules": instance.rules != DEFAULT_RULES,
        "reserved paths": bool(instance.reserved),
        PLACE[0]: instance.graph.positions is not None,
    }


@save.register
def _save_instance(
    instance: Instance, path: FilePath, format: str | None, map_name: str | None
) -> None:
    chosen = INSTANCE_FORMATS[choose_format(path, format, INSTANCE_FORMATS)]
    assert chosen.write is not None
    name = "" if map_name is None else _name(map_name, "map_name")
    with _refusing(path):
        _write(path, chosen.write(instance, name or f"{as_path(path).stem}.map"))
    if lost := " or ".join(filter(facts_of(instance).get, chosen.loses)):
        warn(f"{path} has no {lost}, as {chosen.name} cannot hold them; json does", ExportWarning)


@save.register
def _save_plan(
    plan: Plan,
    path: FilePath,
    format: str | None,
    lossy: bool,
    scenario: FilePath | None,
    graph: Graph | None,
    step_seconds: float | None,
) -> None:
    chosen = PLAN_FORMATS[choose_format(path, format, PLAN_FORMATS)]
    assert chosen.write is not None
    lossy, is_for_tracker = true_or_false(lossy, "lossy"), chosen is tracker.FORMAT
    name = os.fspath(path) if scenario is None else _name(scenario, "scenario")
    if scenario is not None and not is_for_tracker:
        raise InputError(f"only the tracker's format names a scenario; {chosen.name} does not")
    lines: Iterable[str]
    if chosen is timetable.FORMAT:
        lines = timetable.write(plan, graph, 1.0 if step_seconds is None else step_seconds)
    elif graph is not None or step_seconds is not None:
        raise InputError(f"graph and step_seconds are for format='timetable', not {chosen.name}")
    else:
        lines = tracker.write(plan, name) if is_for_tracker else chosen.write(plan)
    changes = "" if chosen.has_garage else "; ".join(losses(plan))
    with _refusing(path):
        if changes and not lossy:
            raise InputError(
                f"{changes}. Use the json format, or lossy=True (--lossy) to write it all the same"
            )
        _write(path, lines)
    if changes:
        warn(f"{path} is not the same plan, and may have conflicts: {changes}", ExportWarning)
    if is_for_tracker and not tracker.scenario_cells(name):
        warn(
            f"{path} has no map_name, scen_type or type_id, which the tracker requires; name a "
            "benchmark scenario, as in scenario='den312d-even-1' or the file den312d-even-1.csv",
            ExportWarning,
        )


@save.register
def _save_lifelong(
    instance: LifelongInstance, path: FilePath, run: LifelongRun | None = None
) -> None:
    choose_format(path, None, {"json": INSTANCE_FORMATS["json"]})
    with _refusing(path):
        _write(path, json_lifelong.write(instance, run))


@save.register
def _save_run(run: LifelongRun, path: FilePath) -> None:
    _save_lifelong(run.instance, path, run)


def _name(name: Any, argument: str) -> str:
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    check_type(text, str, argument, "the name of a file")
    return str(text)


def _write(path: FilePath, lines: Iterable[str]) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        size = 0
        for line in lines:
            size += file.write(f"{line}\n".encode())
            if size > MAX_FILE_BYTES:
                raise LimitError(f"it would pass the limit of {MAX_FILE_BYTES >> 20} MiB a file")


@contextmanager
def _refusing(path: FilePath) -> Iterator[None]:
    """Name the file in an error about what was to go in it."""
    try:
        yield
    except FormatError:
        raise
    except InputError as error:
        kind = LimitError if isinstance(error, LimitError) else FormatError
        raise kind(f"cannot write {path}: {error}") from None
