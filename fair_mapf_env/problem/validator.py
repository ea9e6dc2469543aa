"""The judge of plans. It states the rules again, in labels, and shares no code with a planner."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Protocol, runtime_checkable

import numpy as np

from fair_mapf_env.errors import PlanError, check_type
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.traffic import Violation, track_violations, traffic_violations

_MOST_IN_A_MESSAGE = 3


@runtime_checkable
class HasTracks(Protocol):
    """A `LifelongRun`, which cannot be named here, as it has its plans validated."""

    instance: LifelongInstance
    tracks: np.ndarray


def validate(instance: Instance | LifelongInstance, plan: Plan | HasTracks) -> None:
    """Raise a `PlanError` naming the agents, vertex and time if `plan` breaks a rule."""
    found = [str(each) for each in islice(violations(instance, plan), _MOST_IN_A_MESSAGE + 1)]
    if len(found) > _MOST_IN_A_MESSAGE:
        found[-1] = "and more"
    if found:
        raise PlanError("; ".join(found))


def violations(
    instance: Instance | LifelongInstance, plan: Plan | HasTracks
) -> Iterator[Violation]:
    """Every rule of `instance` that `plan` breaks: first by single paths, then between them.

    A lifelong instance takes a run, which may have been cut short, or a plan of the whole day.
    """
    if isinstance(instance, LifelongInstance):
        return _lifelong_violations(instance, plan)
    check_type(instance, Instance, "the first argument", "an Instance or a LifelongInstance")
    found = _violations(instance, instance.paths_of(plan))  # type: ignore[arg-type]
    return (replace(each, place=instance.graph.describe(each.vertex)) for each in found)


def _lifelong_violations(instance: LifelongInstance, day: Plan | HasTracks) -> Iterator[Violation]:
    if not isinstance(day, (Plan, HasTracks)):
        raise PlanError(f"expected a Plan or a LifelongRun, not {type(day).__name__}")
    count = len(day.paths) if isinstance(day, Plan) else day.instance.n_agents
    if count != instance.n_agents:
        raise PlanError(f"the plan has {count} paths for {instance.n_agents} agents")
    graph = instance.graph
    if isinstance(day, Plan):
        ends = [
            (path.entry, path.vertices[0], path.steps, path.vertices[-1]) if path else None
            for path in day.paths
        ]
        traffic = traffic_violations(graph, day.paths, (), parks=False)
        return chain(_wrong_ends(instance, ends, instance.duration), traffic)
    own, steps = day.instance.graph, len(day.tracks) - 1
    trips = [*map(own.labels, day.tracks[[0, -1]].T)]
    ends = [(0, first, steps, last) for first, last in trips]
    if own is graph or own.vertices == graph.vertices:
        traffic = track_violations(graph, day.tracks)
    else:
        paths = [Path(0, own.labels(track)) for track in day.tracks.T]
        traffic = traffic_violations(graph, paths, (), parks=False)
    return chain(_wrong_ends(instance, ends, min(steps, instance.duration)), traffic)


def _wrong_ends(
    instance: LifelongInstance, ends: list[tuple[int, Vertex, int, Vertex] | None], duration: int
) -> Iterator[Violation]:
    """Judge each path's first time and vertex, and its last time and vertex."""
    for agent, (own, start) in enumerate(zip(ends, instance.starts, strict=True)):
        if own is None:
            yield Violation("absent", (agent,), start, 0, "has no path, but nobody is left out")
            continue
        entry, first, steps, last = own
        for kind, is_broken, vertex, time, cause in (
            ("start", first != start, first, entry, f"begins here, not on its start {start!r}"),
            ("entry", entry > 0, first, entry, "enters late; everybody is on the map at time 0"),
            (
                "length",
                steps != duration,
                last,
                steps,
                f"ends here, but the day at time {duration}",
            ),
        ):
            if is_broken:
                yield Violation(
                    kind, (agent,), vertex, time, cause, place=instance.graph.describe(vertex)
                )


def _violations(instance: Instance, paths: tuple[Path | None, ...]) -> Iterator[Violation]:
    ends = instance.graph.labels(instance.starts), instance.graph.labels(instance.goals)
    times = instance.releases.tolist(), instance.deadlines.tolist()
    trips = zip(paths, *ends, *times, strict=True)
    for number, (path, start, goal, release, deadline) in enumerate(trips):
        if path is not None:
            yield from _wrong_entry(instance, number, path, start, release)
            yield from _wrong_arrival(instance, number, path, goal, deadline)
        elif not instance.has_garage:
            cause = f"has no path, but the {instance.rules} rules leave nobody out"
            yield Violation("absent", (number,), start, 0, cause)
    yield from traffic_violations(instance.graph, paths, instance.reserved, instance.parks)


def _named(instance: Instance, vertex: Vertex) -> str:
    return instance.graph.describe(vertex).removeprefix("at ")


def _wrong_entry(
    instance: Instance, number: int, path: Path, start: Vertex, release: int
) -> Iterator[Violation]:
    who, first = (number,), path.vertices[0]
    if first != start:
        cause = f"enters here, not on its start {_named(instance, start)}"
        yield Violation("start", who, first, path.entry, cause)
    if path.entry < release:
        cause = f"enters before its release at time {release}"
        yield Violation("entry", who, first, path.entry, cause)
    if path.entry > 0 and not instance.has_garage:
        cause = f"enters late; the {instance.rules} rules put it on its start at time 0"
        yield Violation("entry", who, first, path.entry, cause)


def _wrong_arrival(
    instance: Instance, number: int, path: Path, goal: Vertex, latest: int
) -> Iterator[Violation]:
    who, last = (number,), path.vertices[-1]
    if not instance.parks and goal in path.vertices[:-1]:
        time = path.entry + path.vertices.index(goal)
        yield Violation("goal", who, goal, time, "goes on after arriving at its goal")
    elif last != goal:
        cause = f"ends here, not on its goal {_named(instance, goal)}"
        yield Violation("goal", who, last, path.steps, cause)
    elif path.vertices[-2:-1] == (last,):
        cause = "waits on its goal; a path ends with the last step onto the goal"
        yield Violation("goal", who, last, path.steps, cause)
    if path.steps > latest:
        deadline = instance.agents[number].deadline
        if deadline is not None and path.steps > deadline:
            cause = f"arrives after its deadline {deadline}"
            yield Violation("deadline", who, last, path.steps, cause)
        if path.steps > instance.horizon:
            cause = f"arrives after the horizon {instance.horizon}"
            yield Violation("horizon", who, last, path.steps, cause)
