"""Fair-CBS: constraint trees for groups of agents, merged only when they meet.

Within arrival windows every objective is a sum over agents, so groups that do not interact are
solved apart: Standley's independence detection (2010).
"""

from itertools import chain

import numpy as np

from solvers.exact.cbs.constraint_tree import ConstraintTree
from solvers.exact.cbs.node import Shared
from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.direct import direct_routes
from solvers.exact.never import NeverProver
from solvers.exact.nogoods.store import Nogoods
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.progress import Progress
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.mdd.groups import Group, Pairs, cheapest_route, step_aside


class FairCbs:
    """The search, and the pairs of agents that it has settled on one geometry."""

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self._tables = tables
        self._direct = direct_routes(motion)
        self._pairs = Pairs(tables)
        self._never_prover = NeverProver(motion, tables)
        self._nogoods = Nogoods()

    @property
    def entangled(self) -> set[int]:
        return set(range(len(self._direct)))

    def run(self, relaxation: Relaxation, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        steps, cat = relaxation.windows.first, ConflictAvoidanceTable(self._tables)
        shared = Shared(
            self._tables, relaxation, clock, cat, self._pairs, self._never_prover, self._nogoods
        )
        for agent in np.flatnonzero(steps == self._tables.soonest).tolist():
            cat.place(agent, self._direct[agent])
        for agent in np.flatnonzero(steps < cat.steps).tolist():
            lone = _lone(shared, agent, steps)
            cat.place(agent, cheapest_route(lone, cat, np.ones_like(steps)))
        # A queue is solved as one from the start, as is an agent that reserved traffic holds up.
        groups, held_up = [[agent] for agent in range(len(steps))], (cat.steps > steps).nonzero()[0]
        meetings = [q.agents.tolist() for q in relaxation.queues] + held_up[:, None].tolist()
        while meetings := meetings or _remaining_conflicts(shared, steps):
            for members in _merge(groups, meetings):
                found = ConstraintTree(shared, members).solve()
                if found is None:
                    return relaxation.wanted
                steps[members] = found[members]
            meetings = []
        progress.offer(cat.routes)
        return relaxation.wanted


def _lone(shared: Shared, agent: int, steps: np.ndarray) -> Group:
    return Group(shared.tables, [agent], shared.windows.earliest, steps, clock=shared.clock)


def _remaining_conflicts(shared: Shared, steps: np.ndarray) -> list[list[int]]:
    """The pairs that still conflict after each has tried another route of the same cost."""
    cat, everyone = shared.cat, np.arange(len(steps))
    for agent in sorted({agent for c in cat.conflicts(everyone) for agent in (c.agent, c.rival)}):
        shared.clock.check()
        if cat.conflicts(everyone[agent : agent + 1]):
            step_aside(_lone(shared, agent, steps), cat, np.ones_like(steps))
    return [[conflict.agent, conflict.rival] for conflict in cat.conflicts(everyone)]


def _merge(groups: list[list[int]], meetings: list[list[int]]) -> list[list[int]]:
    """Join the `groups` [n] of the agents in each meeting. Returns the new ones, smallest first."""
    for agents in meetings:
        parts = {groups[agent][0]: groups[agent] for agent in agents}
        if len(parts) > 1:
            joined = sorted(chain.from_iterable(parts.values()))
            for member in joined:
                groups[member] = joined
    return sorted({groups[a[0]][0]: groups[a[0]] for a in meetings}.values(), key=len)
