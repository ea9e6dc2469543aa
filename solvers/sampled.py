"""Plans drawn from public facts alone: the range of a truthful auction for large fleets."""

import numpy as np

from fair_mapf_env.errors import whole_number
from fair_mapf_env.problem.instance import Instance
from solvers.clock import Clock
from solvers.lns.stakes import rounded, unit_of
from solvers.motion import Motion
from solvers.routes import Routes
from solvers.routing.traffic import Traffic

_LEAST_NOISE, _MOST_NOISE = 0.02, 1.0


def sample_plans(instance: Instance, samples: int, seed: int) -> list[Routes]:
    """Prioritised plans, in orders near that of each agent's value for the room that it takes.

    Value over distance is the scale of a step cost, and a trial plan in that order shows where
    room is scarce. Neither the step costs nor the clock is read. An agent has no route only if it
    cannot arrive by its deadline.
    """
    whole_number(samples, "samples", 1)
    rng, clock = np.random.default_rng(whole_number(seed, "seed")), Clock()
    motion = Motion.of(instance)
    traffic, lengths = Traffic(motion, seed), np.maximum(motion.distances, 1)

    def plan_by(urgency: np.ndarray) -> Routes:
        traffic.clear()
        traffic.fill_quickly(
            np.argsort(-rounded(urgency), kind="stable"), motion.soonest, motion.deadlines, clock
        )
        return traffic.routes

    values = instance.values / unit_of(instance.values)
    trial = plan_by(values / lengths)
    plans = [trial] if samples > 1 else []
    # Where delays are short, no vertex is scarce, and the length of a route is the better guide.
    delays = np.minimum(traffic.steps, motion.deadlines) - motion.soonest
    crowding = np.clip(delays.sum() / lengths.sum(), 0, 0.5)
    urgency = values / (lengths ** (1 - crowding) * traffic.footprints**crowding)
    noise = 0.0
    while len(plans) < samples:
        plans.append(plan_by(urgency * rng.lognormal(0, noise, motion.n_agents)))
        # Close orders do best in a large fleet, and far ones let a few agents trade places.
        noise = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** rng.random()
    return plans
