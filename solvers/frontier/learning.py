"""Every step vector that can be met, and in which no agent can gain unless another loses."""

import heapq
from operator import le

import numpy as np

from solvers.clock import Clock
from solvers.icts.search import FairIcts
from solvers.nogoods.store import is_broken
from solvers.routes import Routes


def pareto_frontier(
    search: FairIcts, most_tried: int, clock: Clock
) -> dict[tuple[int, ...], Routes] | None:
    """The frontier with a plan for each vector, or None once `most_tried` vectors were tried."""
    router, known = search.router, search.nogoods
    distances = router.tables.distances
    even = np.zeros(len(distances))
    least = tuple(distances.tolist())
    queue, seen = [(sum(least), least)], {least}
    found: dict[tuple[int, ...], Routes] = {}
    # In order of their sums, every vector comes after those that dominate it.
    while queue:
        steps = heapq.heappop(queue)[1]
        if any(all(map(le, other, steps)) for other in found):
            continue
        plain = (n for n in known.all if all(first == least[agent] for agent, first, _ in n))
        nogood = next((n for n in plain if is_broken(n, steps)), None)
        if nogood is None:
            nogood = router.meet(distances, np.array(steps), even, clock)
            if nogood is None:
                found[steps] = list(router.cat.routes)
                continue
            known.add(nogood)
        for agent, _, later in nogood:
            child = (*steps[:agent], later, *steps[agent + 1 :])
            if child not in seen:
                seen.add(child)
                heapq.heappush(queue, (sum(child), child))
        if len(seen) > most_tried:
            return None
    return found
