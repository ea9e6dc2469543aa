"""Fair-CBS: constraint trees for groups of agents, merged only when they meet.

Within arrival windows every objective is a sum over agents, so groups that do not interact are
solved apart: Standley's independence detection (2010).
"""

import numpy as np

from solvers.cbs.constraint_tree import ConstraintTree
from solvers.cbs.node import Shared
from solvers.clock import Clock
from solvers.motion import Motion
from solvers.nogoods.store import Nogoods
from solvers.routes import OUT
from solvers.routing.conflict_avoidance import Conflict, ConflictAvoidanceTable
from solvers.routing.distances import DistanceTables
from solvers.routing.groups import Group, Pairs, cheapest_route, step_aside
from solvers.solvability.never import Doubter
from solvers.task import Progress
from solvers.windows import Windows


class FairCbs:
    """The search, and the pairs of agents that it has settled on one geometry."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self._tables = tables
        self._pairs = Pairs(tables)
        self._doubter = Doubter(tables)
        self._nogoods = Nogoods()

    def run(self, windows: Windows, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        steps = windows.first
        cat, wanted = ConflictAvoidanceTable(self._tables), np.full(len(steps), OUT)
        shared = Shared(
            self._tables,
            progress.task,
            windows,
            clock,
            cat,
            self._pairs,
            self._doubter,
            self._nogoods,
            wanted,
        )
        groups = [[agent] for agent in range(len(steps))]
        for agent in np.flatnonzero(steps < OUT).tolist():
            lone = _lone(shared, agent, steps)
            cat.place(agent, cheapest_route(lone, cat, np.ones_like(steps), clock))
        # Whoever reserved traffic keeps from arriving in time has a tree of its own.
        unsolved = [[agent] for agent in np.flatnonzero(cat.steps > steps).tolist()]
        while unsolved := unsolved or _merge(groups, _stubborn_conflicts(shared, steps)):
            for members in unsolved:
                found = ConstraintTree(shared, members).solve()
                if found is None:
                    return wanted
                steps[members] = found[members]
            unsolved = []
        progress.offer(cat.routes)
        return wanted


def _lone(shared: Shared, agent: int, steps: np.ndarray) -> Group:
    return Group(shared.tables, [agent], shared.windows.earliest, steps)


def _stubborn_conflicts(shared: Shared, steps: np.ndarray) -> list[Conflict]:
    """The conflicts that remain after each agent in one has had the chance to step aside."""
    cat, everyone = shared.cat, np.arange(len(steps))
    for agent in sorted({agent for c in cat.conflicts(everyone) for agent in (c.agent, c.rival)}):
        if cat.conflicts(everyone[agent : agent + 1]):
            step_aside(_lone(shared, agent, steps), cat, np.ones_like(steps), shared.clock)
    return cat.conflicts(everyone)


def _merge(groups: list[list[int]], conflicts: list[Conflict]) -> list[list[int]]:
    """Join the groups that conflict, in `groups` [n], and return the new ones, smallest first."""
    for agent, rival, *_ in conflicts:
        if groups[agent] is not groups[rival]:
            joined = sorted(groups[agent] + groups[rival])
            for member in joined:
                groups[member] = joined
    return sorted({groups[c.agent][0]: groups[c.agent] for c in conflicts}.values(), key=len)
