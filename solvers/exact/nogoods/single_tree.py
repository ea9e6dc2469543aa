"""Hitting sets from one tree that outlives the arrival of new nogoods.

Near the end of a hard search, each new nogood raises the least loss by a hair, and proving that
anew is most of the time. But a node that held no cover below some *cutoff* on the loss holds none
after more nogoods. So the search stops at each cover below the cutoff, to have it routed, and goes
on from the same stack. When the stack is empty the cutoff is a proved bound. It is then raised a
little, up to the loss of the best plan, and a new round begins.

The invariant: a vector below the cutoff that breaks no nogood lies below a node on the stack.

It saves at least a third of the time on six hard instances of 130 agents on 32x32 maps.

Two agents need 2 steps each, and lose 3 and 2 a step. With a cutoff of 5, one of them must wait and
the second does. If that fails too, the search goes on to the first:

>>> import fair_mapf_env as fm
>>> from solvers.exact.nogoods.store import as_rows
>>> from solvers.model.query import Query
>>> agents = [fm.Agent((0, 0), (2, 0), 20, 3), fm.Agent((2, 0), (0, 0), 20, 2)]
>>> query = Query.of(fm.Instance(fm.Grid.from_rows(["..."]), agents))
>>> windows = Windows(query.motion.soonest, query.latest, query.optional)
>>> tree = SingleTree(Progress(query), windows, np.array([3, 3]))
>>> nogoods = [((0, 2, 3), (1, 2, 3)), ((0, 2, 3), (1, 2, 5))]
>>> [tree.next(as_rows(nogoods[:known]), Clock()).tolist() for known in (1, 2)]
[[2, 3], [3, 2]]
"""

import numpy as np

from solvers.exact.lp.program import Program
from solvers.exact.nogoods.branch_and_cut import MOST_OPTIONS, BranchAndCut
from solvers.exact.nogoods.branching import TOP, Stack, empty_stack
from solvers.exact.nogoods.cover import Cover, broken_cover
from solvers.exact.nogoods.hitting_set import UNLIMITED, Losses, settle
from solvers.exact.nogoods.linear import options_of
from solvers.exact.nogoods.part import BEST, WORK, empty_part, gather
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.routes import OUT, steps_of
from solvers.model.windows import Windows

_GROWTH = 0.03
"""The share by which the cutoff rises. After a round without a cover, it rises by twice as much."""


def _sizes(cover: Cover) -> np.ndarray:
    return np.bincount(cover.part[cover.agent], minlength=1)


def _keys(agents: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Names for options that sort as they do, and hold from one cover to the next."""
    return np.asarray(agents * 2 * OUT + steps)


class SingleTree:
    """The tree is of the part that is largest at first. The others get their best covers.

    The first cutoff is the loss of `steps` [n], which should be about the least possible.

    Attributes:
        spent: The work that the last call of `next` took.
    """

    def __init__(self, progress: Progress, windows: Windows, steps: np.ndarray) -> None:
        self._progress, self._query, self._windows = progress, progress.query, windows
        self._cutoff = self._lead(windows.first, steps) or float(self._query.costs.max()) or 1.0
        self._anchor_agent: int | None = None
        self._nodes: tuple[np.ndarray, np.ndarray] | None = None
        self._cuts: tuple[Program, np.ndarray] | None = None
        self._settled, self._clauses = windows.first, np.zeros(len(steps), np.int64)
        self.spent = 0

    def suits(self, rows: np.ndarray) -> bool:
        """Whether the loss is one number, and the nogoods in `rows` leave no part too large."""
        return self._query.is_plain_sum and 0 < _sizes(self._cover(rows)).max() <= MOST_OPTIONS

    def next(self, rows: np.ndarray, clock: Clock) -> np.ndarray | None:
        """Steps that break none of `rows`, and could beat the plan held; None if there are none.

        `rows` must begin with those of the call before.
        """
        progress, first, cover = self._progress, self._windows.first, self._cover(rows)
        rival = None if progress.routes is None else steps_of(progress.routes)
        growth, self.spent = _GROWTH, 0
        while cover.possible:
            is_last = rival is not None and self._lead(first, rival) <= self._cutoff
            steps = self._search(cover, rival if is_last else None, clock)
            if steps is not None and progress.could_gain(steps):
                return steps
            if steps is not None:
                rival = steps  # It ties the plan, and only rounding made it look better.
            elif is_last:
                break
            else:
                progress.limit(float(self._query.scores(first).sum()) - self._cutoff)
                self._cutoff, growth = self._cutoff * (1 + growth), 2 * growth
        return None

    def _cover(self, rows: np.ndarray) -> Cover:
        windows = self._windows
        return broken_cover(rows, windows.earliest, windows.latest, windows.first, windows.caps)

    def _lead(self, one: np.ndarray, other: np.ndarray) -> float:
        """How much more `one` scores. Agents with equal steps add no rounding."""
        return float((self._query.scores(one) - self._query.scores(other)).sum())

    def _search(self, cover: Cover, rival: np.ndarray | None, clock: Clock) -> np.ndarray | None:
        """Go on to the round's next vector that beats `rival`, or without one the cutoff."""
        first, stack = self._windows.first, empty_stack(cover)
        if self._anchor_agent is None:
            self._anchor_agent = int(_sizes(cover).argmax())
        name = cover.part.item(self._anchor_agent)
        steps = self._settle_others(cover, name, clock)
        losses, margins = Losses(cover, self._query, first).of()
        part = empty_part(cover, losses)
        gather(cover, part, name, margins)
        part.sums[BEST] = (
            self._cutoff - self._lead(first, steps) if rival is None else self._lead(steps, rival)
        )
        keys = _keys(cover.agent, cover.steps)[options_of(cover, part)]
        search = BranchAndCut(cover, part, stack, self._cuts_for(keys))
        if self._nodes is None:
            search.restart()
            search.add_cuts(clock)
            self._cuts = search.cuts, keys
        else:
            _load(cover, stack, *self._nodes)
        is_found, inside = search.improve(UNLIMITED, clock), cover.part == name
        self.spent += part.counts.item(WORK)
        self._nodes = _saved(cover, stack, inside) if is_found else None
        if not is_found:
            return None
        delayed = inside & (part.best >= cover.first_option[:-1])
        steps[delayed] = cover.steps[part.best[delayed]]
        return steps

    def _settle_others(self, cover: Cover, name: int, clock: Clock) -> np.ndarray:
        """The best covers of the other parts. One that has no new clause keeps the cover it had."""
        first, part_of = self._windows.first, cover.part[cover.agent]
        clauses = np.bincount(part_of[cover.offers[cover.first_offer[:-1]]], minlength=len(first))
        clauses[name] = 0
        is_kept = (clauses == self._clauses) & (clauses > 0)
        steps = np.where(is_kept[cover.part], self._settled, first)
        names = np.flatnonzero(~is_kept & (clauses > 0))
        self.spent += settle(cover, names, self._query, steps, clock)[1]
        self._settled, self._clauses = steps.copy(), clauses
        return steps

    def _cuts_for(self, keys: np.ndarray) -> Program | None:
        """The cuts last found, with their variables numbered as in `keys`."""
        if self._cuts is None:
            return None
        cuts, old = self._cuts
        return cuts._replace(variable=np.searchsorted(keys, old)[cuts.variable])


def _saved(cover: Cover, stack: Stack, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The open nodes as least and most steps [depth, n]. Agents not `inside` are free."""
    depth, padded = stack.counts.item(TOP) + 1, np.append(cover.steps, 0)
    taken = np.where(inside, stack.taken[:depth], -1)
    ruled_out = np.where(inside, stack.cap[:depth] + 1, len(cover.steps))
    least = np.where(taken >= cover.first_option[:-1], padded[taken], 0)
    return least, np.where(ruled_out < cover.first_option[1:], padded[ruled_out] - 1, OUT)


def _load(cover: Cover, stack: Stack, least: np.ndarray, most: np.ndarray) -> None:
    keys, agents = _keys(cover.agent, cover.steps), np.arange(len(cover.part))
    stack.taken[: len(least)] = np.searchsorted(keys, _keys(agents, least), "right") - 1
    stack.cap[: len(least)] = np.searchsorted(keys, _keys(agents, most), "right") - 1
    stack.counts[TOP] = len(least) - 1
