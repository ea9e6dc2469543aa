"""Finding lanes that meet on the floor but not in the graph, so that robots on them could collide.

The lanes are halved by their middles again and again, as in a k-d tree, and only those of one small
part are compared in pairs. A lane that spans a cut goes into both halves.
"""

from collections.abc import Iterator

import numpy as np

_SMALL_PART = 64
_ON_THE_LINE = 1e-9
# No cut parts lanes that all overlap, such as a hub's spokes, so the work has a limit.
_PAIRS_AT_LEAST, _PAIRS_FOR_A_LANE = 10_000_000, 1000


def crossings(points: np.ndarray, ends: np.ndarray) -> Iterator[tuple[int, int] | None]:
    """Pairs of straight lanes that touch without a shared vertex. A pair may come more than once.

    `ends` [E, 2] are rows of `points` [V, 2]. A last None says that the search was given up.

    >>> square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    >>> list(crossings(square, np.array([(0, 1), (0, 2), (1, 3)])))
    [(1, 2)]
    """
    lanes = points[ends]
    low, high = lanes.min(axis=1), lanes.max(axis=1)
    parts, budget = [np.arange(len(ends))], _PAIRS_AT_LEAST + _PAIRS_FOR_A_LANE * len(ends)
    while parts:
        part = parts.pop()
        if len(part) > _SMALL_PART and (halves := _halves(low[part], high[part])):
            parts += [part[half] for half in halves]
            continue
        for first in range(0, len(part), _SMALL_PART):
            some, rest = part[first : first + _SMALL_PART], part[first:]
            if (budget := budget - len(some) * len(rest)) < 0:
                yield None
                return
            may_meet = some[:, None] < rest
            for k in (0, 1):
                may_meet &= low[some, k, None] <= high[rest, k]
                may_meet &= high[some, k, None] >= low[rest, k]
                may_meet &= ends[some, k, None] != ends[rest, 0]
                may_meet &= ends[some, k, None] != ends[rest, 1]
            rows, columns = np.nonzero(may_meet)
            one, other = some[rows], rest[columns]
            meet = _straddles(lanes[one], lanes[other]) & _straddles(lanes[other], lanes[one])
            yield from zip(one[meet].tolist(), other[meet].tolist(), strict=True)


def _halves(low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """Which boxes [n, 2] reach each side of the better of two cuts; nothing if neither helps."""
    cut = np.median(low + high, axis=0) / 2
    sides = low <= cut, high > cut
    larger = np.maximum(*(side.sum(axis=0) for side in sides))
    return [side[:, larger.argmin()] for side in sides] if larger.min() < 0.9 * len(low) else []


def _straddles(lanes: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Whether each lane [n, 2, 2] reaches or crosses the endless line through its other one."""
    along, offsets = lines[:, 1:] - lines[:, :1], lanes - lines[:, :1]
    sides = along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]
    return np.asarray((sides.min(axis=1) <= _ON_THE_LINE) & (sides.max(axis=1) >= -_ON_THE_LINE))
