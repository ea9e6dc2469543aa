"""Two more uses of mutexes, without which a constraint tree drowns in equivalent routes."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fair_mapf_env.support.jit import kernel
from solvers.clock import Clock
from solvers.routes import Route
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable, trace
from solvers.routing.groups import Group, Verdict
from solvers.routing.mdd import NOT_AT, Mdds, last_time, nodes_of
from solvers.routing.mutex import mutexes


def route_pair(pair: Group, cat: ConflictAvoidanceTable, weights: np.ndarray) -> list[Route] | None:
    """Routes for two agents that do not conflict with each other, and little with those in `cat`."""
    mdds = pair.mdds()
    # Constraints can leave an agent only routes that enter sooner than the margin allows.
    if not np.diff(mdds.first_node).all():
        return None
    tolls = pair.prices(mdds, cat, weights)
    hopeless, doomed = mutexes(mdds, 0, 1, False)
    if hopeless or not _walk_together(mdds, doomed, tolls):
        return None
    return [trace(mdds, member, tolls) for member in range(2)]


@kernel
def _walk_together(mdds: Mdds, doomed: np.ndarray, tolls: np.ndarray) -> bool:
    """Step both members along cheap edges, clear of the `doomed` pairs, which come latest first.

    The edges taken get a toll of -1. Returns False at a dead end.
    """
    node, other, end = nodes_of(mdds, 0)[0], nodes_of(mdds, 1)[0], len(doomed)
    begins = min(mdds.first_time[0], mdds.first_time[1])
    for time in range(begins, max(last_time(mdds, 0), last_time(mdds, 1))):
        moves = mdds.first_time[0] <= time < last_time(mdds, 0)
        other_moves = mdds.first_time[1] <= time < last_time(mdds, 1)
        layer_end = mdds.first_node[time - mdds.first_time[0] + 2] if moves else 0
        first = end
        while first > 0 and doomed[first - 1, 0] < layer_end:
            first -= 1
        least, best, other_best = 2**62, -1, -1
        for way in range(mdds.first_next[node + 1] - mdds.first_next[node] if moves else 1):
            for other_way in range(
                mdds.first_next[other + 1] - mdds.first_next[other] if other_moves else 1
            ):
                edge, other_edge = mdds.first_next[node] + way, mdds.first_next[other] + other_way
                toll = (tolls[edge] if moves else 0) + (tolls[other_edge] if other_moves else 0)
                if moves and other_moves:
                    to, other_to = mdds.next[edge], mdds.next[other_edge]
                    swap = mdds.vertex[to] == mdds.vertex[other] >= 0
                    if swap and mdds.vertex[other_to] == mdds.vertex[node] >= 0:
                        continue
                    for pair in range(first, end):
                        if doomed[pair, 0] == to and doomed[pair, 1] == other_to:
                            toll = 2**62
                if toll < least:
                    least, best, other_best = toll, edge, other_edge
        if best < 0:
            return False
        if moves:
            tolls[best], node = -1, mdds.next[best]
        if other_moves:
            tolls[other_best], other = -1, mdds.next[other_best]
        end = first
    return True


def pruning_test(group: Group, clock: Clock) -> Verdict:
    """Refute a few agents by dropping, over and over, the nodes that another member rules out.

    It is the repeated pairwise pruning of Sharon et al. (2013). Passing it proves nothing.
    """
    while True:
        mdds, dropped = group.mdds(), []
        widths = np.diff(mdds.first_node)
        if not widths.all():
            return Verdict(group.agents)
        for one, other in combinations(range(len(group.agents)), 2):
            clock.check()
            hopeless, forward = mutexes(mdds, one, other, True)
            if hopeless:
                return Verdict(group.agents)
            if len(forward):
                pairs = np.concatenate((forward, mutexes(mdds, one, other, False)[1]))
                pairs = np.unique(pairs.view(np.int64)).view(np.int32).reshape(-1, 2)
                dropped.append(_unsupported(group, mdds, widths, pairs, one))
                dropped.append(_unsupported(group, mdds, widths, pairs[:, ::-1], other))
        if not any(map(len, dropped)):
            return Verdict()
        group = replace(group, constraints=np.concatenate((group.constraints, *dropped)))


def _unsupported(
    group: Group, mdds: Mdds, widths: np.ndarray, pairs: np.ndarray, member: int
) -> np.ndarray:
    """Constraints on the member's nodes, first in `pairs`, that are mutex with a whole layer."""
    partners = np.bincount(pairs[:, 0])[pairs[:, 0]]
    whole = partners == widths[np.searchsorted(mdds.first_node, pairs[:, 1], "right") - 1]
    nodes = np.unique(pairs[whole, 0])
    nodes = nodes[mdds.vertex[nodes] >= 0]
    layers = np.searchsorted(mdds.first_node, nodes, "right") - 1 - mdds.first_layer[member]
    constraints = np.full((len(nodes), 4), (group.agents[member], 0, 0, NOT_AT), np.int64)
    constraints[:, 1], constraints[:, 2] = mdds.first_time[member] + layers, mdds.vertex[nodes]
    return constraints
