"""Refuting a group that is too large to search jointly, a pair at a time."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from solvers.routing.mdd.constraints import NOT_AT
from solvers.routing.mdd.diagram import Mdds
from solvers.routing.mdd.groups import Group, Verdict
from solvers.routing.mdd.mutex import mark_unusable


def pruning_test(group: Group) -> Verdict:
    """Refute a few agents by dropping, over and over, the nodes that another member rules out.

    It is the repeated pairwise pruning of Sharon et al. (2013). Passing it proves nothing.
    """
    while (mdds := group.mdds()).all_have_routes:
        unusable = np.zeros(mdds.first_node[-1], bool)
        for one, other in combinations(range(len(group.agents)), 2):
            group.clock.check(len(mdds.next))
            if mark_unusable(mdds, one, other, unusable):
                return Verdict(group.agents)
        nodes = np.flatnonzero(unusable & (mdds.vertex[: len(unusable)] >= 0))
        if len(nodes) == 0:
            return Verdict()
        dropped = _constraints_against(group, mdds, nodes)
        group = replace(group, constraints=np.concatenate((group.constraints, dropped)))
    return Verdict(group.agents)


def _constraints_against(group: Group, mdds: Mdds, nodes: np.ndarray) -> np.ndarray:
    layers = np.searchsorted(mdds.first_node, nodes, "right") - 1
    members = np.searchsorted(mdds.first_layer, layers, "right") - 1
    times = mdds.first_time[members] + layers - mdds.first_layer[members]
    agents, kinds = np.array(group.agents)[members], np.full(len(nodes), NOT_AT)
    return np.stack((agents, times, mdds.vertex[nodes], kinds), axis=1)
