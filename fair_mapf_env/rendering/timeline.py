"""The scenes of a plan, valid or not."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.traffic import Violation
from fair_mapf_env.problem.validator import violations
from fair_mapf_env.rendering.scene import ARRIVED, IN_GARAGE, LEFT_OUT, ON_MAP, Scene

MOST_MOMENTS = 200
_MOST_ALERTS = 20
_MOST_ROUTES = 60
_LEAST_SKIP = 3
_SMOOTH_UP_TO = 50
_FRAMES_A_STEP = 4
# How long a frame stays, in milliseconds. A GIF counts in tens.
_SMOOTH, _PLAIN, _PAUSE, _END = 100, 160, 1500, 3000


class Moment(NamedTuple):
    """A time to show, after `skipped` steps in which the map is empty."""

    time: int
    skipped: int


class Timeline:
    """Makes the scene of any time of `plan`."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        self.instance, self.plan = instance, plan
        self.faults: dict[int, list[Violation]] = defaultdict(list)
        for violation in violations(instance, plan):
            self.faults[violation.time].append(violation)
        self.served = np.array([path is not None for path in plan.paths])
        self.entries = np.array([path.entry if path else 0 for path in plan.paths])
        self.arrivals = np.array([steps or 0 for steps in plan.steps])

    def scene(self, time: int) -> Scene:
        """The plan at `time`, with the rest of the routes if there are few enough to read."""
        phases = [~self.served, time < self.entries, time < self.arrivals]
        status = np.select(phases, [LEFT_OUT, IN_GARAGE, ON_MAP], ARRIVED)
        positions = [path.at(time) if path else None for path in self.plan.paths]
        faults = self.faults.get(time, [])
        routes, remarks = [], []
        if self.instance.n_agents <= _MOST_ROUTES:
            for path, now in zip(self.plan.paths, status.tolist(), strict=True):
                routes.append(path.vertices[time - path.entry :] if path and now == ON_MAP else ())
                remarks.append(f"garage until {path.entry:,}" if path and now == IN_GARAGE else "")
        return Scene(
            self.instance,
            time,
            status,
            np.minimum(self.arrivals, time),
            positions,
            routes,
            remarks=remarks,
            marks=[fault.vertex for fault in faults],
            alert=self._alert(faults),
        )

    def overview(self) -> Scene:
        """Every route at once, with each agent on its start and its final welfare."""
        paths = self.plan.paths
        faults = [fault for time in sorted(self.faults) for fault in self.faults[time]]
        return Scene(
            self.instance,
            self.plan.makespan,
            np.where(self.served, ARRIVED, LEFT_OUT),
            self.arrivals,
            [path.vertices[0] if path else None for path in paths],
            [path.vertices if path else () for path in paths],
            remarks=[f"time {path.entry:,} to {path.steps:,}" if path else "" for path in paths],
            marks=[fault.vertex for fault in faults],
            late=np.flatnonzero(self.entries).tolist(),
            title="All routes, from start to goal",
            alert=self._alert(faults),
        )

    def _alert(self, faults: list[Violation]) -> str:
        if faults:
            return f"Invalid: {faults[0]}" + (f" (+{len(faults) - 1:,} more)" if faults[1:] else "")
        return f"This plan is invalid, first at time {min(self.faults):,}" if self.faults else ""

    def moments(self) -> list[Moment]:
        """Time 0 and the times at which somebody is on the map, with the short gaps between."""
        moments = [Moment(0, 0)]
        for entry, arrival in sorted(
            zip(self.entries.tolist(), self.arrivals.tolist(), strict=True)
        ):
            if (gap := entry - moments[-1].time - 1) >= _LEAST_SKIP:
                moments.append(Moment(entry, gap))
            moments += [Moment(time, 0) for time in range(moments[-1].time + 1, arrival + 1)]
        return moments

    def frames(self) -> Iterator[tuple[Scene, int]]:
        """The scenes of an animation, each with its duration. A long plan is thinned out."""
        moments = self.moments()
        stride = math.ceil(len(moments) / MOST_MOMENTS)
        kept = {moments[-1].time, *sorted(self.faults)[:_MOST_ALERTS]}
        kept.update([time for time, skipped in moments if skipped][:_MOST_ALERTS])
        smooth = len(moments) <= _SMOOTH_UP_TO and self.instance.n_agents <= _MOST_ROUTES
        for number, (time, skipped) in enumerate(moments):
            if number % stride and time not in kept:
                continue
            if skipped:
                notice = f"The map is empty: skipping {skipped:,} steps, to time {time:,}"
                yield replace(self.scene(time - skipped), notice=notice), _PAUSE
            scene = self.scene(time)
            if stride > 1:
                scene = replace(scene, title=f"{scene.heading} (1 step in {stride:,} is shown)")
            if number == len(moments) - 1:
                yield scene, _END
                break
            yield scene, _PAUSE if scene.marks or number == 0 else _SMOOTH if smooth else _PLAIN
            for part in range(1, _FRAMES_A_STEP if smooth else 1):
                yield replace(scene, progress=part / _FRAMES_A_STEP), _SMOOTH
