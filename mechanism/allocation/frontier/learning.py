"""The frontier by the increasing cost tree, with Fair-ICTS to test each vector of deadlines.

A vector that fails gives a nogood, such as "A needs 6 steps or B needs 9". It then has two
children: one with 6 steps for A, and one with 9 for B.

Ten auctions among the same 7 agents on an 8x8 map take 9 times as long without it (10 instances).
"""

import heapq
from dataclasses import replace
from operator import le

import numpy as np

from fair_mapf_env.problem.limits import MAX_HORIZON
from mechanism.allocation.frontier.cost_tree import MOST_PLANS, Frontier
from solvers.exact.icts.search import FairIcts
from solvers.exact.nogoods.store import is_broken
from solvers.model.clock import Clock, OutOfRoom, OutOfTime
from solvers.model.motion import Motion
from solvers.model.routes import OUT, Routes
from solvers.routing.distances import build_tables

_MOST_VECTORS = 1000


def learned_frontier(motion: Motion, clock: Clock) -> Frontier | None:
    """The frontier, or None if it takes too many vectors or too long."""
    unhurried = replace(motion, deadlines=np.full(motion.n_agents, MAX_HORIZON))
    try:
        found = _walk(FairIcts(unhurried, build_tables(unhurried, clock)), motion.soonest, clock)
    except (OutOfTime, OutOfRoom):
        return None
    return Frontier(np.array(list(found), np.int64), list(found.values())) if found else None


def _walk(search: FairIcts, soonest: np.ndarray, clock: Clock) -> dict[tuple[int, ...], Routes]:
    router, known = search.router, search.nogoods
    even, least = np.zeros(len(soonest)), tuple(soonest.tolist())
    queue, seen = [(sum(least), least)], {least}
    found: dict[tuple[int, ...], Routes] = {}
    # In order of their sums, every vector comes after those that dominate it.
    while queue:
        if len(seen) > _MOST_VECTORS or len(found) > MOST_PLANS:
            return {}
        steps = heapq.heappop(queue)[1]
        if any(all(map(le, other, steps)) for other in found):
            continue
        nogood = next((each for each in known.all if is_broken(each, steps)), None)
        if nogood is None:
            nogood = router.meet(soonest, np.array(steps), even, clock)
            if nogood is None:
                found[steps] = router.routes
                continue
            known.add(nogood)
        for agent, _, later in nogood:
            child = (*steps[:agent], later, *steps[agent + 1 :])
            if later < OUT and child not in seen:
                seen.add(child)
                heapq.heappush(queue, (sum(child), child))
    return found
