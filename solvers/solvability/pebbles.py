"""Whether agents that stand on the map can all arrive, given unlimited time: pebble motion.

After Kornhauser, Miller and Spirakis (1984), and Yu and Rus, *Pebble motion on graphs with
rotations* (2015). `skeleton` defines junctions and corridors; a *hole* is a free vertex.

Nobody overtakes in a corridor. So while an agent is in one, its *spare* never changes: the holes on
its top side, less its steps from the top. It can walk up into a block if that is at least 0, and
make use of a fork if it is at least 1. The same holds downward. If one spare allows both, the two
junctions act as one. An agent's *range* is the junctions that it can use or, with none, its
corridor and spare. The invariant: no move changes any agent's range.

Parked agents must so have the same range on their goals as on their starts. Two agents can swap
the ends of a corridor only if there is a fork:

>>> import fair_mapf_env as fm
>>> agents = [fm.Agent((0, 0), (2, 0), 1, 0), fm.Agent((2, 0), (0, 0), 1, 0)]
>>> def swapping_in(rows):
...     return Motion.of(fm.Instance(fm.Grid.from_rows(rows), agents, rules="classic"))
>>> is_unsolvable(swapping_in(["..."])), is_unsolvable(swapping_in(["...", "@.@"]))
(True, False)

Agents that vanish leave holes, and moves can be undone, so the order of leaving does not matter:
whoever has its goal in its range goes, until all have gone or none can.

All of this is about the undirected graph. One-way edges only take moves away, so a proof that there
is no plan holds with them too, though it then misses cases.
"""

import math
from collections.abc import Hashable

import numpy as np

from solvers.model.motion import Motion
from solvers.solvability.skeleton import Corridor, Skeleton


def is_unsolvable(motion: Motion) -> bool:
    """Whether the standing agents cannot all arrive, even with no deadlines or other traffic.

    It misses only the parity of a graph that is wholly full and has odd cycles, so on a grid
    without one-way lanes it is exact. It takes time in proportion to the map, or next to none if
    there is room to spare.
    """
    if not np.count_nonzero(motion.standing):
        return False
    graph, crowd = motion.graph, motion.crowd
    parts = graph.undirected_components[motion.starts[crowd]]
    counts = np.bincount(parts, minlength=graph.n_vertices)
    branching = np.bincount(
        graph.undirected_components, np.diff(graph.undirected.offsets) > 2, len(counts)
    )
    # With more branching vertices than that, the holes outnumber the steps of any corridor by 2.
    for part in np.flatnonzero((counts > 1) & (branching <= counts + 2)).tolist():
        agents, skeleton = crowd[parts == part], Skeleton(graph, part)
        trips = dict(
            zip(motion.starts[agents].tolist(), motion.goals[agents].tolist(), strict=True)
        )
        if not (_can_park if motion.parks else _can_vanish)(skeleton, trips):
            return True
    return False


def _can_park(skeleton: Skeleton, trips: dict[int, int]) -> bool:
    before, after = _Ranges(skeleton, set(trips)), _Ranges(skeleton, set(trips.values()))
    if any(before.of(start) != after.of(goal) for start, goal in trips.items()):
        return False
    # On a cycle that nobody can step out of, agents keep their order.
    for cycle in skeleton.plain_cycles():
        if before.holes == 0 or len(cycle) == len(skeleton.order):
            places = [cycle.index(trips[vertex]) for vertex in cycle if vertex in trips]
            if (np.diff(places, append=places[0]) < 0).sum() > 1:
                return False
    return True


def _can_vanish(skeleton: Skeleton, trips: dict[int, int]) -> bool:
    while trips:
        ranges = _Ranges(skeleton, set(trips))
        stuck = {start: goal for start, goal in trips.items() if not ranges.allow(start, goal)}
        if len(stuck) == len(trips):
            return False
        trips = stuck
    return True


class _Ranges:
    """The ranges of agents that stand on the `held` vertices."""

    def __init__(self, skeleton: Skeleton, held: set[int]) -> None:
        self._skeleton = skeleton
        self._below = skeleton.count_below(set(skeleton.order) - held)
        self.holes = self._below[skeleton.order[0]]
        # Junctions that act as one go by the name of the highest.
        self._junction: dict[int, int] = {}
        for vertex in skeleton.order:
            self._junction[vertex] = self._junction.get(skeleton.block.get(vertex, -1), vertex)
            for corridor, _, _ in skeleton.corridors[vertex]:
                needed = self._needs(corridor.top) + corridor.length + self._needs(corridor.bottom)
                if corridor.bottom == vertex and needed <= self.holes:
                    self._junction[vertex] = self._junction[corridor.top]

    def of(self, vertex: int) -> Hashable:
        """The range of the agent on `vertex`: a junction, or a corridor and a spare."""
        ways = [
            (corridor, self.holes - self._below[head], steps)
            for corridor, steps, head in self._skeleton.corridors[vertex]
        ]
        if self._needs(vertex) == 1:
            # On a fork, it is confined only if all the holes lie one way.
            ways = [way for way in ways if way[1] == (self.holes if way[2] else 0)]
        if vertex in self._skeleton.block or len(ways) != 1:
            return self._junction[vertex]
        corridor, holes_above, steps = ways[0]
        return self._with_spare(corridor, holes_above - steps)

    def allow(self, start: int, goal: int) -> bool:
        """Whether the agent on `start` can reach `goal`, wherever the others then are."""
        own = self.of(start)
        return own == self._junction[goal] or any(
            own == self._with_spare(corridor, spare)
            for corridor, steps, _ in self._skeleton.corridors[goal]
            for spare in (-steps, self.holes - steps, *self._own_spare(own, steps))
        )

    def _own_spare(self, own: Hashable, steps: int) -> list[int]:
        """The spare of a confined agent, if that lets it stand `steps` from the top."""
        return [own[1]] if isinstance(own, tuple) and 0 <= own[1] + steps <= self.holes else []

    def _with_spare(self, corridor: Corridor, spare: int) -> Hashable:
        if spare >= self._needs(corridor.top):
            return self._junction[corridor.top]
        if self.holes - corridor.length - spare >= self._needs(corridor.bottom):
            return self._junction[corridor.bottom]
        return corridor, spare

    def _needs(self, vertex: int) -> float:
        """The spare that it takes to use `vertex` as a junction."""
        if vertex in self._skeleton.block:
            return 0
        return 1 if len(self._skeleton.around[vertex]) > 2 else math.inf
