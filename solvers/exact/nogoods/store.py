"""Nogoods, and the table that holds them."""

from collections.abc import Iterable

import numpy as np

from solvers.routing.mdd.groups import Nogood as Nogood

NO_ROWS = np.zeros((0, 4), np.int64)


def as_rows(nogoods: Iterable[Nogood]) -> np.ndarray:
    """Nogoods as rows (is the last of its nogood, agent, earliest, later)."""
    rows = [(row is nogood[-1], *row) for nogood in nogoods for row in nogood]
    return np.array(rows, np.int64) if rows else NO_ROWS


def is_broken(nogood: Nogood, steps: np.ndarray | tuple[int, ...]) -> bool:
    return all(steps[agent] < later for agent, _, later in nogood)


class Nogoods:
    """A growing set of nogoods."""

    def __init__(self) -> None:
        self.all: list[Nogood] = []
        self._rows = NO_ROWS
        self._in_rows = 0

    def add(self, nogood: Nogood) -> None:
        self.all.append(nogood)

    @property
    def rows(self) -> np.ndarray:
        if self._in_rows < len(self.all):
            self._rows = np.concatenate((self._rows, as_rows(self.all[self._in_rows :])))
            self._in_rows = len(self.all)
        return self._rows
