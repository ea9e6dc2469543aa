"""The best way to give a queue's agents their turns, for any objective.

A queue's agents pass one vertex, and a *turn* is a time at which one does. Nobody gains if the
vertex stands idle, so the times are those of first come, first served. Who gets which turn
is an assignment problem, solved by shortest augmenting paths (Jonker and Volgenant 1987). That
needs only to add, subtract and compare costs, so a cost may be a row of the objective's terms,
compared from the left.

SciPy's solver takes only one number as a cost, cannot be interrupted, and takes 0.5 s to import.
"""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import merge_ties
from fair_mapf_env.support.jit import kernel, leaf
from solvers.exact.counting.queues import Queue, first_come_turns
from solvers.model.clock import Clock, OutOfRoom
from solvers.model.query import Query
from solvers.model.routes import OUT
from solvers.objectives import Leximin, Welfare

_MOST_ENTRIES, _MOST_SCORES, _ENTRIES_AT_ONCE = 2**24, 2**21, 2**17
_MOST_WORK_AT_ONCE = 2**30
_NONE = -1
_MARGINS_ON_A_PATH = 4

Clip = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Given agents and their arrivals, it returns those with OUT for any that is past its window."""


def dearest_first(
    query: Query, queue: Queue, least: np.ndarray, latest: np.ndarray
) -> np.ndarray | None:
    """`best_turns` without a table, for a sum of scores; None if that is not sure to be the best.

    If no turn is too late for anybody and nobody goes round, each turn is best given to the agent
    with the dearest steps of those that are ready: trading with a cheaper one could only lose.
    """
    agents, turns = queue.agents, first_come_turns(queue.ready)
    is_free = (turns[-1] + queue.onward <= np.minimum(latest[agents], queue.detour)).all()
    if not is_free or type(query.objective).terms is not Welfare.terms:
        return None
    rates = query.costs if query.weights is None else query.costs * query.weights
    keys, arrivals = (-merge_ties(rates[agents], 0.0)).tolist(), queue.onward.copy()
    waiting: list[tuple[float, int]] = []
    n_ready = np.searchsorted(queue.ready, turns, "right").tolist()
    for turn, newcomers in zip(turns.tolist(), pairwise([0, *n_ready]), strict=True):
        for member in range(*newcomers):
            heapq.heappush(waiting, (keys[member], member))
        arrivals[heapq.heappop(waiting)[1]] += turn
    return arrivals if (arrivals >= least[agents]).all() else None


def best_turns(
    query: Query, queue: Queue, least: np.ndarray, caps: np.ndarray, clip: Clip, clock: Clock
) -> np.ndarray:
    """The best arrival [m], from `least` to `caps` [n], of each agent of a queue.

    They must be in order of `ready`, and have some such choice. Among equals it is nearest to first
    come, first served, which takes the least overtaking.
    """
    count, turns = len(queue.agents), first_come_turns(queue.ready)

    def arrivals_of(members: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """One that goes round lets its turn pass unused; a turn of no use at all gives OUT."""
        through = np.where(turns >= queue.ready[members], turns + queue.onward[members], OUT)
        agents = queue.agents[members]
        return clip(agents, np.maximum(np.minimum(through, queue.detour[members]), least[agents]))

    costs = _tabulate(query, queue.agents, lambda rows: arrivals_of(rows, turns), caps, clock)
    prices, holder = np.zeros((count, len(costs.ties))), np.full(count, _NONE)
    for row in range(count):
        clock.check()
        _augment(costs, prices, holder, row)
    return arrivals_of(np.arange(count), turns[np.argsort(holder)])


def _tabulate(
    query: Query,
    agents: np.ndarray,
    arrivals_of: Callable[[np.ndarray], np.ndarray],
    caps: np.ndarray,
    clock: Clock,
) -> "_Costs":
    """What each of `agents` [m] gains by each turn, in blocks so as to heed the clock."""
    count = len(agents)
    if count**2 > _MOST_ENTRIES:
        raise OutOfRoom
    kind, found, sizes = np.full((count, count), _NONE, np.int32), np.empty(0), np.empty(0)
    blocks = np.array_split(np.arange(count), 1 + count**2 // _ENTRIES_AT_ONCE)
    for rows in blocks:
        clock.check()
        arrivals = arrivals_of(rows[:, None])
        row, turn = allowed = (arrivals <= caps[agents[rows], None]).nonzero()
        owners = agents[rows[row]]
        new, new_sizes, kinds = _distinct(
            query.scores(arrivals[allowed], owners), query.sizes[owners]
        )
        kind[rows[row], turn] = len(found) + kinds
        found, sizes = np.append(found, new), np.append(sizes, new_sizes)
        if len(found) > _MOST_SCORES:
            raise OutOfRoom
    scores, sizes, kinds = _distinct(found, sizes)
    # Leximin has a column of terms for each score, and one path may read them all m * m times.
    width = len(scores) if isinstance(query.objective, Leximin) else 1
    if width**2 > _MOST_ENTRIES or width * count**2 > _MOST_WORK_AT_ONCE:
        raise OutOfRoom
    kinds = np.append(kinds, _NONE)
    for rows in blocks:
        clock.check()
        kind[rows] = kinds[kind[rows]]
    terms, margins = query.objective.terms_and_margins(scores, sizes)
    ties = np.append(_MARGINS_ON_A_PATH * margins.max(axis=0), 0.0)
    return _Costs(kind, np.ascontiguousarray(terms, float), ties)


def _distinct(scores: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct `scores`, the greatest of the `sizes` of each, and which each score is."""
    distinct, kinds = np.unique(scores, return_inverse=True)
    greatest = np.zeros(len(distinct))
    np.maximum.at(greatest, kinds, sizes)
    return distinct, greatest, kinds


class _Costs(NamedTuple):
    """Row i in column j gains `terms[kind[i, j]]`; `ties` [D + 1] is each place's rounding."""

    kind: np.ndarray
    terms: np.ndarray
    ties: np.ndarray


@leaf
def _cost(costs: _Costs, row: int, column: int, place: int) -> float:
    """One place of a cost. The last, after the objective's, favours the diagonal."""
    if place == costs.terms.shape[1]:
        return float((row - column) * (row - column))
    gain: float = costs.terms[costs.kind[row, column], place]
    return -gain


@leaf
def _relax(
    costs: _Costs,
    prices: np.ndarray,
    row: int,
    column: int,
    base: np.ndarray,
    lengths: np.ndarray,
    reached: bool,
) -> bool:
    """Shorten the path to `column` by way of `row`, if that does. Returns whether."""
    if reached:
        lead = 0.0
        for place in range(len(base)):
            length = base[place] + _cost(costs, row, column, place) - prices[column, place]
            if abs(length - lengths[column, place]) > costs.ties[place]:
                lead = lengths[column, place] - length
                break
        if lead <= 0:
            return False
    for place in range(len(base)):
        length = base[place] + _cost(costs, row, column, place) - prices[column, place]
        lengths[column, place] = length
    return True


@leaf
def _is_nearer(lengths: np.ndarray, column: int, other: int, ties: np.ndarray) -> bool:
    for place in range(len(ties)):
        if abs(lengths[column, place] - lengths[other, place]) > ties[place]:
            return bool(lengths[column, place] < lengths[other, place])
    return False


@kernel
def _augment(costs: _Costs, prices: np.ndarray, holder: np.ndarray, new_row: int) -> None:
    """Give `new_row` a column, by the cheapest chain of rows that each move on to another.

    The invariant: less its `prices` [m, D + 1], no column is cheaper to a row than the one that
    it is the `holder` [m] of.
    """
    count, places = prices.shape
    lengths, base = np.empty((count, places)), np.zeros(places)
    reached, settled = np.zeros(count, np.int64), np.zeros(count, np.int64)
    before = np.zeros(count, np.int64)
    row, last = new_row, _NONE
    while row != _NONE:
        nearest = _NONE
        for column in range(count):
            if settled[column]:
                continue
            allowed = costs.kind[row, column] != _NONE
            if allowed and _relax(costs, prices, row, column, base, lengths, reached[column] > 0):
                reached[column], before[column] = 1, last
            if reached[column] and (
                nearest == _NONE or _is_nearer(lengths, column, nearest, costs.ties)
            ):
                nearest = column
        settled[nearest], row, last = 1, holder[nearest], nearest
        if row != _NONE:
            for place in range(places):
                held = _cost(costs, row, last, place) - prices[last, place]
                base[place] = lengths[last, place] - held
    for column in range(count):
        if settled[column]:
            for place in range(places):
                prices[column, place] += lengths[column, place] - lengths[last, place]
    while last != _NONE:
        holder[last] = new_row if before[last] == _NONE else holder[before[last]]
        last = before[last]
