"""Agents whose deadlines may bind cannot bid for their places.

If a low bid could cost an agent its trip while a high one kept it, an agent with a low cost would
gain by overbidding, whatever the payments. So such agents go first, in an order of their own.
"""

import numpy as np

from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT
from solvers.routing.sipp.traffic import Traffic

# A deadline this many times as late as the end of a trial plan for everybody is taken to be safe.
_SAFETY = 4


def at_risk(motion: Motion, seed: int) -> np.ndarray:
    """Whether each agent [n] might miss its deadline, or the horizon, in some order."""
    quiet = max([motion.first_entry.max(), *(route[0] + len(route) for route in motion.reserved)])
    # Even if they went one at a time, everybody would have arrived by then.
    safe = int(quiet) + int(motion.distances.sum()) + motion.n_agents - 1
    if motion.deadlines.min() < safe:
        traffic = Traffic(motion, seed)
        order = np.argsort(motion.distances, kind="stable")
        traffic.fill(order, motion.soonest, np.full(motion.n_agents, OUT), Clock())
        safe = min(safe, _SAFETY * (int(traffic.steps.max()) + 1))
    return np.asarray(motion.deadlines < safe)
