"""The kinds of policy that a sweep takes. A bare callable is `policy(observations) -> actions`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from fair_mapf_env.errors import (
    InputError,
    check_function,
    non_negative,
    shown,
    true_or_false,
    whole_number,
)
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_HORIZON
from solvers import SOLVERS, Objective
from solvers.lifelong.weights import OBJECTIVES as DAY_OBJECTIVES
from solvers.objectives import STRICT, get_objective


@dataclass(frozen=True)
class Solver:
    """One of our planners. The time limit, the seed and opt-out are the sweep's.

    Attributes:
        solver, objective, epsilon: As for `solve`; in a lifelong sweep, as for `solve_lifelong`.
        delay_limit: It plans for `instance.with_delay_limit(delay_limit)`.
        period, replan: With a period it plans online, as `solve_online` does, and its rounds
            share the time limit equally. Without one it knows all agents from the start.
    """

    solver: str = "auto"
    objective: str | Objective = "welfare"
    epsilon: float | None = None
    delay_limit: int | None = None
    period: int | None = None
    replan: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.solver, str) or self.solver not in SOLVERS:
            raise InputError(f"unknown solver {shown(self.solver)}; use {', '.join(SOLVERS)}")
        if not isinstance(self.objective, str) or self.objective not in (STRICT, *DAY_OBJECTIVES):
            get_objective(self.objective)
        if self.epsilon is not None:
            object.__setattr__(self, "epsilon", non_negative(self.epsilon, "epsilon"))
        for name, least in (("delay_limit", 0), ("period", 1)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(given, name, least, MAX_HORIZON))
        if true_or_false(self.replan, "replan") and self.period is None:
            raise InputError("replan needs a period: only an online planner plans again")


@dataclass(frozen=True)
class Planner:
    """Your planner: `function(instance)` returns a `Plan`, a `Result`, or None if it has no plan.

    It also serves as a decorator, and the function can still be called.
    """

    function: Callable[[Instance], Any]

    def __post_init__(self) -> None:
        check_function(self.function, "what a Planner wraps")

    def __call__(self, instance: Instance) -> Any:
        return self.function(instance)


@dataclass(frozen=True)
class Factory:
    """A policy that needs the environment: `function(env)` returns `policy(observations)`.

    It is called once in each run, after the reset. It also serves as a decorator.
    """

    function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        check_function(self.function, "what a Factory wraps")

    def __call__(self, env: Any) -> Any:
        return self.function(env)


@dataclass(frozen=True)
class Mixed:
    """Policies that share an episode. The first moves the first agents, and so on.

    Attributes:
        policies: Anything that `bench` takes as a policy. A planner plans for its own agents as
            if they were alone.
        shares: How the agents are divided, as in `(3, 1)`; equally by default.
    """

    policies: Sequence[Any]
    shares: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.policies, (list, tuple)) or len(self.policies) < 2:
            raise InputError("Mixed takes a list of two or more policies")
        if self.shares is not None:
            if not isinstance(self.shares, (list, tuple)) or len(self.shares) != len(self.policies):
                raise InputError("Mixed takes a list of shares, one for each policy")
            if not all(non_negative(share, "a share") for share in self.shares):
                raise InputError("a share must be above 0")

    def divide(self, n_agents: int) -> list[range]:
        """The numbers of each policy's agents. With few agents, a policy may get none."""
        shares = self.shares or [1] * len(self.policies)
        ends = [int(n_agents * upto / sum(shares) + 0.5) for upto in accumulate(shares, initial=0)]
        return [range(first, last) for first, last in pairwise(ends)]
