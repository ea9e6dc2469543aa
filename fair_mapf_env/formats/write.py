"""Choosing a format to write, and saying what it cannot hold."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fair_mapf_env.errors import FormatError, InputError, LimitError
from fair_mapf_env.formats import tracks
from fair_mapf_env.formats.instances import agents_csv, movingai_map, movingai_scenario, native
from fair_mapf_env.formats.plans import lacam as text_plans
from fair_mapf_env.problem.graph import Graph, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_FILE_BYTES
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.support.atomic import FilePath, as_path, replacing

INSTANCE_FORMATS = ("json", "map", "scen", "csv", "libmrp")
PLAN_FORMATS = ("json", "libmrp", "cbsh2", "lacam")
_BY_SUFFIX = {".map": "map", ".scen": "scen", ".csv": "csv", ".yaml": "libmrp", ".yml": "libmrp"}


class ExportWarning(UserWarning):
    """A file was written in a format that cannot hold all of what was saved."""


def choose_format(path: FilePath, format: str | None, choices: tuple[str, ...]) -> str:
    """`format`, or else the one that the suffix of `path` stands for, or else `json`."""
    chosen = format or _BY_SUFFIX.get(as_path(path).suffix.lower(), "json")
    if chosen not in choices:
        raise FormatError(f"cannot write {path} as {chosen!r}; use {', '.join(choices)}")
    return chosen


def save_map(grid: Graph, path: FilePath) -> None:
    """Write a grid as a MovingAI map, replacing `path` atomically."""
    with _refusing(path):
        _write(path, movingai_map.write(_grid(grid)))


def save_instance(
    instance: Instance, path: FilePath, format: str | None, map_name: str | None
) -> None:
    """See `Instance.save`."""
    format = choose_format(path, format, INSTANCE_FORMATS)
    with _refusing(path):
        _write(path, _instance_lines(instance, format, map_name or f"{as_path(path).stem}.map"))
    lost = ["values", "step costs"] if format in ("scen", "libmrp") else []
    if format not in ("json", "map") and instance.horizon != DEFAULT_HORIZON:
        lost.append("horizon")
    if lost:
        message = f"{path} has no {' or '.join(lost)}, as {format} cannot hold them; json does"
        warnings.warn(message, ExportWarning, stacklevel=3)


def _instance_lines(instance: Instance, format: str, map_name: str) -> Iterable[str]:
    if format == "json":
        return native.write_instance(instance)
    grid = _grid(instance.graph)
    if format == "map":
        return movingai_map.write(grid)
    if format == "scen":
        return movingai_scenario.write(instance, grid, map_name)
    if format == "csv":
        return agents_csv.write(instance)
    from fair_mapf_env.formats.instances import libmrp

    return libmrp.write_input(instance, grid)


def save_plan(plan: Plan, path: FilePath, format: str | None, lossy: bool) -> None:
    """See `Plan.save`."""
    format = choose_format(path, format, PLAN_FORMATS)
    with _refusing(path):
        if format == "json":
            _write(path, native.write_plan(plan))
            return
        from fair_mapf_env.formats.instances import libmrp

        cells = tracks.from_plan(plan, padded=format == "lacam")
        losses = "; ".join(tracks.losses(plan))
        if losses and not lossy:
            raise InputError(
                f"{losses}. Use the json format, or lossy=True (--lossy) to write it all the same"
            )
        writers = {
            "libmrp": libmrp.write_schedule,
            "cbsh2": text_plans.write_by_agent,
            "lacam": text_plans.write_by_time,
        }
        _write(path, writers[format](cells))
    if losses:
        message = f"{path} is not the same plan, and may have conflicts: {losses}"
        warnings.warn(message, ExportWarning, stacklevel=3)


def _grid(graph: Graph) -> Grid:
    if not isinstance(graph, Grid):
        raise InputError(f"the format needs a Grid, not {graph!r:.60}; only json holds any graph")
    return graph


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
