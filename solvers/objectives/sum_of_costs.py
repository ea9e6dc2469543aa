"""The sum of costs, or flowtime: the usual objective of MAPF."""

from solvers.objectives.welfare import Welfare


class SumOfCosts(Welfare):
    """The sum of the times from release to arrival."""

    name = "sum_of_costs"
    score = "travel"
    counts_steps = True
