"""Dead ends, in which only one order can work: whoever is in there must come out first."""

import numpy as np

from fair_mapf_env.problem.graph import Graph

NO_EXIT = -1

_PRECEDENCE = 8.0
"""How many times the weight of one that wants in goes to one that is in its way and wants out."""

_PAIRS_AT_ONCE = 2**20


class DeadEnds:
    """The trees that go when vertices with a single neighbour are taken away, again and again.

    Attributes:
        exits: [V] The next vertex on the way out, or NO_EXIT for one that is in no dead end.
        mouths: [V] Where that way leads in the end, or NO_EXIT.

    >>> ends = DeadEnds(Graph.from_edges(["ab", "bc", "ca", "cd", "de"]))
    >>> ends.exits.tolist(), ends.mouths.tolist()
    ([-1, -1, -1, 2, 3], [-1, -1, -1, 2, 2])
    """

    def __init__(self, graph: Graph) -> None:
        steps, exits = graph.undirected, np.full(graph.n_vertices, NO_EXIT)
        degrees, self._sizes = np.diff(steps.offsets), np.ones(graph.n_vertices, np.int64)
        leaves = np.flatnonzero(degrees == 1).tolist()
        for leaf in leaves:
            for neighbour in steps.of(leaf).tolist():
                if degrees[leaf] == 1 and exits[neighbour] == NO_EXIT:
                    exits[leaf], degrees[neighbour] = neighbour, degrees[neighbour] - 1
                    self._sizes[neighbour] += self._sizes[leaf]
                    leaves += [neighbour] * int(degrees[neighbour] == 1)
        # Vertices are numbered so that all behind one of them come straight after it.
        self.exits, self.mouths = exits, exits.copy()
        own = np.where(exits == NO_EXIT, self._sizes, 0)
        self._numbers = own.cumsum() - own
        next_free = self._numbers + 1
        for vertex in reversed(leaves):
            if (way := exits[vertex]) != NO_EXIT:
                self.mouths[vertex] = way if exits[way] == NO_EXIT else self.mouths[way]
                self._numbers[vertex], next_free[vertex] = next_free[way], next_free[way] + 1
                next_free[way] += self._sizes[vertex]

    def _is_behind(self, vertices: np.ndarray, fronts: np.ndarray) -> np.ndarray:
        """Whether the way to each of `vertices` from outside leads through its one of `fronts`."""
        depth = self._numbers[vertices] - self._numbers[fronts]
        return np.asarray((depth >= 0) & (depth < self._sizes[fronts]))

    def give_way(self, positions: np.ndarray, goals: np.ndarray, weights: np.ndarray) -> None:
        """Raise the `weights` [n] of agents that want out above those whom they keep out.

        An agent whose goal is below 0 wants nothing.
        """
        wants_out = (self.exits[positions] != NO_EXIT) & ~self._is_behind(goals, positions)
        leaving = np.flatnonzero(wants_out & (goals >= 0))
        coming = np.flatnonzero((self.exits[goals] != NO_EXIT) & (goals >= 0))
        theirs = _PRECEDENCE * weights[coming]
        for some in np.array_split(leaving, 1 + len(leaving) * len(coming) // _PAIRS_AT_ONCE):
            fronts = positions[some, None]
            blocks = self._is_behind(goals[coming], fronts) & ~self._is_behind(
                positions[coming], fronts
            )
            weights[some] = np.maximum(weights[some], (blocks * theirs).max(axis=1, initial=0))
