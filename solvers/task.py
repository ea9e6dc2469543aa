"""What a search is asked, and what it answers, in integer vertices and arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fair_mapf_env.errors import InputError, non_negative
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from solvers.objectives import Objective, get_objective

Status = Literal["optimal", "feasible", "infeasible", "timeout"]

Route = np.ndarray
"""A path as int32: the entry time, then the integer vertices from start to goal."""

Routes = Sequence[Route | None]

OUT = 2**40
"""The steps of an agent that is left out: later than any arrival."""

ENVY_SLACK = 1e-9


def arrival(route: Route | None) -> int:
    return OUT if route is None else route.item(0) + len(route) - 2


def steps_of(routes: Routes) -> np.ndarray:
    return np.array([arrival(route) for route in routes], np.int64)


def to_plan(graph: Graph, routes: Routes) -> Plan:
    return Plan(None if r is None else Path(r.item(0), graph.labels(r[1:])) for r in routes)


@dataclass(frozen=True, eq=False)
class Task:
    """One optimisation on an instance's geometry. `values` and `costs` may differ from its own.

    `weights` scale each agent's welfare before the objective sees it, but not in the envy limit.
    They suit only objectives that do not put the floor first.
    """

    instance: Instance
    objective: Objective
    epsilon: float | None
    opt_out: bool
    values: np.ndarray
    costs: np.ndarray
    weights: np.ndarray | None = None

    @staticmethod
    def of(
        instance: Instance,
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        opt_out: bool = False,
    ) -> "Task":
        """Check a user's options. Use `dataclasses.replace` for other values or costs."""
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        if epsilon is not None:
            epsilon = non_negative(epsilon, "epsilon")
            if opt_out:
                raise InputError("opt_out cannot be combined with epsilon")
        amounts = instance.values.copy(), instance.step_costs.copy()
        return Task(instance, get_objective(objective), epsilon, bool(opt_out), *amounts)

    @property
    def has_floor(self) -> bool:
        """Whether the least welfare matters, to the envy limit or to the objective."""
        return self.epsilon is not None or self.objective.floor_first

    @cached_property
    def latest(self) -> np.ndarray:
        """The last time [n] at which each agent may arrive; below its distance if there is none.

        That is the horizon, and with opt-out the last time at which its welfare is positive.
        """
        horizon = self.instance.horizon
        if not self.opt_out:
            return np.full(len(self.values), horizon, np.int64)
        with np.errstate(over="ignore"):
            even = self.values / np.maximum(self.costs, np.finfo(float).smallest_subnormal)
        last = np.minimum(even, horizon).astype(np.int64)
        return last - (self.values - self.costs * last <= 0)

    def welfare(self, steps: np.ndarray, agents: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The welfare of `agents` (default: all) at `steps`. Past its latest, an agent is out."""
        served = self.values[agents] - self.costs[agents] * steps
        return np.where(steps > self.latest[agents], 0.0, served) if self.opt_out else served

    def scores(self, steps: np.ndarray, agents: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The welfare as the objective sees it."""
        welfare = self.welfare(steps, agents)
        return welfare if self.weights is None else welfare * self.weights[agents]


@dataclass
class Progress:
    """What a search knows so far. It fills this in as it goes, so a stop loses nothing.

    Attributes:
        routes: The best admitted plan found.
        bound: A proved upper bound on the optimum's `Objective.value`.
        proved: Whether the search ended: `routes` is optimal, or None because no plan exists.
        listener: Told the value and the bound whenever a better plan is found.
    """

    task: Task
    listener: Callable[[float, float], object] | None = None
    routes: Routes | None = None
    welfare: np.ndarray | None = None
    bound: float = np.inf
    proved: bool = False

    def could_gain(self, steps: np.ndarray) -> bool:
        """Whether a plan with these steps would be the best so far."""
        if self.welfare is None:
            return True
        return self.task.objective.is_better(self.task.scores(steps), self.welfare)

    def offer(self, routes: Routes) -> None:
        """Keep an admitted plan if it is the best so far."""
        steps = steps_of(routes)
        if self.could_gain(steps):
            self.routes, self.welfare = list(routes), self.task.scores(steps)
            if self.listener is not None:
                self.listener(self.task.objective.value(self.welfare), self.bound)

    def limit(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def limit_by(self, steps: np.ndarray) -> None:
        """Note that a plan better than the one held has at least these steps."""
        self.limit(self.task.objective.bound(self.task.scores(steps), self.welfare))

    @property
    def status(self) -> Status:
        if self.routes is None:
            return "infeasible" if self.proved else "timeout"
        return "optimal" if self.proved else "feasible"
