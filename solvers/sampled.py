"""Plans drawn from public facts alone: the range of a truthful auction for large fleets."""

import numpy as np

from fair_mapf_env.errors import whole_number
from fair_mapf_env.problem.instance import Instance
from solvers.clock import Clock
from solvers.lns.mover import Fleet
from solvers.lns.moves import Terms
from solvers.motion import Motion
from solvers.task import Routes

_LEAST_NOISE, _MOST_NOISE = 0.02, 1.0


def sample_plans(instance: Instance, samples: int, seed: int) -> list[Routes]:
    """Prioritised plans, in orders near that of each agent's value for the room that it takes.

    Value over distance is the scale of a step cost, and a trial plan in that order shows where
    room is scarce. Neither the step costs nor the clock is read. An agent has no route only if it
    cannot arrive within the horizon.
    """
    whole_number(samples, "samples", 1)
    rng, clock = np.random.default_rng(whole_number(seed, "seed")), Clock()
    fleet, count = Fleet(Motion.of(instance), seed, clock), instance.n_agents
    latest, unread = np.full(count, instance.horizon), np.zeros(count)
    terms = Terms(fleet.distances, latest, unread, unread, unread, unread, optional=True)
    lengths = np.maximum(fleet.distances, 1)
    fleet.fill(np.argsort(-instance.values / lengths, kind="stable"), terms, clock)
    plans: list[Routes] = [fleet.routes] if samples > 1 else []
    # Where delays are short, no vertex is scarce, and the length of a route is the better guide.
    delays = np.minimum(fleet.steps, instance.horizon) - fleet.distances
    crowding = np.clip(delays.sum() / lengths.sum(), 0, 0.5)
    urgency = instance.values / (lengths ** (1 - crowding) * fleet.footprints**crowding)
    noise = 0.0
    while len(plans) < samples:
        fleet.clear()
        order = np.argsort(-urgency * rng.lognormal(0, noise, count), kind="stable")
        fleet.fill(order, terms, clock)
        plans.append(fleet.routes)
        # Close orders do best in a large fleet, and far ones let a few agents trade places.
        noise = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** rng.random()
    return plans
