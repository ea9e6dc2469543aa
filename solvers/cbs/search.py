"""Fair-CBS: constraint trees for groups of agents, merged only when they meet.

Within arrival windows every objective is a sum over agents, so groups that do not interact are
solved apart: Standley's independence detection (2010).
"""

import numpy as np

from solvers.cbs.node import Shared
from solvers.cbs.constraint_tree import Tree
from solvers.clock import Clock
from solvers.nogoods.store import Nogoods
from solvers.routing.conflict_avoidance import Board
from solvers.routing.distances import Atlas
from solvers.routing.groups import Group, Pairs, cheapest_route, step_aside
from solvers.routing.mdd import NO_BANS
from solvers.task import OUT, Progress
from solvers.windows import Windows


class FairCbs:
    """The search, and the pairs of agents that it has settled on one geometry."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._pairs = Pairs(atlas)
        self._nogoods = Nogoods()

    def run(self, windows: Windows, progress: Progress, clock: Clock) -> np.ndarray:
        """See `floors.Search`."""
        steps = windows.first
        board, wanted = Board(len(steps)), np.full(len(steps), OUT)
        shared = Shared(
            self._atlas, progress.task, windows, clock, board, self._pairs, self._nogoods, wanted
        )
        groups = [[agent] for agent in range(len(steps))]
        for agent in np.flatnonzero(steps < OUT).tolist():
            lone = _lone(shared, agent, steps)
            board.place(agent, cheapest_route(lone, board, np.ones_like(steps), clock))
        while conflicts := _stubborn_conflicts(shared, steps):
            for members in _merge(groups, conflicts):
                found = Tree(shared, members).solve()
                if found is None:
                    return wanted
                steps[members] = found[members]
        progress.offer(board.routes)
        return wanted


def _lone(shared: Shared, agent: int, steps: np.ndarray) -> Group:
    return Group(shared.atlas, [agent], shared.windows.earliest, steps, NO_BANS)


def _stubborn_conflicts(shared: Shared, steps: np.ndarray) -> list[list[int]]:
    """The conflicts that remain after each agent in one has had the chance to step aside."""
    board, everyone = shared.board, np.arange(len(steps))
    for agent in sorted({agent for c in board.conflicts(everyone) for agent in c[:2]}):
        if board.conflicts(everyone[agent : agent + 1]):
            step_aside(_lone(shared, agent, steps), board, np.ones_like(steps), shared.clock)
    return board.conflicts(everyone)


def _merge(groups: list[list[int]], conflicts: list[list[int]]) -> list[list[int]]:
    """Join the groups that conflict, in `groups` [n], and return the new ones, smallest first."""
    for agent, rival, *_ in conflicts:
        if groups[agent] is not groups[rival]:
            joined = sorted(groups[agent] + groups[rival])
            for member in joined:
                groups[member] = joined
    return sorted({groups[c[0]][0]: groups[c[0]] for c in conflicts}.values(), key=len)
