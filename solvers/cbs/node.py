"""A node of a constraint tree, the order of nodes, and what the trees of one search share."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from solvers.clock import Clock
from solvers.nogoods.store import Nogood, Nogoods, as_rows
from solvers.objectives import Objective
from solvers.routing.conflict_avoidance import Board
from solvers.routing.distances import Atlas
from solvers.routing.groups import Group, Pairs
from solvers.task import Routes, Task
from solvers.windows import Windows


@dataclass(slots=True)
class Node:
    """The plans that obey `bans` and in which each agent takes from `steps` to `caps` [n] steps.

    Attributes:
        nogoods: Rows of the nogoods that hold only under these bans.
        routes: A route for each agent that arrives by its `steps`, except for the `stale` agents.
        bound: The best steps that break no nogood, as of when `known` were shared by all nodes.
    """

    steps: np.ndarray
    caps: np.ndarray
    bans: np.ndarray
    nogoods: np.ndarray
    routes: Routes
    stale: tuple[int, ...]
    bound: np.ndarray
    known: int = -1
    n_conflicts: int = 0

    def add(self, nogood: Nogood) -> None:
        self.nogoods, self.known = np.concatenate((self.nogoods, as_rows([nogood]))), -1


class Rank:
    """Sorts welfare vectors with the best first. Equal vectors should share one, to sort fast."""

    __slots__ = ("objective", "welfare")

    def __init__(self, objective: Objective, welfare: np.ndarray) -> None:
        self.objective = objective
        self.welfare = welfare

    def __lt__(self, other: "Rank") -> bool:
        return self.objective.sums_higher(self.welfare, other.welfare)


@dataclass
class Shared:
    """What all trees of one search have in common.

    Attributes:
        nogoods: Those that hold without any ban.
        wanted: As in `floors.Search.run`.
        trouble: How often each agent was in a conflict that had to be worked on.
    """

    atlas: Atlas
    task: Task
    windows: Windows
    clock: Clock
    board: Board
    pairs: Pairs
    nogoods: Nogoods
    wanted: np.ndarray
    trouble: Counter[int] = field(default_factory=Counter)

    def group(self, node: Node, agents: list[int], relaxed: bool = False) -> Group:
        earliest = self.windows.earliest
        return Group(self.atlas, agents, earliest, node.steps, node.bans, relaxed=relaxed)
