"""Agents, and the validated problem that they pose on a graph."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, PlanError, non_negative, whole_number
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS, MAX_AMOUNT, MAX_HORIZON
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.support.atomic import FilePath


@dataclass(frozen=True)
class Agent:
    """An agent gains `value` on reaching `goal` from `start`, and pays `step_cost` each step.

    `Instance` checks its agents, as it can say which one is wrong.
    """

    start: Vertex
    goal: Vertex
    value: float
    step_cost: float


def amount(value: object, name: str) -> float:
    """Check a value, step cost or bid. An error begins with `name`."""
    number = non_negative(value, name)
    if number > MAX_AMOUNT:
        raise LimitError(f"{name} is {number:g}, above the limit of {MAX_AMOUNT:g}")
    return number


def _frozen(items: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(items, dtype)
    array.flags.writeable = False
    return array


def _locate(graph: Graph, vertex: Vertex, name: str) -> int:
    try:
        return graph.index(vertex)
    except InputError as error:
        raise InputError(f"{name} {error}") from None


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Agents on a graph, none of which may arrive after `horizon`. Immutable and validated.

    `starts`, `goals` (integer vertices), `values`, `step_costs` and `distances` hold the same
    facts as read-only arrays with an entry for each agent.
    """

    graph: Graph
    agents: tuple[Agent, ...]
    horizon: int
    starts: np.ndarray = field(compare=False)
    goals: np.ndarray = field(compare=False)

    def __init__(
        self, graph: Graph, agents: Iterable[Agent], horizon: int = DEFAULT_HORIZON
    ) -> None:
        if not isinstance(graph, Graph):
            raise InputError(f"expected a Grid or a Graph, not {type(graph).__name__}")
        given = tuple(agents)
        whole_number(len(given), "the number of agents", 1, MAX_AGENTS)
        ends, amounts = [], []
        for number, agent in enumerate(given):
            if not isinstance(agent, Agent):
                raise InputError(f"agent {number}: expected an Agent, not {agent!r}")
            start = _locate(graph, agent.start, f"agent {number}: start")
            goal = _locate(graph, agent.goal, f"agent {number}: goal")
            if graph.components[start] != graph.components[goal]:
                raise InputError(
                    f"agent {number}: goal {agent.goal!r} is unreachable from start {agent.start!r}"
                )
            ends.append((start, goal))
            value = amount(agent.value, f"agent {number}: value")
            amounts.append((value, amount(agent.step_cost, f"agent {number}: step cost")))
        starts, goals = (_frozen(each, np.int32) for each in zip(*ends, strict=True))
        facts = zip(graph.labels(starts), graph.labels(goals), amounts, strict=True)
        vars(self).update(
            graph=graph,
            agents=tuple(Agent(start, goal, *pair) for start, goal, pair in facts),
            horizon=whole_number(horizon, "the horizon", 0, MAX_HORIZON),
            starts=starts,
            goals=goals,
        )

    @property
    def n_agents(self) -> int:
        return len(self.agents)

    @cached_property
    def values(self) -> np.ndarray:
        return _frozen([agent.value for agent in self.agents], np.float64)

    @cached_property
    def step_costs(self) -> np.ndarray:
        return _frozen([agent.step_cost for agent in self.agents], np.float64)

    @cached_property
    def distances(self) -> np.ndarray:
        """The steps that each agent takes when nobody is in its way."""
        return _frozen(self.graph.distances_between(self.starts, self.goals), np.int64)

    def with_costs(self, step_costs: Iterable[float]) -> "Instance":
        """The same geometry and values with other step costs, such as bids."""
        costs = [amount(c, f"agent {i}: step cost") for i, c in enumerate(step_costs)]
        if len(costs) != self.n_agents:
            raise InputError(f"got {len(costs)} step costs for {self.n_agents} agents")
        changed = copy.copy(self)
        vars(changed).update(
            agents=tuple(
                Agent(agent.start, agent.goal, agent.value, cost)
                for agent, cost in zip(self.agents, costs, strict=True)
            ),
            step_costs=_frozen(costs, np.float64),
        )
        return changed

    def welfare(self, plan: Plan) -> tuple[float, ...]:
        """Each agent's value less the cost of its steps, or 0 if it is left out."""
        if len(plan.paths) != self.n_agents:
            raise PlanError(f"the plan has {len(plan.paths)} paths for {self.n_agents} agents")
        return tuple(
            0.0 if steps is None else agent.value - agent.step_cost * steps
            for agent, steps in zip(self.agents, plan.steps, strict=True)
        )

    def save(self, path: FilePath, format: str | None = None, map_name: str | None = None) -> None:
        """Write the instance, replacing `path` atomically.

        Args:
            path: The file to write.
            format: `json` (ours), or for a grid `map`, `scen`, `csv` or `libmrp`. The default
                follows the suffix, and is `json` for any other. An `ExportWarning` says so if
                the values, step costs or horizon are lost.
            map_name: The map file that a scenario names; by default its own name with `.map`.
        """
        from fair_mapf_env.formats.write import save_instance  # The formats build on this module.

        save_instance(self, path, format, map_name)

    def __repr__(self) -> str:
        return f"Instance({self.graph!r}, {self.n_agents} agents, horizon={self.horizon})"
