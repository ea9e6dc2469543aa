"""The judge of plans. It states the rules again, in labels, and shares no code with a planner."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise

from fair_mapf_env.errors import PlanError
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan

_MOST_IN_A_MESSAGE = 3


@dataclass(frozen=True)
class Violation:
    """One broken rule. `kind` is start, goal, horizon, off-map, jump, vertex or swap."""

    kind: str
    agents: tuple[int, ...]
    vertex: Vertex
    time: int
    cause: str

    def __str__(self) -> str:
        who = " and ".join(f"agent {agent}" for agent in self.agents)
        return f"{who}, at {self.vertex!r}, time {self.time}: {self.cause}"


def validate(instance: Instance, plan: Plan) -> None:
    """Raise a `PlanError` naming the agents, vertex and time if `plan` breaks a rule."""
    found = [str(each) for each in islice(violations(instance, plan), _MOST_IN_A_MESSAGE + 1)]
    if len(found) > _MOST_IN_A_MESSAGE:
        found[-1] = "and more"
    if found:
        raise PlanError("; ".join(found))


def violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    """Every rule that `plan` breaks: first by single paths, then between them."""
    if not isinstance(plan, Plan):
        raise PlanError(f"expected a Plan, not {type(plan).__name__}")
    if len(plan.paths) != len(instance.agents):
        raise PlanError(f"the plan has {len(plan.paths)} paths for {len(instance.agents)} agents")
    yield from _wrong_ends(instance, plan)
    yield from _wrong_moves(instance, plan)
    yield from _conflicts(plan)


def _wrong_ends(instance: Instance, plan: Plan) -> Iterator[Violation]:
    for number, (agent, path) in enumerate(zip(instance.agents, plan.paths, strict=True)):
        if path is None:
            continue
        who, first, last = (number,), path.vertices[0], path.vertices[-1]
        if first != agent.start:
            cause = f"enters here, not on its start {agent.start!r}"
            yield Violation("start", who, first, path.entry, cause)
        if agent.goal in path.vertices[:-1]:
            time = path.entry + path.vertices.index(agent.goal)
            yield Violation("goal", who, agent.goal, time, "goes on after arriving at its goal")
        elif last != agent.goal:
            cause = f"ends here, not on its goal {agent.goal!r}"
            yield Violation("goal", who, last, path.steps, cause)
        if path.steps > instance.horizon:
            cause = f"arrives after the horizon {instance.horizon}"
            yield Violation("horizon", who, last, path.steps, cause)


def _wrong_moves(instance: Instance, plan: Plan) -> Iterator[Violation]:
    @cache
    def within_a_step(vertex: Vertex) -> tuple[Vertex, ...]:
        return (vertex, *instance.graph.neighbors(vertex)) if vertex in instance.graph else ()

    for agent, path in enumerate(plan.paths):
        if path is None:
            continue
        allowed: tuple[Vertex, ...] = ()
        for time, vertex in enumerate(path.vertices, path.entry):
            onward = within_a_step(vertex)
            if not onward:
                yield Violation("off-map", (agent,), vertex, time, "is on a wall or off the map")
            elif allowed and vertex not in allowed:
                yield Violation("jump", (agent,), vertex, time, f"jumps here from {allowed[0]!r}")
            allowed = onward


def _conflicts(plan: Plan) -> Iterator[Violation]:
    holders: dict[tuple[Vertex, int], int] = {}
    movers: dict[tuple[Vertex, Vertex, int], int] = {}
    for agent, path in enumerate(plan.paths):
        if path is None:
            continue
        for time, vertex in enumerate(path.vertices, path.entry):
            other = holders.setdefault((vertex, time), agent)
            if other != agent:
                yield Violation("vertex", (other, agent), vertex, time, "vertex conflict")
        for time, (source, target) in enumerate(pairwise(path.vertices), path.entry + 1):
            if source != target:
                movers[source, target, time] = agent
                if (target, source, time) in movers:
                    pair = (movers[target, source, time], agent)
                    cause = f"edge conflict: they swap along the edge from {source!r}"
                    yield Violation("swap", pair, target, time, cause)
