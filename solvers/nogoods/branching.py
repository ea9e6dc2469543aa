"""The minimum-cost hitting set, by depth-first branch and bound on one part after another.

A node takes an option or rules it out. It is pruned if a lower bound on its loss (`dual_ascent`,
then `lagrange`) is no less than that of the best cover known. The invariant is that a better cover,
if there is one, lies below a node on the stack. `hitting_set` has an example.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, leaf
from solvers.nogoods.cover import Cover
from solvers.nogoods.dual_ascent import ascend, tighten
from solvers.nogoods.lagrange import PRUNED, TIGHTENED, Subgradient, relax
from solvers.nogoods.part import AGENTS, BEST, BOUND, CLAUSES, WORK, Part, gather, less, propagate

# Entries of `Stack.counts`: how many parts are done, the node on top (-1 between parts), the work
# done when this part began, how many nodes had `lagrange`, and whether any part was cut short.
DONE, TOP, BEGAN, RELAXED, CUT_SHORT = range(5)

_PLAIN_WORK = 4000
"""Most parts are settled by dual ascent in this much work."""

_ROUNDS_AT_THE_ROOT, _ROUNDS = 100, 12


class Stack(NamedTuple):
    """The open nodes, as their `taken` and `cap` [depth, n] and `prices` [depth, clauses]."""

    counts: np.ndarray
    taken: np.ndarray
    cap: np.ndarray
    prices: np.ndarray


def empty_stack(cover: Cover) -> Stack:
    depth, counts = len(cover.agent) + 1, np.zeros(5, np.int64)
    counts[TOP] = -1
    taken, cap = np.empty((2, depth, len(cover.part)), np.int64)
    return Stack(counts, taken, cap, np.empty((depth, len(cover.first_offer))))


@leaf
def _keep_if_best(cover: Cover, part: Part, taken: np.ndarray) -> None:
    sums, agents = part.sums, part.agents[: part.counts[AGENTS]]
    for column in range(len(part.ties)):
        sums[BOUND, column] = 0.0
        for agent in agents:
            if taken[agent] >= cover.first_option[agent]:
                sums[BOUND, column] += part.losses[taken[agent], column]
    if less(sums, BOUND, sums, BEST, part.ties):
        for column in range(len(part.ties)):
            sums[BEST, column] = sums[BOUND, column]
        for agent in agents:
            part.best[agent] = taken[agent]


@leaf
def _reset(cover: Cover, part: Part, stack: Stack, hint: np.ndarray) -> None:
    """Have the first node take the options up to the steps `hint` [n], and rule none out."""
    for agent in part.agents[: part.counts[AGENTS]]:
        option, last = cover.first_option[agent] - 1, cover.first_option[agent + 1] - 1
        while option < last and cover.steps[option + 1] <= hint[agent]:
            option += 1
        stack.taken[0, agent], stack.cap[0, agent] = option, last


@leaf
def _open(cover: Cover, part: Part, stack: Stack, hints: np.ndarray, steps: np.ndarray) -> None:
    """Complete each of `hints` [h, n] greedily, for a cover to beat, and put the root on top."""
    taken, cap = stack.taken[0], stack.cap[0]
    for hint in range(len(hints)):
        _reset(cover, part, stack, hints[hint])
        unmet = propagate(cover, part, taken, cap)
        while unmet > 0:
            option = ascend(cover, part, unmet, taken, cap)
            taken[cover.agent[option]] = option
            unmet = propagate(cover, part, taken, cap)
        _keep_if_best(cover, part, taken)
    _reset(cover, part, stack, steps)
    stack.counts[TOP], stack.counts[BEGAN], stack.counts[RELAXED] = 0, part.counts[WORK], 0


@leaf
def _expand(cover: Cover, part: Part, room: Subgradient, stack: Stack) -> None:
    """Prune the node on top, narrow it, or split it in two."""
    top, counts = stack.counts[TOP], stack.counts
    taken, cap, prices = stack.taken[top], stack.cap[top], stack.prices[top]
    unmet, option, takes_first = propagate(cover, part, taken, cap), PRUNED, True
    if unmet == 0:
        _keep_if_best(cover, part, taken)
    elif unmet > 0:
        option = ascend(cover, part, unmet, taken, cap)
        if not less(part.sums, BOUND, part.sums, BEST, part.ties):
            option = PRUNED
        elif tighten(part, taken, cap):
            option = TIGHTENED
        elif counts[RELAXED]:
            rounds = _ROUNDS_AT_THE_ROOT if counts[RELAXED] == 1 else _ROUNDS
            option = relax(cover, part, room, (taken, cap, prices), unmet, rounds)
            takes_first = option < 0 or room.share[option] >= 0.5
            counts[RELAXED] += 1
    if option == PRUNED:
        counts[TOP] -= 1
    elif option != TIGHTENED:
        counts[TOP] += 1
        for agent in part.agents[: part.counts[AGENTS]]:
            stack.taken[top + 1, agent], stack.cap[top + 1, agent] = taken[agent], cap[agent]
        for clause in part.unmet[: unmet if counts[RELAXED] else 0]:
            stack.prices[top + 1, clause] = prices[clause]
        stack.taken[top + takes_first, cover.agent[option]] = option
        stack.cap[top + 1 - takes_first, cover.agent[option]] = option - 1


@bare_kernel
def branch(
    cover: Cover,
    part: Part,
    room: Subgradient,
    stack: Stack,
    names: np.ndarray,
    margins: np.ndarray,
    hints: np.ndarray,
    effort: int,
    until: int,
    steps: np.ndarray,
) -> bool:
    """Raise `steps` [n] by the cheapest cover of each part in `names`. Returns whether it is done.

    A part that takes more work than `effort` is cut short, with the best cover found. Once the work
    reaches `until` it returns, and can be called again.
    """
    counts = stack.counts
    while counts[DONE] < len(names) and part.counts[WORK] < until:
        if counts[TOP] < 0:
            gather(cover, part, names[counts[DONE]], margins)
            _open(cover, part, stack, hints, steps)
        _expand(cover, part, room, stack)
        spent, has_cover = part.counts[WORK] - counts[BEGAN], part.sums[BEST, 0] < np.inf
        if counts[TOP] >= 0 and has_cover and spent > effort:
            counts[TOP], counts[CUT_SHORT] = -1, 1
        elif counts[TOP] >= 0 and has_cover and not counts[RELAXED] and spent > _PLAIN_WORK:
            # Begin again with the stronger bound, which also knows better where to split.
            _reset(cover, part, stack, steps)
            counts[TOP], counts[RELAXED] = 0, 1
            for clause in part.clauses[: part.counts[CLAUSES]]:
                stack.prices[0, clause] = 0.0
        if counts[TOP] < 0:
            counts[DONE] += 1
            for agent in part.agents[: part.counts[AGENTS]]:
                if part.best[agent] >= cover.first_option[agent]:
                    steps[agent] = cover.steps[part.best[agent]]
    return bool(counts[DONE] == len(names))
