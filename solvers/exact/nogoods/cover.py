"""The nogoods that a step vector breaks, as a covering problem."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.routes import OUT


class Cover(NamedTuple):
    """Take options so that every clause has one.

    An option delays `agent[o]` to `steps[o]`. Agent i's options are
    `first_option[i]:first_option[i + 1]`, in rising order, and taking one takes those before it.
    Clause c offers `offers[first_offer[c]:first_offer[c + 1]]`. It is `possible` if no
    clause is empty. `wanted` [n] is the least steps past its window that a clause asks of each
    agent, or OUT. Agents that a chain of clauses ties together have one `part` [n], named by the
    lowest of them.
    """

    agent: np.ndarray
    steps: np.ndarray
    first_option: np.ndarray
    first_offer: np.ndarray
    offers: np.ndarray
    possible: bool
    wanted: np.ndarray
    part: np.ndarray


@leaf
def _label_parts(cover: Cover) -> None:
    """Give each agent the lowest agent that a chain of clauses ties it to.

    SciPy's `connected_components` cannot be called from a kernel, and takes 0.25 s to import.
    """
    parts = cover.part
    for agent in range(len(parts)):
        parts[agent] = agent
    changed = True
    while changed:
        changed = False
        for clause in range(len(cover.first_offer) - 1):
            for offer in range(cover.first_offer[clause] + 1, cover.first_offer[clause + 1]):
                one, other = cover.agent[cover.offers[offer - 1]], cover.agent[cover.offers[offer]]
                if parts[one] != parts[other]:
                    parts[one] = parts[other] = parts[min(parts[one], parts[other])]
                    changed = True


@leaf
def _select(
    rows: np.ndarray,
    earliest: np.ndarray,
    latest: np.ndarray,
    steps: np.ndarray,
    caps: np.ndarray,
    ways: np.ndarray,
    first_offer: np.ndarray,
    wanted: np.ndarray,
) -> int:
    """List in `ways` the (agent, steps) that escape each broken nogood. Returns the count of
    those nogoods, or -1 if one has no escape; `wanted` then speaks of that one alone."""
    clauses = used = begins = first_offer[0] = 0
    broken = True
    for row in range(len(rows)):
        agent = rows[row, 1]
        broken &= rows[row, 2] <= earliest[agent] and steps[agent] < rows[row, 3]
        if not rows[row, 0]:
            continue
        if not broken:
            begins, broken = row + 1, True
            continue
        for member in range(begins, row + 1):
            agent, later = rows[member, 1], rows[member, 3]
            if later > latest[agent]:
                wanted[agent] = min(wanted[agent], later)
                later = OUT
            if later <= caps[agent]:
                ways[used, 0], ways[used, 1] = agent, later
                used += 1
        if used == first_offer[clauses]:
            for agent in range(len(wanted)):
                wanted[agent] = OUT
            for member in range(begins, row + 1):
                if rows[member, 3] > latest[rows[member, 1]]:
                    wanted[rows[member, 1]] = rows[member, 3]
            return -1
        clauses, begins = clauses + 1, row + 1
        first_offer[clauses] = used
    return clauses


@kernel
def broken_cover(
    rows: np.ndarray, earliest: np.ndarray, latest: np.ndarray, steps: np.ndarray, caps: np.ndarray
) -> Cover:
    """The ways, up to `caps` [n], to escape the nogoods in `rows` that `steps` [n] breaks."""
    count = len(steps)
    ways = np.empty((len(rows), 2), np.int64)
    first_offer, wanted = np.empty(len(rows) + 1, np.int64), np.empty(count, np.int64)
    first_option, least = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    parts = np.empty(count, np.int64)
    for agent in range(count):
        wanted[agent], least[agent] = OUT, -1
    clauses = _select(rows, earliest, latest, steps, caps, ways, first_offer, wanted)
    used = first_offer[max(clauses, 0)]
    # Each agent's distinct ways are threaded into a list in rising order, and then numbered.
    greater, offers = np.empty(used, np.int64), np.empty(used, np.int64)
    for way in range(used):
        before, after = -1, least[ways[way, 0]]
        while after >= 0 and ways[after, 1] < ways[way, 1]:
            before, after = after, greater[after]
        if after >= 0 and ways[after, 1] == ways[way, 1]:
            offers[way] = after
            continue
        greater[way], offers[way] = after, way
        if before < 0:
            least[ways[way, 0]] = way
        else:
            greater[before] = way
    owner, later = np.empty(used, np.int64), np.empty(used, np.int64)
    options, number = 0, np.empty(used, np.int64)
    for agent in range(count):
        first_option[agent], way = options, least[agent]
        while way >= 0:
            owner[options], later[options], number[way] = agent, ways[way, 1], options
            options, way = options + 1, greater[way]
    for way in range(used):
        offers[way] = number[offers[way]]
    first_option[count] = options
    first_offer = first_offer[: max(clauses, 0) + 1]
    owner, later = owner[:options], later[:options]
    cover = Cover(owner, later, first_option, first_offer, offers, clauses >= 0, wanted, parts)
    _label_parts(cover)
    return cover
