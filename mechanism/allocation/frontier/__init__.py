"""The complete Pareto frontier of a few agents.

It holds every vector of arrival times that a plan has, and in which no agent can be sooner unless
another is later. Costs and values do not enter into it. So without an envy limit it holds an
optimum of every objective for all bids, and an auction is an argmax over it. That stays true with
opt-out, since whoever is left out could have gone last: drop from each vector those who are late.

Often nobody need give way, and a `direct_plan` is all of it. Otherwise, with a garage, it is found
in the increasing cost tree. `cost_tree` walks that in one kernel call, for the easy cases that
training draws by the thousand, and `learning` with Fair-ICTS's nogoods. Without a garage,
`standing` searches the joint positions.
"""

import numpy as np

from mechanism.allocation.frontier.cost_tree import Frontier, quick_frontier
from mechanism.allocation.frontier.learning import learned_frontier
from mechanism.allocation.frontier.standing import standing_frontier
from solvers.exact.direct import direct_plan
from solvers.model.clock import Clock
from solvers.model.motion import Motion

_MOST_AGENTS = 8


def pareto_frontier(motion: Motion, seconds: float) -> Frontier | None:
    """The frontier, whatever the deadlines, or None if it is large or not found in `seconds`."""
    if motion.n_agents > _MOST_AGENTS:
        return None
    if routes := direct_plan(motion):
        return Frontier(motion.soonest[None], [routes])
    if not (np.count_nonzero(motion.standing) or motion.parks):
        return quick_frontier(motion) or learned_frontier(motion, Clock(seconds))
    is_plain = motion.standing.all() and not (motion.first_entry.any() or motion.reserved)
    return standing_frontier(motion) if is_plain else None
