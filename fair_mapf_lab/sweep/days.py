"""What a sweep of lifelong days takes, and what only other sweeps do."""

from typing import Any

from fair_mapf_env.errors import InputError, non_negative, whole_number
from fair_mapf_env.problem.lifelong import DEFAULT_DURATION
from fair_mapf_env.problem.rules import DEFAULT_RULES
from fair_mapf_lab.records.columns import DAY_CONDITIONS
from fair_mapf_lab.sweep.jobs import Conditions
from fair_mapf_lab.sweep.policies import Planner, Solver
from solvers.lifelong.planner import checked_effort


def day_conditions(conditions: Conditions, options: dict[str, Any]) -> Conditions:
    """`conditions`, with the options of days if the sweep is `lifelong`."""
    own = {name: options[name] for name in DAY_CONDITIONS[1:] if options[name] is not None}
    if not options["lifelong"]:
        if own:
            raise InputError(f"only days have {' and '.join(own)}; make the sweep lifelong")
        return conditions
    alien = [name for name in ("rates", "depots", "opt_out", "max_steps") if options[name]]
    if alien := alien + ["rules"] * (conditions.rules != DEFAULT_RULES):
        raise InputError(f"robots work all of a lifelong day; leave out {' and '.join(alien)}")
    for name, value in own.items():
        if name == "step_limit":
            own[name] = non_negative(value, name)
        elif not (name in ("stations", "shelves") and isinstance(value, str)):
            own[name] = whole_number(value, name)
    duration = conditions.duration or DEFAULT_DURATION
    return conditions._replace(lifelong=True, duration=duration, **own)


def check_day_policy(name: str, policy: Any, conditions: Conditions) -> None:
    """Refuse a policy that could not play a day."""
    if isinstance(policy, Planner):
        raise InputError(
            f"{name} plans from a whole instance, but a day's tasks may not be seen early; give a "
            "Factory or a function of observations"
        )
    if not isinstance(policy, Solver):
        return
    if policy != Solver(objective=policy.objective):
        raise InputError(
            "days have one planner, auto, and it takes no epsilon, delay limit or period; for "
            "fairness use the objective max_delay"
        )
    objective = policy.objective if isinstance(policy.objective, str) else policy.objective.name
    seconds, moves = checked_effort(objective, conditions.step_limit, conditions.iterations)
    if moves is None and (needed := seconds * (conditions.duration or 0)) > conditions.time_limit:
        raise InputError(
            f"at {seconds:g} s a step our planner needs {needed:g} s for a day, but the time limit "
            f"is {conditions.time_limit:g} s; raise it, or lower the step limit"
        )
