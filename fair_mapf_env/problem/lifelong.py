"""The lifelong problem: agents never leave the map, and each works through a list of tasks."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, check_type, listed, shown, whole_number
from fair_mapf_env.problem.agent import amount, locate_ends, moment
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.handover import save, show
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_HORIZON, MAX_TASKS, MAX_TRACK_ENTRIES
from fair_mapf_env.support import quick_start
from fair_mapf_env.support.atomic import FilePath

DEFAULT_DURATION = 500

NO_GOAL = -1
"""The goal of an agent that has no task left."""


@dataclass(frozen=True)
class Task:
    """An errand: be on `goal` for `dwell + 1` times in a row. Finishing it pays `value`, and each
    step until then costs `step_cost`."""

    goal: Vertex
    value: float = 1.0
    step_cost: float = 0.0
    dwell: int = 0


class TaskTable(NamedTuple):
    """An instance in integer vertices. Agent i has the rows `first[i]:first[i + 1]` of the rest."""

    starts: np.ndarray
    first: np.ndarray
    goals: np.ndarray
    values: np.ndarray
    step_costs: np.ndarray
    dwells: np.ndarray


class Situation(NamedTuple):
    """All that anybody may know at one `time`: where each agent [n] is, and its present task.

    Attributes:
        began: When that task began, which tells it from the one before.
        stood: For how many times in a row, since then, the agent has been on its goal.
        goals: `NO_GOAL` if it has no task left. Its value, step cost and dwell are then 0.
    """

    time: int
    positions: np.ndarray
    began: np.ndarray
    stood: np.ndarray
    goals: np.ndarray
    values: np.ndarray
    step_costs: np.ndarray
    dwells: np.ndarray


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LifelongInstance:
    """Agents that stand on `starts` at time 0, and work through their `tasks` for `duration` steps.

    `tasks[i]` are those of agent i, in order. Each begins when the one before is finished, and
    nobody may see it sooner. Immutable and validated.
    """

    graph: Graph
    duration: int
    table: TaskTable

    def __init__(
        self,
        graph: Graph,
        starts: Iterable[Vertex],
        tasks: Iterable[Iterable[Task]],
        duration: int = DEFAULT_DURATION,
    ) -> None:
        check_type(graph, Graph, "the first argument", "a Grid or a Graph")
        places, lists = listed(starts, "starts", MAX_AGENTS), listed(tasks, "tasks", MAX_AGENTS)
        whole_number(len(places), "the number of agents", 1)
        if len(lists) != len(places):
            raise InputError(f"got {len(lists)} lists of tasks for {len(places)} agents")
        duration = checked_duration(duration, len(places))
        origins, rows, first = _distinct_starts(graph, places), [], [0]
        for agent, (origin, own) in enumerate(zip(places, lists, strict=True)):
            for number, task in enumerate(listed(own, f"agent {agent}: its tasks", MAX_TASKS)):
                rows.append(_checked(graph, origin, task, f"agent {agent}, task {number}"))
                origin = task.goal
            first.append(whole_number(len(rows), "the number of tasks", 0, MAX_TASKS))
        goals, values, step_costs, dwells = np.array(rows, float).reshape(-1, 4).T
        table = TaskTable(origins, np.array(first), goals, values, step_costs, dwells)
        vars(self).update(vars(self.of_table(graph, table, duration)))

    @staticmethod
    def of_table(graph: Graph, table: TaskTable, duration: int) -> "LifelongInstance":
        """The instance of arrays that are known to fit, as drawn ones do. Nothing is checked."""
        quick_start.expect(len(table.starts))
        kinds = (np.int32, np.int64, np.int32, np.float64, np.float64, np.int64)
        table = TaskTable(*map(np.array, table, kinds))
        for column in table:
            column.flags.writeable = False
        instance = object.__new__(LifelongInstance)
        vars(instance).update(graph=graph, duration=duration, table=table)
        return instance

    @property
    def n_agents(self) -> int:
        return len(self.table.starts)

    @cached_property
    def starts(self) -> tuple[Vertex, ...]:
        return self.graph.labels(self.table.starts)

    @cached_property
    def tasks(self) -> tuple[tuple[Task, ...], ...]:
        table, first = self.table, self.table.first.tolist()
        facts = table.values.tolist(), table.step_costs.tolist(), table.dwells.tolist()
        every = tuple(map(Task, self.graph.labels(table.goals), *facts))
        return tuple(every[first[agent] : first[agent + 1]] for agent in range(self.n_agents))

    def save(self, path: FilePath) -> None:
        """Write the instance as JSON, replacing `path` atomically."""
        save(self, path)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LifelongInstance)
            and (self.graph, self.duration) == (other.graph, other.duration)
            and all(map(np.array_equal, self.table, other.table))
        )

    def __hash__(self) -> int:
        return hash((self.graph, self.duration, self.table.starts.tobytes()))

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        counts = f"{self.n_agents} agents, {len(self.table.goals)} tasks"
        return f"LifelongInstance({self.graph!r}, {counts}, duration={self.duration})"


def checked_duration(duration: int, n_agents: int) -> int:
    """A number of steps for which everybody's positions can be stored."""
    duration = whole_number(duration, "the duration", 1, MAX_HORIZON)
    if n_agents * (duration + 1) > MAX_TRACK_ENTRIES:
        raise LimitError(
            f"a duration of {duration:,} steps for {n_agents:,} agents is more than can be stored; "
            f"the limit is {MAX_TRACK_ENTRIES:,} positions"
        )
    return duration


def _distinct_starts(graph: Graph, starts: tuple[Vertex, ...]) -> np.ndarray:
    first_at: dict[int, int] = {}
    for agent, start in enumerate(starts):
        vertex, _ = locate_ends(graph, start, start, f"agent {agent}")
        if (other := first_at.setdefault(vertex, agent)) != agent:
            raise InputError(
                f"agent {other} and agent {agent} share the start {shown(start)}, but both would "
                "stand on it at time 0"
            )
    return np.array(list(first_at))


def _checked(graph: Graph, origin: Vertex, task: Task, who: str) -> tuple[int, float, float, int]:
    if not isinstance(task, Task):
        raise InputError(f"{who}: expected a Task, not {shown(task)}")
    return (
        locate_ends(graph, origin, task.goal, who)[1],
        amount(task.value, f"{who}: value"),
        amount(task.step_cost, f"{who}: step cost"),
        moment(task.dwell, f"{who}: dwell"),
    )
