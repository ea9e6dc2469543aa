"""All that Fair-ICTS's kernels know about one motion."""

from typing import NamedTuple

from solvers.icts.facts import Facts
from solvers.icts.search_tree import SearchTree
from solvers.icts.trips import Trips
from solvers.icts.visits import HeldRoutes
from solvers.sat.formula import Formula


class State(NamedTuple):
    """The request, the routes held, the formula with what it says, and room for one search."""

    trips: Trips
    visits: HeldRoutes
    facts: Facts
    formula: Formula
    tree: SearchTree
