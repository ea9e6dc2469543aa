"""A node of the constraint tree, and the order in which nodes are expanded."""

from dataclasses import dataclass

import numpy as np

from solvers.objectives import Objective
from solvers.task import Routes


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


class Rank:
    """Sorts welfare vectors with the best first. Equal vectors should share one, to sort fast."""

    __slots__ = ("objective", "welfare")

    def __init__(self, objective: Objective, welfare: np.ndarray) -> None:
        self.objective = objective
        self.welfare = welfare

    def __lt__(self, other: "Rank") -> bool:
        return self.objective.sums_higher(self.welfare, other.welfare)
