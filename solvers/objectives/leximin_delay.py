"""Leximin in time, where agents have no values or costs."""

from solvers.objectives.leximin import Leximin


class LeximinDelay(Leximin):
    """The greatest delay, then the second greatest, and so on."""

    name = "leximin_delay"
    score = "delay"
    counts_steps = True
