"""The nodes of one low-level search, and the steps that it was refused."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.icts.trips import slot

# Entries of `SearchTree.counts`.
NODES, REFUSALS, LANDMARKS, SHORT_OF, EPOCH, STAMP = range(6)
# Bits of `counts[SHORT_OF]`: what was too small. The search then changes nothing.
TREE, ROUTE = 1, 2
# Columns of `SearchTree.refusals`, and values of `SearchTree.verdict`.
PARENT, VERTEX, TIME, VARIABLE, SECOND = range(5)
WAIVED, NEEDED = 1, 2

MOST_CONFLICTS = 15
ROOT = 1
"""The node that stands for the agent after its arrival."""


class SearchTree(NamedTuple):
    """The memory of one search.

    Attributes:
        vertex, time, parent, conflicts: Of each node. Its parent is one step nearer the goal.
        heads, link: Chains of the nodes that share a `slot`. Node 0 ends a chain.
        tops, below: Stacks of the nodes to expand, one for each count of conflicts.
        refusals: Rows (parent, vertex, time, variable, second variable or 0).
        landmarks: The true variables that put the agent on a vertex, latest first.
        stamps: Holds STAMP at the `slot` of each vertex and time that a fact keeps the agent off.
        verdict: For each variable, whether the explanation has waived it or needs it.
        way_out: For each vertex, EPOCH plus a time from which the start is known to be in reach.
    """

    counts: np.ndarray
    vertex: np.ndarray
    time: np.ndarray
    parent: np.ndarray
    conflicts: np.ndarray
    link: np.ndarray
    below: np.ndarray
    heads: np.ndarray
    tops: np.ndarray
    refusals: np.ndarray
    landmarks: np.ndarray
    stamps: np.ndarray
    verdict: np.ndarray
    way_out: np.ndarray


@inlined
def refuse(
    tree: SearchTree, parent: int, vertex: int, time: int, variable: int, second: int
) -> None:
    row = tree.counts[REFUSALS]
    if row == len(tree.refusals):
        tree.counts[SHORT_OF] |= TREE
        return
    tree.refusals[row, PARENT], tree.refusals[row, VERTEX] = parent, vertex
    tree.refusals[row, TIME] = time
    tree.refusals[row, VARIABLE], tree.refusals[row, SECOND] = variable, second
    tree.counts[REFUSALS] += 1


@inlined
def push(tree: SearchTree, parent: int, vertex: int, time: int, conflicts: int) -> None:
    node = tree.counts[NODES]
    if node == len(tree.vertex):
        tree.counts[SHORT_OF] |= TREE
        return
    tree.counts[NODES] += 1
    tree.vertex[node], tree.time[node] = vertex, time
    tree.parent[node], tree.conflicts[node] = parent, conflicts
    place = slot(tree.heads, vertex, time)
    tree.link[node], tree.heads[place] = tree.heads[place], node
    tree.below[node], tree.tops[conflicts] = tree.tops[conflicts], node


@inlined
def node_at(tree: SearchTree, vertex: int, time: int) -> int:
    """The newest node on `vertex` at `time`, or 0."""
    node = tree.heads[slot(tree.heads, vertex, time)]
    while node and (tree.vertex[node] != vertex or tree.time[node] != time):
        node = tree.link[node]
    return node


@leaf
def cut_back(tree: SearchTree, nodes: int, refusals: int) -> None:
    """Forget all but the first `nodes` and `refusals`."""
    for node in range(tree.counts[NODES] - 1, nodes - 1, -1):
        tree.heads[slot(tree.heads, tree.vertex[node], tree.time[node])] = tree.link[node]
    for conflicts in range(MOST_CONFLICTS + 1):
        tree.tops[conflicts] = 0
    tree.counts[NODES], tree.counts[REFUSALS] = nodes, refusals
