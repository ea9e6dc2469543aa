"""Small built-in maps whose traffic meets at a bottleneck, so that somebody must give way."""

from collections.abc import Sequence

import numpy as np

from fair_mapf_env.problem.grid import Grid


class CrowdedMap(Grid):
    """A grid that also says where its random agents come from and go to.

    Args:
        rows: `@` is a wall and `.` is free. A letter is a free cell in the zone of that letter.
        flows: Pairs of zones, such as "ab" for trips from `a` to `b`. Agents take them in turn,
            and pass over one whose starts or goals are all taken.
        crowd: The number of agents to draw where none is asked for.

    Attributes:
        zones: Each zone's integer vertices.
    """

    def __init__(self, rows: Sequence[str], flows: Sequence[str], crowd: int) -> None:
        cells = np.array([list(row) for row in rows])
        super().__init__(cells != "@")
        self.zones = {zone: self.cells[cells == zone] for zone in sorted(set("".join(flows)))}
        self.flows, self.crowd = tuple(flows), crowd


# On each map some agents stop in the way of the rest, who have a longer way round. The cheapest
# plan has those few wait for everybody; a fair one sends latecomers round.

# Vans leave their bays for customers, or come home, by the door or the back gate. Others go from
# the sides of the door to load in it.
_DEPOT = (
    "bbbbbbs@..cccccc",
    "bbbbbb.dd.cccccc",
    "bbbbbbs@..cccccc",
    "bbbbbb.@@.@@@@@@",
    "@@@@@@....@@@@@@",
)
# Traffic runs mostly from west to east, over a bridge with one lane or by a ford. A crew goes from
# the sides to work on the bridge.
_BRIDGE = (
    "wwwwwww..@@@.eeee",
    "wwwwwww..bbb.eeee",
    "wwwwwww.s@@@seeee",
    "@@@@@@@.......@@@",
)
# Robots cross between the west and east stations, in aisles where nobody can pass. Others go from
# the heads of the aisles to pick in them.
_WAREHOUSE = (
    "www.pppp.pppp.eee",
    "wwwh@@@@h@@@@heee",
    "www.pppp.pppp.eee",
    "wwwh@@@@h@@@@heee",
    "www.pppp.pppp.eee",
)
CROWDED = {
    "depot": (_DEPOT, ("bc", "bc", "sd", "bc", "bc", "cb", "bc", "bc"), 8),
    "bridge": (_BRIDGE, ("we", "we", "sb", "we", "we", "we", "ew", "we"), 8),
    "warehouse": (_WAREHOUSE, ("we", "hp", "we", "ew", "hp"), 10),
}
