"""Paths as one flat list of visits, from which each index of reserved traffic is made."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

NOWHERE = -1


class Visits(NamedTuple):
    """A path is on `vertex` at `time`. It came from `source` and goes `onward`, or NOWHERE."""

    time: np.ndarray
    vertex: np.ndarray
    source: np.ndarray
    onward: np.ndarray


def visits_of(paths: Sequence[tuple[int, Sequence[int] | np.ndarray]]) -> Visits:
    """The visits of one path after another. Each is given as its entry time and its vertices.

    >>> [column.tolist() for column in visits_of([(3, [7, 8]), (0, [5])])]
    [[3, 4, 0], [7, 8, 5], [-1, 7, -1], [8, -1, -1]]
    """
    total = sum(len(vertices) for _, vertices in paths)
    time, vertex, source, onward = np.full((4, total), NOWHERE, np.int64)
    end = 0
    for entry, vertices in paths:
        first, end = end, end + len(vertices)
        time[first:end], vertex[first:end] = np.arange(entry, entry + len(vertices)), vertices
        source[first + 1 : end], onward[first : end - 1] = vertices[:-1], vertices[1:]
    return Visits(time, vertex, source, onward)
