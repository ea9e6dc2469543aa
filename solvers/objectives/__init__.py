"""What a planner optimises: a file for each objective, and the table of their names."""

from fair_mapf_env.errors import InputError, shown
from solvers.objectives.base import Objective as Objective
from solvers.objectives.leximin import Leximin
from solvers.objectives.leximin_delay import LeximinDelay
from solvers.objectives.makespan import Makespan
from solvers.objectives.max_delay import MaxDelay
from solvers.objectives.max_min import MaxMin
from solvers.objectives.proportional import Proportional
from solvers.objectives.sum_of_costs import SumOfCosts
from solvers.objectives.welfare import Welfare

OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        Welfare(),
        MaxMin(),
        Leximin(),
        Proportional(),
        SumOfCosts(),
        Makespan(),
        MaxDelay(),
        LeximinDelay(),
    )
}
WELFARE_OBJECTIVES = tuple(name for name, each in OBJECTIVES.items() if each.fits_mechanisms)
"""The names of those that a mechanism takes."""
STRICT = "strict"
"""Not a ranking but a filter, which `solve` applies to the `proportional` optimum."""


def is_strict(objective: object) -> bool:
    return isinstance(objective, str) and objective == STRICT


def get_objective(objective: str | Objective) -> Objective:
    """The objective of that name. An `Objective` stands for itself."""
    if isinstance(objective, Objective):
        return objective
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        names = ", ".join(OBJECTIVES)
        raise InputError(
            f"unknown objective {shown(objective)}; use {names} or, in solve, {STRICT}"
        )
    return OBJECTIVES[objective]
