"""What a solve returns."""

import math
from dataclasses import dataclass, field

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.rendering.notebook import card, plan_card
from solvers.routes import to_plan
from solvers.task import Progress, Status


@dataclass(frozen=True)
class Result:
    """The outcome of a solve.

    Attributes:
        status: `optimal` (proved), `feasible` (an admitted plan, not proved best), `infeasible`
            (proved: no plan within the horizon) or `timeout` (no plan was found).
        plan: The plan, or None.
        welfare: Each agent's welfare, or None without a plan.
        value: The objective's headline figure: the sum for `welfare`, the least welfare for
            `max_min` and `leximin`, and the geometric mean of the positive welfares for
            `proportional` and `strict`. None without a plan.
        bound: What the optimum's `value` cannot exceed; -inf if infeasible.
        runtime: Seconds spent, not counting the compiling of kernels.
        interrupted: Whether Ctrl-C ended the search.
        instance: What was solved.
    """

    status: Status
    plan: Plan | None
    welfare: tuple[float, ...] | None
    value: float | None
    bound: float
    runtime: float
    interrupted: bool = False
    instance: Instance | None = field(default=None, repr=False, compare=False)

    @property
    def social_welfare(self) -> float | None:
        """The sum of the agents' welfare, or None without a plan."""
        return None if self.welfare is None else math.fsum(self.welfare)

    def __repr__(self) -> str:
        facts = [self.status, *["interrupted"] * self.interrupted]
        if self.plan is not None:
            facts += [f"{len(self.plan.paths)} agents", f"value={self.value:g}"]
        return f"Result({', '.join(facts)}, bound={self.bound:g}, runtime={self.runtime:.3f})"

    def _repr_html_(self) -> str:
        if self.plan is None or self.instance is None:
            return card(repr(self))
        proof = "Proved optimal" if self.status == "optimal" else "Not proved optimal"
        return plan_card(self.instance, self, proof)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the best plan found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the search was interrupted with status {self.result.status}"


def summarise(instance: Instance, progress: Progress, interrupted: bool = False) -> Result:
    if progress.routes is None or progress.welfare is None:
        bound = -math.inf if progress.proved else progress.bound
        return Result(
            progress.status, None, None, None, bound, progress.runtime, interrupted, instance
        )
    task = progress.task
    value = task.objective.value(progress.welfare)
    bound = value if progress.proved else max(value, progress.bound)
    plan, welfare = to_plan(task.motion.graph, progress.routes), progress.welfare.tolist()
    return Result(
        progress.status, plan, tuple(welfare), value, bound, progress.runtime, interrupted, instance
    )
