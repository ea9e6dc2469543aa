"""The makespan: how soon everybody can have arrived."""

from solvers.objectives.max_min import MaxMin


class Makespan(MaxMin):
    """The last arrival, then the sum of the arrival times."""

    name = "makespan"
    score = "steps"
    counts_steps = True
