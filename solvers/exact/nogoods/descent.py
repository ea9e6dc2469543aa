"""Branch and bound with a linear program at each node: slower, and with far fewer nodes."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import bare_kernel, inlined, leaf
from solvers.exact.lp.simplex import SMALL, Basis, begin, copy, minimise
from solvers.exact.nogoods.branching import (
    PRUNED,
    TIGHTENED,
    TOP,
    Stack,
    keep_if_best,
    narrow,
    split,
)
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.lagrange import price_rows, rule_out, sum_best_choices
from solvers.exact.nogoods.linear import GRAIN_SLACK, NUDGE, Linear
from solvers.exact.nogoods.part import AGENTS, BEST, BOUND, WORK, Part, propagate

_WHOLE, _UNSOLVED = -3, -4

_MOST_FLOATS = 2**21
_MULTIPLICATIONS_A_WORK = 128


class Bases(NamedTuple):
    """A `Basis` in `each` for the lowest nodes on the stack. The nodes above share the last.

    Attributes:
        column_of: The column that each basis is for, or -1 if it has not begun.
        near, prices, net: Scratch for `minimise` and `lagrange`, [rows] and twice [variables].
    """

    each: Basis
    column_of: np.ndarray
    near: np.ndarray
    prices: np.ndarray
    net: np.ndarray


def empty_bases(linear: Linear) -> Bases:
    count = linear.rises.shape[1]
    depth = min(max(_MOST_FLOATS // count**2, 1), count)
    active, (prices, point) = np.empty((depth, count), np.int64), np.empty((2, depth, count))
    each = Basis(active, prices, point, np.empty((depth, count, count)))
    near = np.empty(len(linear.program.least), np.uint32)
    return Bases(each, np.full(depth, -1), near, *np.empty((2, count)))


@inlined
def _basis(bases: Bases, node: int) -> Basis:
    each, place = bases.each, min(node, len(bases.column_of) - 1)
    return Basis(each.active[place], each.prices[place], each.point[place], each.inverse[place])


@leaf
def _hand_on(bases: Bases, node: int, heir: int) -> None:
    if max(node, heir) < len(bases.column_of) and bases.column_of[node] >= 0:
        copy(_basis(bases, node), _basis(bases, heir))
        bases.column_of[heir] = bases.column_of[node]


@bare_kernel
def solve_at(
    part: Part, linear: Linear, bases: Bases, node: int, column: int, enough: float
) -> bool:
    """`minimise` a column from a node's basis, or else from that of the node that was above it."""
    basis, costs = _basis(bases, node), linear.costs[column]
    place = min(node, len(bases.column_of) - 1)
    if bases.column_of[place] < 0:
        _hand_on(bases, place + 1, place)
    if bases.column_of[place] != column:
        begin(linear.program, basis, costs)
        bases.column_of[place] = column
    is_optimal, work = minimise(linear.program, basis, costs, enough, bases.near, bases.prices)
    part.counts[WORK] += (work + 4 * basis.inverse.size) // _MULTIPLICATIONS_A_WORK
    return is_optimal


@leaf
def _branching_option(
    part: Part, linear: Linear, point: np.ndarray, column: int, taken: np.ndarray, cap: np.ndarray
) -> int:
    """The fractional option with most at stake both in taking it and in ruling it out."""
    choice, most, costs = _WHOLE, 0.0, linear.costs[column]
    for agent in part.agents[: part.counts[AGENTS]]:
        shift, to_take, to_drop = linear.shift[agent], 0.0, 0.0
        for variable in range(taken[agent] + 1 - shift, cap[agent] + 1 - shift):
            to_drop += abs(costs[variable]) * point[variable]
        for variable in range(taken[agent] + 1 - shift, cap[agent] + 1 - shift):
            to_take += abs(costs[variable]) * (1 - point[variable])
            if abs(point[variable] - 0.5) < 0.5 - 10 * SMALL and to_take * to_drop > most:
                choice, most = variable + shift, to_take * to_drop
            to_drop -= abs(costs[variable]) * point[variable]
    return choice


@leaf
def _target(part: Part, linear: Linear, column: int) -> float:
    """The most that a better cover may lose in a column, if it ties in those before."""
    best, tie = part.sums[BEST, column], part.ties[column]
    if column < len(part.ties) - 1:
        return float(best + tie)
    if linear.grain == 0:
        return float(best - tie)
    grains = np.ceil((best - tie) / linear.grain) - 1
    return float(min(best - tie, (grains + GRAIN_SLACK) * linear.grain))


@leaf
def _relax(cover: Cover, part: Part, linear: Linear, bases: Bases, stack: Stack) -> int:
    """Bound the top node in the first column in which dual ascent left it short of the best."""
    top, net, least, column = stack.counts[TOP], bases.net, linear.program.least, 0
    taken, cap, basis = stack.taken[top], stack.cap[top], _basis(bases, top)
    # There is such a column, or `narrow` would have pruned the node.
    while part.sums[BEST, column] - part.sums[BOUND, column] <= part.ties[column]:
        column += 1
    for agent in part.agents[: part.counts[AGENTS]]:
        for option in range(cover.first_option[agent], cover.first_option[agent + 1]):
            least[option - linear.shift[agent]] = 1.0 if option <= taken[agent] else 0.0
            least[len(net) + option - linear.shift[agent]] = -1.0 if option <= cap[agent] else 0.0
    target = _target(part, linear, column)
    enough = target / linear.scale[column]
    # The program's costs are nudged and rounded, so it goes on by more than that could add.
    enough += NUDGE * (4 * len(net) + abs(enough))
    is_optimal = solve_at(part, linear, bases, top, column, enough)
    bound = price_rows(linear, basis, column, bases.prices, net)
    bound += sum_best_choices(cover, part, linear, net, taken, cap)
    if bound > target:
        return PRUNED
    changed = rule_out(cover, part, linear, net, taken, cap, target - bound)
    if not is_optimal:
        return TIGHTENED if changed else _UNSOLVED
    choice = _branching_option(part, linear, basis.point, column, taken, cap)
    return TIGHTENED if changed and choice == _WHOLE else choice


@leaf
def _keep_point(cover: Cover, part: Part, linear: Linear, point: np.ndarray, stack: Stack) -> bool:
    """Keep the whole solution of the top node's program, if it is the best cover yet."""
    top = stack.counts[TOP]
    taken, cap = stack.taken[top + 1], stack.cap[top]
    for agent in part.agents[: part.counts[AGENTS]]:
        taken[agent] = stack.taken[top, agent]
        while taken[agent] < cap[agent] and point[taken[agent] + 1 - linear.shift[agent]] > 0.5:
            taken[agent] += 1
    return propagate(cover, part, taken, cap) == 0 and keep_if_best(cover, part, taken)


@bare_kernel
def descend(
    cover: Cover, part: Part, linear: Linear, bases: Bases, stack: Stack, until: int
) -> bool:
    """Search until the stack is empty, the work reaches `until`, or a better cover is found.

    Returns whether one is. Its node is left on top.
    """
    while stack.counts[TOP] >= 0 and part.counts[WORK] < until:
        top = stack.counts[TOP]
        taken, cap, point = stack.taken[top], stack.cap[top], _basis(bases, top).point
        unmet, option = propagate(cover, part, taken, cap), PRUNED
        if unmet == 0 and keep_if_best(cover, part, taken):
            return True
        if unmet > 0:
            # With a single column, dual ascent need only name an option to fall back on.
            option = narrow(cover, part, unmet if len(part.ties) > 1 else 1, taken, cap)
        if option >= 0:
            found = _relax(cover, part, linear, bases, stack)
            if found == _WHOLE and _keep_point(cover, part, linear, point, stack):
                return True
            option = option if found in (_WHOLE, _UNSOLVED) else found
        if option == PRUNED:
            stack.counts[TOP] -= 1
        elif option != TIGHTENED:
            is_likely = point[option - linear.shift[cover.agent[option]]] > 0.5 - SMALL
            _hand_on(bases, top, top + 1)
            split(cover, part, stack, option, is_likely)
    return False
