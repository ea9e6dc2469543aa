"""What a search answers: the best plan and the bound so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.model.query import Query
from solvers.model.routes import Routes, steps_of

Status = Literal["optimal", "feasible", "infeasible", "timeout"]

_ROUNDING = 1e-6


@dataclass
class Progress:
    """What a search knows so far. It fills this in as it goes, so a stop loses nothing.

    Attributes:
        routes: The best admitted plan found.
        bound: A proved upper bound on the `Objective.value` of any plan better than that.
        proved: Whether the search ended: `routes` is optimal, or None because no plan exists.
        listener: Told the value and the bound whenever a better plan is found.
        runtime: The seconds that `solve_query` spent on it.
        out_of_room: Whether an exact search gave up because a step would have taken gigabytes.
    """

    query: Query
    listener: Callable[[float, float], object] | None = None
    routes: Routes | None = None
    welfare: np.ndarray | None = None
    bound: float = np.inf
    proved: bool = False
    runtime: float = 0.0
    out_of_room: bool = False

    def could_gain(self, steps: np.ndarray) -> bool:
        """Whether a plan with these steps would be the best so far."""
        if self.welfare is None:
            return True
        query = self.query
        return query.objective.compare(query.scores(steps), self.welfare, query.sizes) > 0

    def offer(self, routes: Routes) -> None:
        """Keep an admitted plan if it is the best so far."""
        steps = steps_of(routes)
        if self.could_gain(steps):
            self.routes, self.welfare = list(routes), self.query.scores(steps)
            if self.listener is not None:
                reported = self.query.objective.reported
                self.listener(reported(self.value), reported(self.ceiling))

    def absorb(self, other: "Progress") -> None:
        """Take the bound of another search of the same query, and its plan if that is better."""
        self.limit(other.ceiling)
        if other.routes is not None:
            self.offer(other.routes)

    def limit(self, bound: float) -> None:
        if self.query.objective.counts_steps and math.isfinite(bound):
            bound = float(math.floor(bound + _ROUNDING))
        self.bound = min(self.bound, bound)

    def limit_by(self, steps: np.ndarray) -> None:
        """Note that a plan better than the one held has at least these steps."""
        self.limit(self.query.objective.bound(self.query.scores(steps), self.welfare))

    @property
    def value(self) -> float:
        """The `Objective.value` of the plan held, or -inf."""
        return -np.inf if self.welfare is None else self.query.objective.value(self.welfare)

    @property
    def ceiling(self) -> float:
        """What the optimum's value cannot exceed."""
        return self.value if self.proved else max(self.value, self.bound)

    @property
    def status(self) -> Status:
        if self.routes is None:
            return "infeasible" if self.proved else "timeout"
        return "optimal" if self.proved else "feasible"
