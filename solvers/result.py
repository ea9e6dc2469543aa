"""What a solve returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fair_mapf_env.errors import LimitError, PlanError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import validate
from fair_mapf_env.rendering.notebook import card, plan_card
from solvers.model.progress import Progress, Status
from solvers.model.routes import to_plan
from solvers.proofs.proof import Proof

OUT_OF_ROOM = (
    "the exact search ran out of room, not of time: its next step would have taken gigabytes. "
    "The solver 'fair-lns' needs less, but proves nothing"
)


@dataclass(frozen=True)
class Result:
    """What a solve found, and what it proved.

    Attributes:
        status: `optimal` (proved), `feasible` (an admitted plan, not proved best), `infeasible`
            (proved: no plan within the horizon) or `timeout` (no plan was found).
        plan: The plan, or None.
        welfare: Each agent's welfare, or None without a plan.
        value: The objective's headline figure: the sum for `welfare`, the least welfare for
            `max_min` and `leximin`, and the geometric mean of the positive welfares for
            `proportional` and `strict`. For `sum_of_costs`, `makespan`, `max_delay` and
            `leximin_delay` it is the first figure that they minimise. None without a plan.
        bound: What the optimum's `value` cannot exceed, or if it is minimised cannot be below.
            It is infinite if there is no plan.
        runtime: Seconds spent, not counting the compiling of kernels.
        interrupted: Whether Ctrl-C ended the search.
        instance: What was solved.
        out_of_room: Whether the proof was given up for lack of memory, so that more time would
            not bring it.
    """

    status: Status
    plan: Plan | None
    welfare: tuple[float, ...] | None
    value: float | None
    bound: float
    runtime: float
    interrupted: bool = False
    instance: Instance | None = field(default=None, repr=False, compare=False)
    out_of_room: bool = field(default=False, repr=False)
    _derive: Callable[[], Proof] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    @cached_property
    def proof(self) -> Proof | None:
        """Facts from which `check_proof` confirms that the plan is optimal.

        It is None unless the status is `optimal`, for `sum_of_costs` or `welfare` without epsilon.
        It is worked out when first asked for, which may take as long as the solve did.
        """
        return None if self._derive is None else self._derive()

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
    """Ctrl-C during a solve. `result` holds the best plan until then, or the steps of a day."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the search was interrupted with status {self.result.status}"


def summarise(instance: Instance, progress: Progress, interrupted: bool = False) -> Result:
    """The `Result` of a search. Its plan has passed the validator.

    Raises:
        LimitError: If there is no plan for lack of room, which is no timeout.
    """
    objective, plan, welfare, value = progress.query.objective, None, None, None
    out_of_room = progress.out_of_room and not progress.proved
    if progress.routes is not None:
        plan = _validated(instance, to_plan(instance.graph, progress.routes))
        welfare, value = instance.welfare(plan), objective.reported(progress.value)
    elif out_of_room and not interrupted:
        raise LimitError(OUT_OF_ROOM)
    return Result(
        status=progress.status,
        plan=plan,
        welfare=welfare,
        value=value,
        bound=objective.reported(progress.ceiling),
        runtime=progress.runtime,
        interrupted=interrupted,
        instance=instance,
        out_of_room=out_of_room,
    )


def _validated(instance: Instance, plan: Plan) -> Plan:
    try:
        validate(instance, plan)
    except PlanError as error:
        # A PlanError would blame the user's input.
        raise RuntimeError(f"a planner made an invalid plan, which is a bug: {error}") from error
    return plan
