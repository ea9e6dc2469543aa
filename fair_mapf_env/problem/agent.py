"""An agent, and the checks of what it says about itself."""

from dataclasses import dataclass

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, non_negative, shown, whole_number
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.limits import MAX_AMOUNT, MAX_HORIZON

NO_DEADLINE = MAX_HORIZON + 1


@dataclass(frozen=True)
class Agent:
    """An agent gains `value` on reaching `goal` from `start`, and pays `step_cost` each step.

    It may enter the map from time `release` on, and its steps are paid for from then. It may not
    arrive after `deadline`. `Instance` checks its agents, as it can say which one is wrong.
    """

    start: Vertex
    goal: Vertex
    value: float
    step_cost: float
    release: int = 0
    deadline: int | None = None


def break_even_costs(values: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The least step costs at which not even a shortest path is worth its cost."""
    return values / np.maximum(distances, 1)


def amount(value: object, name: str) -> float:
    """Check a value, step cost or bid. An error begins with `name`."""
    number = non_negative(value, name)
    if number > MAX_AMOUNT:
        raise LimitError(f"{name} is {number:g}, above the limit of {MAX_AMOUNT:g}")
    return number


def moment(value: object, name: str) -> int:
    """Check a release, deadline or horizon. An error begins with `name`."""
    return whole_number(value, name, 0, MAX_HORIZON)


def locate_ends(graph: Graph, start: Vertex, goal: Vertex, who: str) -> tuple[int, int]:
    """The integer vertices of a start and a goal that it can reach. An error begins with `who`."""
    ends = []
    for name, vertex in (("start", start), ("goal", goal)):
        try:
            ends.append(graph.index(vertex))
        except InputError as error:
            raise InputError(f"{who}: {name} {error}") from None
    if not graph.reaches(ends[0], ends[1]):
        is_joined = graph.undirected_components[ends[0]] == graph.undirected_components[ends[1]]
        cause = ", as one-way edges point the other way" * bool(is_joined)
        raise InputError(f"{who}: goal {goal!r} is unreachable from start {start!r}{cause}")
    return ends[0], ends[1]


def checked(graph: Graph, agent: Agent, who: str) -> tuple[int, int, float, float, int, int]:
    """The fields of `agent` as plain numbers, with integer vertices and NO_DEADLINE for None."""
    if not isinstance(agent, Agent):
        raise InputError(f"{who}: expected an Agent, not {shown(agent)}")
    return (
        *locate_ends(graph, agent.start, agent.goal, who),
        amount(agent.value, f"{who}: value"),
        amount(agent.step_cost, f"{who}: step cost"),
        moment(agent.release, f"{who}: release"),
        NO_DEADLINE if agent.deadline is None else moment(agent.deadline, f"{who}: deadline"),
    )
