"""Paths and plans."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, PlanError, listed, shown, whole_number
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.handover import save
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_HORIZON, MAX_POSITIONS
from fair_mapf_env.support.atomic import FilePath


@dataclass(frozen=True, init=False)
class Path:
    """An agent appears on `vertices[0]` at time `entry`, and is on the next vertex each step.

    The path ends with the arrival, also under the classic rules, where the agent then stays.
    """

    entry: int
    vertices: tuple[Vertex, ...]

    def __init__(self, entry: int, vertices: Iterable[Vertex]) -> None:
        labels = listed(vertices, "a path's list of vertices", MAX_POSITIONS)
        try:
            hash(labels)
        except TypeError:
            labels = tuple(map(_as_label, labels))
        if not labels:
            raise PlanError("a path has no vertices; use None for an agent that is left out")
        object.__setattr__(self, "entry", whole_number(entry, "a path's entry", 0, MAX_HORIZON))
        object.__setattr__(self, "vertices", labels)

    @property
    def steps(self) -> int:
        """The arrival time, which includes the wait in the garage."""
        return self.entry + len(self.vertices) - 1

    def at(self, time: int) -> Vertex | None:
        """Where the agent stands at `time`, or None before it enters and after it arrives."""
        if not isinstance(time, (int, np.integer)):
            raise InputError(f"time must be a whole number, not {shown(time)}")
        return self.vertices[time - self.entry] if self.entry <= time <= self.steps else None


def _as_label(vertex: Any) -> Vertex:
    """A cell may come as a list or an array."""
    try:
        label = tuple(vertex) if isinstance(vertex, (list, np.ndarray)) else vertex
        hash(label)
    except TypeError:
        raise PlanError(f"{shown(vertex)} is not a vertex, such as (x, y)") from None
    return label


@dataclass(frozen=True, init=False)
class Plan:
    """A path for each agent, or None for an agent that is left in the garage."""

    paths: tuple[Path | None, ...]

    def __init__(self, paths: Iterable[Path | None]) -> None:
        object.__setattr__(self, "paths", listed(paths, "a plan's list of paths", MAX_AGENTS))
        for agent, path in enumerate(self.paths):
            if path is not None and not isinstance(path, Path):
                raise PlanError(f"agent {agent}: expected a Path or None, not {shown(path)}")

    @property
    def steps(self) -> tuple[int | None, ...]:
        """Each agent's arrival time, or None if it is left out."""
        return tuple(None if path is None else path.steps for path in self.paths)

    @property
    def makespan(self) -> int:
        """The last arrival time, or 0 if nobody is served."""
        return max((path.steps for path in self.paths if path is not None), default=0)

    def save(
        self,
        path: FilePath,
        format: str | None = None,
        lossy: bool = False,
        scenario: FilePath | None = None,
        graph: Graph | None = None,
        step_seconds: float | None = None,
    ) -> None:
        """Write the plan, replacing `path` atomically.

        Args:
            path: The file to write.
            format: `json` (ours); `timetable`, a CSV of times and positions in metres; or
                another tool's: `libmrp`, `cbsh2`, `lacam` or `tracker`.
                The default is `libmrp` for `.yaml` or `.yml`, `tracker` for `.csv`, else `json`.
            lossy: The other tools have no garage and keep agents on their goals, so a plan that
                would mean something else there is refused. Set this to write it all the same,
                with an `ExportWarning` that says what changed.
            scenario: For `tracker`, the benchmark scenario that the plan solves, such as
                `den312d-even-1`. The default is the name of the file.
            graph: For `timetable`, the plan's map, which must have positions.
            step_seconds: For `timetable`, how long a step lasts; 1.
        """
        save(self, path, format, lossy, scenario, graph, step_seconds)
