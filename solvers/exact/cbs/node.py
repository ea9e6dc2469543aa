"""A node of a constraint tree, and what the trees of one search share."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.never import NeverProver
from solvers.exact.nogoods.store import Nogood, Nogoods, as_rows
from solvers.model.clock import Clock
from solvers.model.query import Query
from solvers.model.routes import Routes
from solvers.model.windows import Windows
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.mdd.groups import Group, Pairs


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


@dataclass
class Shared:
    """What all trees of one search have in common.

    Attributes:
        nogoods: Those that hold without any constraint.
        trouble: How often each agent was in a conflict that had to be worked on.
    """

    tables: DistanceTables
    relaxation: Relaxation
    clock: Clock
    cat: ConflictAvoidanceTable
    pairs: Pairs
    never_prover: NeverProver
    nogoods: Nogoods
    trouble: Counter[int] = field(default_factory=Counter)

    @property
    def query(self) -> Query:
        return self.relaxation.query

    @property
    def windows(self) -> Windows:
        return self.relaxation.windows

    def keep(self, nogood: Nogood, node: Node | None = None) -> None:
        """Add a nogood to the `node` whose constraints it needs, or else share it with all."""
        keeper = node if node is not None and len(node.constraints) else self.nogoods
        keeper.add(self.never_prover.strengthen(nogood, self.clock))

    def group(self, node: Node, agents: list[int], relaxed: bool = False) -> Group:
        return Group(
            self.tables,
            agents,
            earliest=self.windows.earliest,
            latest=node.steps,
            constraints=node.constraints,
            relaxed=relaxed,
            clock=self.clock,
        )
