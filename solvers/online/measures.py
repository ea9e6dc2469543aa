"""How well a stream was served, also beside a planner that knows the future."""

import math
from typing import Any

from fair_mapf_env.errors import true_or_false
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.metrics import traffic_measures
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.tolerance import net
from fair_mapf_env.problem.validator import validate
from solvers.api import solve
from solvers.model.clock import checked_limit


def measure_online(
    instance: Instance, plan: Plan, opt_out: bool = False, time_limit: float | None = 10.0
) -> dict[str, Any]:
    """The `traffic_measures` of `plan`, and its welfare as a share of the offline optimum.

    Args:
        instance, plan: A stream, and anyone's valid plan for it.
        opt_out: Whether the offline planner may leave agents out. It may if `plan` does.
        time_limit: Seconds for the offline solve. If it proves no optimum, its bound stands in,
            and the true share is at least the one given. With 0 no search is run.

    Returns:
        Beside the traffic measures: `social_welfare`; `offline_welfare`, the optimum or its
        bound; `offline_proved`, which of the two; and `offline_share`, if that is positive.
    """
    validate(instance, plan)
    opt_out = true_or_false(opt_out, "opt_out") or None in plan.paths
    social = math.fsum(instance.welfare(plan))
    if checked_limit(time_limit) == 0:
        alone = net(instance.values, instance.step_costs, instance.distances)
        offline, proved = math.fsum(alone.clip(min=0) if opt_out else alone), False
    else:
        result = solve(instance, opt_out=opt_out, time_limit=time_limit)
        offline, proved = result.bound, result.status == "optimal"
    return traffic_measures(instance, plan.steps) | {
        "social_welfare": social,
        "offline_welfare": offline,
        "offline_proved": proved,
        "offline_share": social / offline if offline > 0 else None,
    }
