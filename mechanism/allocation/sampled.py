"""Plans drawn from public facts alone: the range of a truthful auction for large fleets."""

from functools import cache

import numpy as np

from solvers.lns.delay_costs import rounded, unit_of
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import Routes
from solvers.routing.sipp.traffic import Traffic

_LEAST_NOISE, _MOST_NOISE = 0.02, 1.0
_FEW_AGENTS = 64
"""So few seldom meet, so `refill` keeps most routes from one order to the next.

That saves 26 to 37% of the time of 100 samples, for 8 to 60 agents on 20x20 and 32x32 maps.
"""


def sample_plans(motion: Motion, values: np.ndarray, samples: int, seed: int) -> list[Routes]:
    """Prioritised plans, in orders near that of each agent's value for the room that it takes.

    Value over distance is the scale of a step cost, and a trial plan in that order shows where
    room is scarce. It is not shown the step costs, and reads no clock. An agent has no route only
    if it cannot arrive by its deadline.
    """
    rng, clock = np.random.default_rng(seed), Clock()
    traffic, lengths = Traffic(motion, seed), np.maximum(motion.distances, 1)

    @cache  # A few agents have few orders.
    def plan_in(order: tuple[int, ...]) -> Routes:
        if len(order) <= _FEW_AGENTS:
            traffic.refill(np.array(order), motion.deadlines, clock)
        else:
            traffic.clear()
            traffic.fill_quickly(np.array(order), motion.soonest, motion.deadlines, clock)
        return traffic.routes

    def plans_by(urgencies: list[np.ndarray]) -> list[Routes]:
        orders = np.argsort(-rounded(np.array(urgencies)), kind="stable")
        return [plan_in(tuple(order)) for order in orders.tolist()]

    values = values / unit_of(values)
    trial = plans_by([values / lengths])
    # Where delays are short, no vertex is scarce, and the length of a route is the better guide.
    delays = np.minimum(traffic.steps, motion.deadlines) - motion.soonest
    crowding = np.clip(delays.sum() / lengths.sum(), 0, 0.5)
    urgency = values / (lengths ** (1 - crowding) * traffic.footprints**crowding)
    noise, urgencies = 0.0, []
    for _ in range(max(samples - 1, 1)):
        urgencies.append(urgency * rng.lognormal(0, noise, motion.n_agents))
        # Close orders do best in a large fleet, and far ones let a few agents trade places.
        noise = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** rng.random()
    return (trial + plans_by(urgencies))[-samples:]
