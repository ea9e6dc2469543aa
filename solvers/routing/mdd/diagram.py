"""MDDs: every route that arrives within a window, as a graph with a layer of nodes for each time.

These are the multi-valued decision diagrams of Sharon et al., *The increasing cost tree search
for optimal multi-agent pathfinding* (2013). A node is a vertex at a time, or one of two places
off the map: NOT_ENTERED and GONE. The invariant: the routes are exactly the walks from the first
layer, which is NOT_ENTERED alone, to the last, which is GONE alone, and every node is on one.

On the path a-b-c, agent 0 goes from a to c and must arrive at time 2, so it has no choice. Agent 1
goes from c to b and may arrive at time 1 or 2, so it may wait a step, on or off the map:

>>> import fair_mapf_env as fm
>>> from solvers.model.clock import Clock
>>> from solvers.model.motion import Motion
>>> from solvers.routing.distances import build_tables
>>> from solvers.routing.mdd.groups import Group
>>> path = fm.Graph.from_edges(["ab", "bc"])
>>> instance = fm.Instance(path, [fm.Agent("a", "c", 1, 0), fm.Agent("c", "b", 1, 0)])
>>> tables = build_tables(Motion.of(instance), Clock())
>>> mdds = Group(tables, [0, 1], earliest=np.array([2, 1]), latest=np.array([2, 2])).mdds()
>>> names = {NOT_ENTERED: "-", GONE: "+", 0: "a", 1: "b", 2: "c"}
>>> for member in range(2):
...     print(*("".join(names[v] for v in layer) for layer in mdds.layers(member)))
- a b c +
- -c bc +b +

Where agents park, the goal is a vertex like any other, and a member that has arrived stays on it
until the group's last time, so that the others meet it there.

**Long waits.** An agent that must not arrive before time 10,000 could enter at any time before
that. So that the size does not grow with the wait, it may enter at most `margin` steps sooner than
it has to. That loses routes, so a failure proves nothing. The *relaxed* form loses none:
NOT_ENTERED also stands for any route that has entered sooner, and leads to each node where such a
route could cross into the kept part. A failure there is a proof.

**No deadline.** A member whose latest arrival is OUT has an *open* MDD. It need only last until the
group's last time, anywhere from which no parked agent cuts it off from its goal. If even that
fails, no amount of waiting can help it.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf

NOT_ENTERED = -2
GONE = -1


class Mdds(NamedTuple):
    """The MDDs of a group's m members, one after another.

    Member j has layers `first_layer[j]:first_layer[j + 1]`, the first at `first_time[j]`. Layer l
    has nodes `first_node[l]:first_node[l + 1]`, in rising order of `vertex`. A member without
    routes has only empty layers. Node v leads to `next[first_next[v]:first_next[v + 1]]`, and
    `previous` lists the same edges by their heads.
    """

    first_time: np.ndarray
    first_layer: np.ndarray
    first_node: np.ndarray
    vertex: np.ndarray
    first_next: np.ndarray
    next: np.ndarray
    first_previous: np.ndarray
    previous: np.ndarray

    def layers(self, member: int) -> list[list[int]]:
        """The member's vertices, layer by layer."""
        own = range(self.first_layer[member], self.first_layer[member + 1])
        return [self.vertex[self.first_node[at] : self.first_node[at + 1]].tolist() for at in own]

    @property
    def all_have_routes(self) -> bool:
        return not np.count_nonzero(self.first_node[1:] == self.first_node[:-1])


@leaf
def nodes_of(mdds: Mdds, member: int) -> tuple[int, int]:
    """The range of a member's nodes. The first is its root, NOT_ENTERED."""
    return mdds.first_node[mdds.first_layer[member]], mdds.first_node[mdds.first_layer[member + 1]]


@leaf
def nodes_at(mdds: Mdds, member: int, time: int) -> tuple[int, int]:
    """The range of a member's nodes at `time`, empty outside its layers."""
    layer = mdds.first_layer[member] + time - mdds.first_time[member]
    if not mdds.first_layer[member] <= layer < mdds.first_layer[member + 1]:
        return 0, 0
    return mdds.first_node[layer], mdds.first_node[layer + 1]


@leaf
def last_time(mdds: Mdds, member: int) -> int:
    return mdds.first_time[member] + mdds.first_layer[member + 1] - mdds.first_layer[member] - 1


@leaf
def node_on(mdds: Mdds, member: int, time: int, vertex: int) -> int:
    """The member's node on `vertex` at `time`, or -1."""
    low, end = nodes_at(mdds, member, time)
    high = end
    while low < high:
        middle = (low + high) // 2
        if mdds.vertex[middle] < vertex:
            low = middle + 1
        else:
            high = middle
    return low if low < end and mdds.vertex[low] == vertex else -1
