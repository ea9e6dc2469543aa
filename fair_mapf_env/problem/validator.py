"""The judge of plans. It states the rules again, in labels, and shares no code with a planner."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from fair_mapf_env.errors import PlanError, check_type
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.traffic import Violation, traffic_violations

_MOST_IN_A_MESSAGE = 3


def validate(instance: Instance, plan: Plan) -> None:
    """Raise a `PlanError` naming the agents, vertex and time if `plan` breaks a rule."""
    found = [str(each) for each in islice(violations(instance, plan), _MOST_IN_A_MESSAGE + 1)]
    if len(found) > _MOST_IN_A_MESSAGE:
        found[-1] = "and more"
    if found:
        raise PlanError("; ".join(found))


def violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    """Every rule of `instance` that `plan` breaks: first by single paths, then between them."""
    check_type(instance, Instance, "the first argument", "an Instance")
    found = _violations(instance, instance.paths_of(plan))
    return (replace(each, place=instance.graph.describe(each.vertex)) for each in found)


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
