"""Branch and cut, for a part of a hitting set on which the bound of dual ascent is too weak.

A linear program gives a better bound, but may delay an agent by half a step. If one of each pair of
A, B and C must wait, it delays all three by a half, where really two must wait. *Cuts* are extra
rows that rule out such fractions.

It saves at least 40% of the time on three hard instances of 130 agents on 32x32 maps.
"""

import numpy as np

from solvers.exact.lp.cuts import zero_half_cuts
from solvers.exact.lp.program import Program, joined, only, surpluses, unit_box
from solvers.exact.nogoods.branching import TOP, Stack
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.descent import descend, empty_bases, solve_at
from solvers.exact.nogoods.linear import linear_of
from solvers.exact.nogoods.part import WORK, Part
from solvers.model.clock import WORK_IN_PYTHON, Clock

MOST_OPTIONS = 1500
"""A basis takes memory, and a pivot time, in the square of a part's options."""

WORK_AT_ONCE = 2**20

_WORK_BEFORE_CUTS = 2**19
_ROUNDS = 4
_IDLE = 0.2
"""A cut with this much surplus at the root is dropped."""


class BranchAndCut:
    """Looks below the nodes of `stack` for covers of `part` that beat its best."""

    def __init__(self, cover: Cover, part: Part, stack: Stack, cuts: Program | None = None) -> None:
        self._cover, self._part, self._stack = cover, part, stack
        linear = linear_of(cover, part)
        if cuts is not None:
            linear = linear._replace(program=joined(linear.program, cuts))
        self._linear, self._bases = linear, empty_bases(linear)

    @property
    def cuts(self) -> Program:
        program = self._linear.program
        return only(program, np.arange(len(program.least)) >= self._linear.first_cut)

    def improve(self, until: int, clock: Clock) -> bool:
        """Whether a better cover is found before the stack is empty or the work reaches `until`."""
        part, stack = self._part, self._stack
        while stack.counts[TOP] >= 0 and (work := part.counts.item(WORK)) < until:
            pause = min(until, work + WORK_AT_ONCE)
            is_found = descend(self._cover, part, self._linear, self._bases, stack, pause)
            clock.check(WORK_IN_PYTHON + part.counts.item(WORK) - work)
            if is_found:
                return True
        return False

    def optimise(self, until: int, clock: Clock) -> None:
        """Search from the root; and if that takes long, from the root again with cuts."""
        self.restart()
        patience = min(until, self._part.counts.item(WORK) + _WORK_BEFORE_CUTS)
        while self.improve(patience, clock):
            pass
        if self._stack.counts[TOP] >= 0 and patience < until:
            self.restart()
            self.add_cuts(clock)
            while self.improve(until, clock):
                pass

    def restart(self) -> None:
        """Have only the root on the stack."""
        stack, first_option = self._stack, self._cover.first_option
        stack.taken[0], stack.cap[0] = first_option[:-1] - 1, first_option[1:] - 1
        stack.counts[TOP] = 0

    def add_cuts(self, clock: Clock) -> None:
        """Cut off the program's solution at the root, a few times over."""
        active, point = self._bases.each.active[0], self._bases.each.point[0]
        self._linear.program.least[: 2 * len(point)] = unit_box(len(point)).least
        self._bases.column_of[1:] = -1
        for _ in range(_ROUNDS):
            clock.check()
            linear, bases = self._linear, self._bases
            if not solve_at(self._part, linear, bases, 0, max(bases.column_of.item(0), 0), np.inf):
                return
            kept = surpluses(linear.program, point) < _IDLE
            kept[: linear.first_cut] = kept[active] = True
            active[:] = kept.cumsum()[active] - 1
            cuts = zero_half_cuts(linear.program, point)
            program = joined(only(linear.program, kept), cuts)
            self._linear = linear._replace(program=program)
            self._bases = bases._replace(near=np.empty(len(program.least), np.uint32))
            self._part.counts[WORK] += 4 * len(program.weight)
            if not len(cuts.least):
                return
