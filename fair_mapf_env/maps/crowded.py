"""Small built-in maps whose traffic meets at a bottleneck, so that somebody must give way."""

from collections.abc import Sequence

import numpy as np

from fair_mapf_env.problem.grid import Grid


class CrowdedMap(Grid):
    """A grid that also says where its random agents come from and go to.

    Args:
        rows: `@` is a wall and `.` is free. A letter is a free cell in the zone of that letter.
        flows: Pairs of zones, such as "ab" for trips from `a` to `b`. Agents take them in turn.
        crowd: The number of agents to draw where none is asked for.

    Attributes:
        zones: Each zone's integer vertices.
    """

    def __init__(self, rows: Sequence[str], flows: Sequence[str], crowd: int) -> None:
        cells = np.array([list(row) for row in rows])
        super().__init__(cells != "@")
        self.zones = {zone: self.cells[cells == zone] for zone in sorted(set("".join(flows)))}
        self.flows, self.crowd = tuple(flows), crowd


# Vans leave their bays for customers, and others come home, all through one door.
_DEPOT = (
    "bbbb@..cccccc",
    "bbbb@..c@@c@c",
    "bbbb...cccccc",
    "bbbb@..c@@c@c",
    "bbbb@..cccccc",
)
# Two banks trade agents over a bridge with one lane, or by a ford far downstream.
_BRIDGE = (
    "www.@@@.eee",
    "www.@@@.eee",
    "www.....eee",
    "www.@@@.eee",
    "www.@@@.eee",
    "@@..@@@..@@",
    "@@..@@@..@@",
    "@@.......@@",
)
# Robots shuttle between stations and picks, in aisles where nobody can pass.
_WAREHOUSE = (
    "s.pppp.pppp.s",
    "s.@@@@.@@@@.s",
    "s.pppp.pppp.s",
    "s.@@@@.@@@@.s",
    "s.pppp.pppp.s",
    "s.@@@@.@@@@.s",
    "s.pppp.pppp.s",
)
CROWDED = {
    "depot": (_DEPOT, ("bc", "cb", "bc"), 8),
    "bridge": (_BRIDGE, ("we", "ew"), 8),
    "warehouse": (_WAREHOUSE, ("sp", "ps"), 12),
}
