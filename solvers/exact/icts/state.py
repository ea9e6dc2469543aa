"""All that Fair-ICTS's kernels know about one motion."""

from typing import NamedTuple

from solvers.exact.icts.facts import Facts
from solvers.exact.icts.search_tree import SearchTree
from solvers.exact.icts.trips import Trips
from solvers.exact.icts.visits import HeldRoutes
from solvers.exact.sat.formula import Formula


class State(NamedTuple):
    """The request, the routes held, the formula with what it says, and room for one search."""

    trips: Trips
    visits: HeldRoutes
    facts: Facts
    formula: Formula
    tree: SearchTree
