"""The best way to give a queue's agents their turns, for any objective.

Nobody gains by a step in which the vertex stands idle, so the turns are those of first come, first
served. Who gets which is an assignment problem, solved by shortest augmenting paths (Jonker and
Volgenant 1987). That needs only to add, subtract and compare costs, so a cost may be a row of the
objective's terms, compared from the left.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.clock import Clock, OutOfRoom
from solvers.counting.queues import Queue, first_come_turns
from solvers.objectives import Leximin
from solvers.routes import OUT
from solvers.task import Task

_MOST_ENTRIES = 2**24
_NONE = -1
_MARGINS_ON_A_PATH = 4


def arrivals_by_turn(queue: Queue, least: np.ndarray) -> np.ndarray:
    """When each agent [m] would arrive with each turn [m], and no sooner than `least` [n].

    The agents must be in order of `ready`. One that goes round lets its turn pass unused, and a
    turn that is of no use to it at all gives OUT.
    """
    if len(queue.agents) ** 2 > _MOST_ENTRIES:
        raise OutOfRoom
    turns = first_come_turns(queue.ready)
    through = np.where(turns >= queue.ready[:, None], turns + queue.onward[:, None], OUT)
    arrivals = np.minimum(through, queue.detour[:, None])
    return np.asarray(np.maximum(arrivals, least[queue.agents, None]))


def best_turns(
    task: Task, agents: np.ndarray, arrivals: np.ndarray, allowed: np.ndarray, clock: Clock
) -> np.ndarray:
    """The best arrival [m] for each of `agents`, one from each row and column of `arrivals`.

    Some such choice must be `allowed`. Among equals it is nearest to first come, first served,
    which takes the least overtaking.
    """
    count, owners = len(agents), agents[allowed.nonzero()[0]]
    scores, kinds = np.unique(task.scores(arrivals[allowed], owners), return_inverse=True)
    if isinstance(task.objective, Leximin) and len(scores) ** 2 > _MOST_ENTRIES:
        raise OutOfRoom
    sizes = np.zeros(len(scores))
    np.maximum.at(sizes, kinds, task.sizes[owners])
    terms, margins = task.objective.terms_and_margins(scores, sizes)
    kind = np.full((count, count), _NONE)
    kind[allowed] = kinds
    ties = np.append(_MARGINS_ON_A_PATH * margins.max(axis=0), 0.0)
    prices, holder = np.zeros((count, len(ties))), np.full(count, _NONE)
    costs = _Costs(kind, np.ascontiguousarray(terms, float), ties)
    for row in range(count):
        clock.check()
        _augment(costs, prices, holder, row)
    return np.asarray(arrivals[np.arange(count), np.argsort(holder)])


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
    for place in range(len(base) + 1 if reached else 0):
        if place == len(base):
            return False
        length = base[place] + _cost(costs, row, column, place) - prices[column, place]
        if abs(length - lengths[column, place]) > costs.ties[place]:
            if length > lengths[column, place]:
                return False
            break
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
        for place in range(places if row != _NONE else 0):
            held = _cost(costs, row, last, place) - prices[last, place]
            base[place] = lengths[last, place] - held
    for column in range(count):
        for place in range(places if settled[column] else 0):
            prices[column, place] += lengths[column, place] - lengths[last, place]
    while last != _NONE:
        holder[last] = new_row if before[last] == _NONE else holder[before[last]]
        last = before[last]
