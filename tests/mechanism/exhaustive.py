"""The mechanisms again, by their definitions: exhaustive search, in exact fractions."""

import math
from fractions import Fraction
from itertools import pairwise

from tests import oracle


def rank(objective, welfare):
    if objective == "proportional":
        positive = [w for w in welfare if w > 0]
        return len(positive), math.prod(positive), sum(welfare)
    if objective == "leximin":
        return sorted(welfare)
    return (min(welfare), sum(welfare)) if objective == "max_min" else sum(welfare)


def minimal(vectors):
    """Those that cannot be bettered with the same agents served."""

    def beats(one, other):
        pairs = zip(one, other, strict=True)
        return all(a == b or (None not in (a, b) and a < b) for a, b in pairs)

    kept = []
    for steps in sorted(vectors, key=lambda v: sum(k or 0 for k in v)):
        if not any(beats(other, steps) for other in kept):
            kept.append(steps)
    return kept


class Exhaustive:
    """Every plan of a tiny instance, as its steps from each release, with None for left out."""

    def __init__(self, instance):
        self.instance = instance
        self.values = [oracle.typed(value) for value in instance.values]
        self.costs = [oracle.typed(cost) for cost in instance.step_costs]
        self.arrivals = minimal(oracle.all_steps(instance))
        self.plans = [self.from_release(arrivals) for arrivals in self.arrivals]

    def from_release(self, arrivals):
        trips = zip(arrivals, self.instance.agents, strict=True)
        return tuple(None if k is None else k - agent.release for k, agent in trips)

    def optima(self, objective, opt_out, agent=None, bid=None):
        """The best plans if all tell the truth, except that `agent` bids `bid`."""
        bids = [bid if i == agent else cost for i, cost in enumerate(self.costs)]
        ranks = {}
        for steps in self.plans:
            if opt_out or None not in steps:
                facts = zip(self.values, bids, steps, strict=True)
                served = [None if k is None else u - b * k for u, b, k in facts]
                if not opt_out or all(w is None or w > 0 for w in served):
                    ranks[steps] = rank(objective, [w or 0 for w in served])
        best = max(ranks.values(), default=None)
        return [steps for steps, each in ranks.items() if each == best]


def payment_by_definition(name, pieces, value, bid, steps):
    """`pieces` are (first bid, last bid, steps or None) of the agent's curve."""

    def integral(low, high):
        return sum(k * max(min(end, high) - max(begin, low), 0) for begin, end, k in pieces if k)

    if steps is None or name == "none":
        return 0
    if name == "myerson":
        return value - bid * steps - integral(bid, math.inf)
    if name == "clarke":
        return integral(0, bid) - bid * steps
    begins = [begin for begin, end, k in pieces if k == steps and begin <= bid <= end]
    return min(begins, default=bid) * steps


def pieces_of(curve, left_out):
    """A curve's pieces, with each breakpoint as the nearest fraction of a few digits."""
    ends = [Fraction(bid).limit_denominator(10**7) for bid in curve.breakpoints.tolist()]
    heights = [None if k == left_out else k for k in curve.steps.tolist()]
    spans = zip(pairwise([0, *ends, math.inf]), heights, strict=True)
    return [(begin, end, k) for (begin, end), k in spans if begin < end]
