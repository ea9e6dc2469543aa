"""Grids that mark where random agents start and end, as POGEMA's `@`, `$` and `!` do."""

from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.grid import Grid


class MarkedGrid(Grid):
    """A grid with cells [height, width] marked for `starts` and for `goals`.

    Where no cell has one of the marks, every free cell counts as having it.
    """

    def __init__(self, free: np.ndarray, starts: np.ndarray, goals: np.ndarray) -> None:
        super().__init__(free)
        self.starts, self.goals = (
            self.cells[marks if marks.any() else self.free] for marks in (starts, goals)
        )

    @cached_property
    def _ends_by_component(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The starts and the goals of each component in which there is a trip."""
        of_starts, of_goals = self.components[self.starts], self.components[self.goals]
        shared = np.intersect1d(of_starts, of_goals)
        ends = [(self.starts[of_starts == c], self.goals[of_goals == c]) for c in shared]
        return [(starts, goals) for starts, goals in ends if len(np.union1d(starts, goals)) > 1]

    def pair_ends(self, rng: np.random.Generator) -> np.ndarray:
        """As many random trips [m, 2] with distinct starts and distinct goals as there can be."""
        trips = [np.zeros((0, 2), np.int64)]
        for ends in self._ends_by_component:
            starts, goals = map(rng.permutation, ends)
            count, longer = min(map(len, ends)), max(starts, goals, key=len)
            # A swap with any other place parts a start from a goal on the same cell.
            for place in (starts[:count] == goals[:count]).nonzero()[0].tolist():
                if starts[place] == goals[place]:
                    other = (place + rng.integers(1, len(longer))) % len(longer)
                    longer[[place, other]] = longer[[other, place]]
            trips.append(np.stack((starts[:count], goals[:count]), axis=1))
        return np.concatenate(trips)

    def draw_trips(
        self, count: int, rng: np.random.Generator, origins: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Starts and goals [count], which may repeat. Any `origins` replace the marked starts."""
        if origins is None:
            usable = [s if len(g) > 1 else s[s != g] for s, g in self._ends_by_component]
            if not usable:
                raise InputError("no cell marked as a start leads to another marked as a goal")
            origins = np.concatenate(usable)
        else:
            for depot, label in zip(origins, self.labels(origins), strict=True):
                if not len(self._goals_from(depot)):
                    raise InputError(f"the depot {label} leads to no other cell marked as a goal")
        starts = rng.choice(origins, count)
        return starts, np.array([rng.choice(self._goals_from(start)) for start in starts])

    def _goals_from(self, start: int) -> np.ndarray:
        is_near = self.components[self.goals] == self.components[start]
        return self.goals[is_near & (self.goals != start)]
