"""The minimum-cost hitting set, by depth-first branch and bound on one part after another.

A node takes an option or rules it out. It is pruned if a lower bound on its loss (`dual_ascent`) is
no less than that of the best cover known. The invariant is that a better cover, if there is one,
lies below a node on the stack. `hitting_set` has an example.

With linear programs alone, 50 agents on 32x32 maps take 2.4 times as long to solve (12 instances).
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, leaf
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.dual_ascent import ascend, tighten
from solvers.exact.nogoods.part import AGENTS, BEST, BOUND, WORK, Part, gather, less, propagate

# Entries of `Stack.counts`: how many parts are done, whether the next is open, the node on top,
# the work done when this part was opened, whether it has stalled, and whether any was given up.
DONE, IS_OPEN, TOP, BEGAN, HAS_STALLED, GAVE_UP = range(6)

# What a node can come to, other than an option to split on; and what `branch` returns.
PRUNED, TIGHTENED = -1, -2
FINISHED, PAUSED, STALLED = range(3)

_PLAIN_WORK = 2**14
"""Most parts are settled by dual ascent in this much work."""


class Stack(NamedTuple):
    """The open nodes, as their `taken` and `cap` [depth, n]."""

    counts: np.ndarray
    taken: np.ndarray
    cap: np.ndarray


def empty_stack(cover: Cover) -> Stack:
    nodes = np.empty((2, len(cover.agent) + 2, len(cover.part)), np.int64)
    return Stack(np.zeros(6, np.int64), nodes[0], nodes[1])


@leaf
def keep_if_best(cover: Cover, part: Part, taken: np.ndarray) -> bool:
    sums, agents = part.sums, part.agents[: part.counts[AGENTS]]
    for column in range(len(part.ties)):
        sums[BOUND, column] = 0.0
        for agent in agents:
            if taken[agent] >= cover.first_option[agent]:
                sums[BOUND, column] += part.losses[taken[agent], column]
    if not less(sums, BOUND, sums, BEST, part.ties):
        return False
    for column in range(len(part.ties)):
        sums[BEST, column] = sums[BOUND, column]
    for agent in agents:
        part.best[agent] = taken[agent]
    return True


@leaf
def narrow(cover: Cover, part: Part, unmet: int, taken: np.ndarray, cap: np.ndarray) -> int:
    """Bound a node by pricing the first `unmet` of its clauses. Returns what it comes to."""
    option = ascend(cover, part, unmet, taken, cap)
    if not less(part.sums, BOUND, part.sums, BEST, part.ties):
        return PRUNED
    return TIGHTENED if tighten(part, taken, cap) else option


@leaf
def split(cover: Cover, part: Part, stack: Stack, option: int, takes_first: bool) -> None:
    """Make the top node two: one takes the option, and one rules it out."""
    top, owner = stack.counts[TOP], cover.agent[option]
    for agent in part.agents[: part.counts[AGENTS]]:
        stack.taken[top + 1, agent] = stack.taken[top, agent]
        stack.cap[top + 1, agent] = stack.cap[top, agent]
    stack.taken[top + takes_first, owner] = option
    stack.cap[top + 1 - takes_first, owner] = option - 1
    stack.counts[TOP] += 1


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
    taken, cap, counts = stack.taken[0], stack.cap[0], stack.counts
    for hint in range(len(hints)):
        _reset(cover, part, stack, hints[hint])
        unmet = propagate(cover, part, taken, cap)
        while unmet > 0:
            option = ascend(cover, part, unmet, taken, cap)
            taken[cover.agent[option]] = option
            unmet = propagate(cover, part, taken, cap)
        keep_if_best(cover, part, taken)
    _reset(cover, part, stack, steps)
    counts[IS_OPEN], counts[TOP], counts[BEGAN], counts[HAS_STALLED] = 1, 0, part.counts[WORK], 0


@leaf
def _expand(cover: Cover, part: Part, stack: Stack) -> None:
    """Prune the node on top, narrow it, or split it in two."""
    taken, cap = stack.taken[stack.counts[TOP]], stack.cap[stack.counts[TOP]]
    unmet = propagate(cover, part, taken, cap)
    if unmet == 0:
        keep_if_best(cover, part, taken)
    option = narrow(cover, part, unmet, taken, cap) if unmet > 0 else PRUNED
    if option == PRUNED:
        stack.counts[TOP] -= 1
    elif option != TIGHTENED:
        split(cover, part, stack, option, True)


@bare_kernel
def branch(
    cover: Cover,
    part: Part,
    stack: Stack,
    names: np.ndarray,
    margins: np.ndarray,
    hints: np.ndarray,
    effort: int,
    until: int,
    steps: np.ndarray,
) -> int:
    """Raise `steps` [n] by the cheapest cover of each part in `names`, and return FINISHED.

    A part that takes more work than `effort` is given up, with the best cover found. It is PAUSED
    when the work reaches `until`, and STALLED once for each part that could use a stronger bound.
    It can then be called again.
    """
    counts = stack.counts
    while counts[DONE] < len(names):
        if not counts[IS_OPEN]:
            gather(cover, part, names[counts[DONE]], margins)
            _open(cover, part, stack, hints, steps)
        while counts[TOP] >= 0:
            spent = part.counts[WORK] - counts[BEGAN] if part.sums[BEST, 0] < np.inf else 0
            if spent > effort:
                counts[GAVE_UP] = 1
                break
            if spent > _PLAIN_WORK and not counts[HAS_STALLED]:
                counts[HAS_STALLED] = 1
                return STALLED
            if part.counts[WORK] >= until:
                return PAUSED
            _expand(cover, part, stack)
        counts[DONE], counts[IS_OPEN] = counts[DONE] + 1, 0
        for agent in part.agents[: part.counts[AGENTS]]:
            if part.best[agent] >= cover.first_option[agent]:
                steps[agent] = cover.steps[part.best[agent]]
    return FINISHED
