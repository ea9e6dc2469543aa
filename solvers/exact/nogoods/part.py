"""One independent part of a cover, as branch and bound works on it.

At a node of that search each agent has `taken` its options up to one, and has none left past its
`cap`. Both are [n], and hold an option's number, or one less than the agent's first for none.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, inlined, leaf
from solvers.exact.nogoods.cover import Cover

# Entries of `Part.counts`.
AGENTS, CLAUSES, WORK = range(3)
# Rows of `Part.sums`: the least loss known, a lower bound, and scratch.
BEST, BOUND, PRICE, DEAREST = range(4)


class Part(NamedTuple):
    """A part's `agents` and `clauses`, as many as `counts` says, and room to bound its loss.

    Attributes:
        losses: What each option costs [options, columns], compared from the left.
        ties: Two sums of losses tie in a column if they are this close [columns].
        best: The `taken` of the least loss known.
        unmet: The clauses that the present node has yet to meet.
        slack: Each option's loss, less the prices that it has paid [options, columns].
    """

    counts: np.ndarray
    agents: np.ndarray
    clauses: np.ndarray
    losses: np.ndarray
    ties: np.ndarray
    best: np.ndarray
    unmet: np.ndarray
    slack: np.ndarray
    sums: np.ndarray


def empty_part(cover: Cover, losses: np.ndarray) -> Part:
    # Unpacking the rows of one array is slower than making each.
    agents, best = np.empty_like(cover.part), np.empty_like(cover.part)
    clauses, unmet = np.empty_like(cover.first_offer), np.empty_like(cover.first_offer)
    ties, sums = np.empty(losses.shape[1]), np.empty((4, losses.shape[1]))
    counts = np.zeros(3, np.int64)
    return Part(counts, agents, clauses, losses, ties, best, unmet, np.empty_like(losses), sums)


@bare_kernel
def gather(cover: Cover, part: Part, name: int, margins: np.ndarray) -> None:
    """Make `part` the one of that name. Its losses may be off by `margins` [options, columns]."""
    agents = clauses = 0
    for agent in range(name, len(cover.part)):
        part.agents[agents], part.best[agent] = agent, -1
        agents += int(cover.part[agent] == name)
    for clause in range(len(cover.first_offer) - 1):
        part.clauses[clauses] = clause
        clauses += int(cover.part[cover.agent[cover.offers[cover.first_offer[clause]]]] == name)
    part.counts[AGENTS], part.counts[CLAUSES] = agents, clauses
    for column in range(len(part.ties)):
        part.ties[column], part.sums[BEST, column] = 0.0, np.inf
        for agent in part.agents[:agents]:
            widest = 0.0
            for option in range(cover.first_option[agent], cover.first_option[agent + 1]):
                widest = max(widest, margins[option, column])
            part.ties[column] += widest


@inlined
def less(one: np.ndarray, row: int, other: np.ndarray, other_row: int, ties: np.ndarray) -> bool:
    """Whether a row of `one` is a smaller loss than a row of `other`."""
    for column in range(len(ties)):
        gap = one[row, column] - other[other_row, column]
        if abs(gap) > ties[column]:
            return gap < 0
    return False


@leaf
def propagate(cover: Cover, part: Part, taken: np.ndarray, cap: np.ndarray) -> int:
    """Take every option that is a clause's last. Returns how many clauses are unmet, or -1."""
    count = part.counts[CLAUSES]
    for place in range(count):
        part.unmet[place] = part.clauses[place]
    changed = True
    while changed:
        changed, kept = False, 0
        part.counts[WORK] += count
        for place in range(count):
            clause = part.unmet[place]
            left = last = 0
            for offer in range(cover.first_offer[clause], cover.first_offer[clause + 1]):
                option = cover.offers[offer]
                if option <= taken[cover.agent[option]]:
                    left = -1
                    break
                if option <= cap[cover.agent[option]]:
                    left, last = left + 1, option
            if left == 0:
                return -1
            if left == 1:
                taken[cover.agent[last]], changed = last, True
            elif left > 1:
                part.unmet[kept] = clause
                kept += 1
        count = kept
    return count
