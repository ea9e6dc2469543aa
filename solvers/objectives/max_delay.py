"""Max-min fairness in time, where agents have no values or costs."""

from solvers.objectives.max_min import MaxMin


class MaxDelay(MaxMin):
    """The greatest delay, then the sum of the delays."""

    name = "max_delay"
    score = "delay"
    counts_steps = True
