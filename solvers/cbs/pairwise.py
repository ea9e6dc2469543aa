"""Two more uses of mutexes, without which a constraint tree drowns in equivalent routes."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fair_mapf_env.support.jit import kernel
from solvers.clock import Clock
from solvers.routing.conflict_avoidance import Board, trace
from solvers.routing.groups import Group, Verdict
from solvers.routing.mdd import NOT_AT, Dags, last_time, nodes_of
from solvers.routing.mutex import mutexes
from solvers.task import Route


def route_pair(pair: Group, board: Board, weights: np.ndarray) -> list[Route] | None:
    """Routes for two agents that do not conflict with each other, and little with the board."""
    dags = pair.dags()
    # Bans can leave an agent only routes that enter sooner than the margin allows.
    if not np.diff(dags.first_node).all():
        return None
    tolls = pair.prices(dags, board, weights)
    hopeless, doomed = mutexes(dags, 0, 1, False)
    if hopeless or not _walk_together(dags, doomed, tolls):
        return None
    return [trace(dags, member, tolls) for member in range(2)]


@kernel
def _walk_together(dags: Dags, doomed: np.ndarray, tolls: np.ndarray) -> bool:
    """Step both members along cheap edges, clear of the `doomed` pairs, which come latest first.

    The edges taken get a toll of -1. Returns False at a dead end.
    """
    node, other, end = nodes_of(dags, 0)[0], nodes_of(dags, 1)[0], len(doomed)
    begins = min(dags.first_time[0], dags.first_time[1])
    for time in range(begins, max(last_time(dags, 0), last_time(dags, 1))):
        moves = dags.first_time[0] <= time < last_time(dags, 0)
        other_moves = dags.first_time[1] <= time < last_time(dags, 1)
        layer_end = dags.first_node[time - dags.first_time[0] + 2] if moves else 0
        first = end
        while first > 0 and doomed[first - 1, 0] < layer_end:
            first -= 1
        least, best, other_best = 2**62, -1, -1
        for way in range(dags.first_next[node + 1] - dags.first_next[node] if moves else 1):
            for other_way in range(
                dags.first_next[other + 1] - dags.first_next[other] if other_moves else 1
            ):
                edge, other_edge = dags.first_next[node] + way, dags.first_next[other] + other_way
                toll = (tolls[edge] if moves else 0) + (tolls[other_edge] if other_moves else 0)
                if moves and other_moves:
                    to, other_to = dags.next[edge], dags.next[other_edge]
                    swap = dags.vertex[to] == dags.vertex[other] >= 0
                    if swap and dags.vertex[other_to] == dags.vertex[node] >= 0:
                        continue
                    for pair in range(first, end):
                        if doomed[pair, 0] == to and doomed[pair, 1] == other_to:
                            toll = 2**62
                if toll < least:
                    least, best, other_best = toll, edge, other_edge
        if best < 0:
            return False
        if moves:
            tolls[best], node = -1, dags.next[best]
        if other_moves:
            tolls[other_best], other = -1, dags.next[other_best]
        end = first
    return True


def pruning_test(group: Group, clock: Clock) -> Verdict:
    """Refute a few agents by dropping, over and over, the nodes that another member rules out.

    It is the repeated pairwise pruning of Sharon et al. (2013). Passing it proves nothing.
    """
    while True:
        dags, dropped = group.dags(), []
        widths = np.diff(dags.first_node)
        if not widths.all():
            return Verdict(group.agents)
        for one, other in combinations(range(len(group.agents)), 2):
            clock.check()
            hopeless, forward = mutexes(dags, one, other, True)
            if hopeless:
                return Verdict(group.agents)
            if len(forward):
                pairs = np.concatenate((forward, mutexes(dags, one, other, False)[1]))
                pairs = np.unique(pairs.view(np.int64)).view(np.int32).reshape(-1, 2)
                dropped.append(_unsupported(group, dags, widths, pairs, one))
                dropped.append(_unsupported(group, dags, widths, pairs[:, ::-1], other))
        if not any(map(len, dropped)):
            return Verdict()
        group = replace(group, bans=np.concatenate((group.bans, *dropped)))


def _unsupported(
    group: Group, dags: Dags, widths: np.ndarray, pairs: np.ndarray, member: int
) -> np.ndarray:
    """Bans on the member's nodes, first in `pairs`, that are mutex with a whole layer."""
    partners = np.bincount(pairs[:, 0])[pairs[:, 0]]
    whole = partners == widths[np.searchsorted(dags.first_node, pairs[:, 1], "right") - 1]
    nodes = np.unique(pairs[whole, 0])
    nodes = nodes[dags.vertex[nodes] >= 0]
    layers = np.searchsorted(dags.first_node, nodes, "right") - 1 - dags.first_layer[member]
    bans = np.full((len(nodes), 4), (group.agents[member], 0, 0, NOT_AT), np.int64)
    bans[:, 1], bans[:, 2] = dags.first_time[member] + layers, dags.vertex[nodes]
    return bans
