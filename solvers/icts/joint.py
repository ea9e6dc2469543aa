"""Routing a group jointly, or proving that it cannot be routed."""

import math

import numpy as np

from solvers.clock import Clock
from solvers.icts.cdcl import REFUTED, ROUTED, UNDECIDED, begin, search
from solvers.icts.formula import encode
from solvers.icts.trail import CORE, ORIGIN_BITS
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable, trace
from solvers.routing.groups import Group, Verdict

_NO_PAIRS = np.zeros((0, 2), np.int32)
_WORK_AT_ONCE = 2**21

PLAIN_WORK = 50_000
"""Most groups are settled in this much work, sooner than their mutexes could be found."""


def route_jointly(
    group: Group,
    cat: ConflictAvoidanceTable,
    weights: np.ndarray,
    clock: Clock,
    budget: float = math.inf,
) -> Verdict:
    """Routes for the group that conflict little with the conflict-avoidance table, or a core.

    The verdict is empty if `budget` work was not enough. `weights` is as in `cat.prices`.
    """
    clock.check()
    mdds = group.mdds()
    tolls = group.prices(mdds, cat, weights)
    n_vertices = len(group.tables.offsets) - 1
    formula = encode(mdds, _NO_PAIRS, n_vertices)
    state = begin(formula)
    answer = search(mdds, formula, state, tolls, PLAIN_WORK + 20 * len(state.level))
    while answer == UNDECIDED and budget > 0:
        clock.check()
        answer = search(mdds, formula, state, tolls, int(min(budget, _WORK_AT_ONCE)))
        budget -= _WORK_AT_ONCE
    if answer == ROUTED:
        return Verdict(routes=[trace(mdds, member, tolls) for member in range(len(group.agents))])
    bits = state.counts.item(CORE) if answer == REFUTED else 0
    return Verdict([a for place, a in enumerate(group.agents) if bits >> (place % ORIGIN_BITS) & 1])
