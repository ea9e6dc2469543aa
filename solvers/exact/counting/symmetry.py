"""Twins: agents that can trade routes, so that one order of them is enough to search."""

from collections import defaultdict

import numpy as np

from solvers.model.query import Query
from solvers.model.routes import OUT


def twins_of(query: Query) -> list[np.ndarray]:
    """Sets of agents that arrive, in some best plan, in the order given; those left out last.

    Twins have the same motion and the same scores. Where only a plain sum matters and all are
    served, the same motion is enough, as the dearer of two gains more from the sooner route.
    """
    motion = query.motion
    if len(set(motion.starts.tolist())) == motion.n_agents:
        return []
    weights = np.ones(motion.n_agents) if query.weights is None else query.weights
    facts = [motion.starts, motion.goals, motion.first_entry, motion.last_entry, motion.deadlines]
    if query.opt_out or not query.is_plain_sum:
        facts += [query.optional, query.values, query.costs, query.origins, weights]
    keys = list(zip(*(fact.tolist() for fact in facts), strict=True))
    sets = defaultdict(list)
    for agent in np.argsort(-query.costs * weights, kind="stable").tolist():
        sets[keys[agent]].append(agent)
    return [np.array(agents) for agents in sets.values() if len(agents) > 1]


def in_order(twins: list[np.ndarray], steps: np.ndarray) -> np.ndarray:
    """The least steps, from `steps` [n] up, at which each twin is later than the one before.

    >>> in_order([np.array([2, 0, 3])], np.array([4, 4, 4, 4])).tolist()
    [5, 4, 4, 6]
    """
    steps = steps.copy() if twins else steps
    for agents in twins:
        places = np.arange(len(agents))
        steps[agents] = np.minimum(np.maximum.accumulate(steps[agents] - places) + places, OUT)
    return steps
