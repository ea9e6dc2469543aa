"""The complete Pareto frontier of a few agents.

It holds every vector of arrival times that a plan has, and in which no agent can be sooner unless
another is later. Costs and values do not enter into it. So without an envy limit it holds an
optimum of every objective for all bids, and an auction is an argmax over it. That stays true with
opt-out, since whoever is left out could have gone last: drop from each vector those who are late.

Both ways to find it walk the increasing cost tree. `cost_tree` does so in one kernel call, for the
easy cases that training draws by the thousand. `learning` prunes it with Fair-ICTS's nogoods.
"""

import numpy as np

from solvers.clock import Clock
from solvers.frontier.cost_tree import Frontier, quick_frontier
from solvers.frontier.learning import learned_frontier
from solvers.motion import Motion

_MOST_AGENTS = 8


def pareto_frontier(motion: Motion, seconds: float) -> Frontier | None:
    """The frontier, whatever the deadlines, or None if it is large or not found in `seconds`."""
    # Without a garage there may be no plan at all, and then the tree has no end.
    if motion.n_agents > _MOST_AGENTS or np.count_nonzero(motion.standing) or motion.parks:
        return None
    return quick_frontier(motion) or learned_frontier(motion, Clock(seconds))
