"""A node of a constraint tree, the order of nodes, and what the trees of one search share."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from solvers.clock import Clock
from solvers.nogoods.store import Nogood, Nogoods, as_rows
from solvers.objectives import Objective
from solvers.routes import Routes
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.distances import DistanceTables
from solvers.routing.groups import Group, Pairs
from solvers.task import Task
from solvers.windows import Windows


@dataclass(slots=True)
class Node:
    """The plans that obey `constraints`, with each agent taking from `steps` to `caps` [n] steps.

    Attributes:
        nogoods: Rows of the nogoods that hold only under these constraints.
        routes: A route for each agent that arrives by its `steps`, except for the `stale` agents.
        bound: The best steps that break no nogood, as of when `known` were shared by all nodes.
    """

    steps: np.ndarray
    caps: np.ndarray
    constraints: np.ndarray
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

    __slots__ = ("objective", "sizes", "welfare")

    def __init__(self, objective: Objective, welfare: np.ndarray, sizes: np.ndarray) -> None:
        self.objective = objective
        self.welfare = welfare
        self.sizes = sizes

    def __lt__(self, other: "Rank") -> bool:
        return self.objective.compare_sums(self.welfare, other.welfare, self.sizes) > 0


@dataclass
class Shared:
    """What all trees of one search have in common.

    Attributes:
        nogoods: Those that hold without any constraint.
        wanted: As in `floors.Search.run`.
        trouble: How often each agent was in a conflict that had to be worked on.
    """

    tables: DistanceTables
    task: Task
    windows: Windows
    clock: Clock
    cat: ConflictAvoidanceTable
    pairs: Pairs
    nogoods: Nogoods
    wanted: np.ndarray
    trouble: Counter[int] = field(default_factory=Counter)

    def group(self, node: Node, agents: list[int], relaxed: bool = False) -> Group:
        earliest = self.windows.earliest
        return Group(self.tables, agents, earliest, node.steps, node.constraints, relaxed=relaxed)
