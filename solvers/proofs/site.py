"""The checker's own view of an instance: its moves, distances and reserved traffic."""

import time
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from fair_mapf_env.problem.instance import Instance


class Undecided(Exception):
    """A fact was neither confirmed nor refuted. The message says why."""


class Site:
    """What the checks of one proof share. They must be done within `seconds`.

    Attributes:
        moves: For each vertex, those on which an agent may be a step later, itself included.
        taken: Each (vertex, time) of the reserved traffic.
        crossed: Each (from, to, time) that would swap with it.
    """

    def __init__(self, instance: Instance, seconds: float) -> None:
        self.instance, self._ends = instance, time.monotonic() + seconds
        graph = instance.graph
        offsets, targets = graph.adjacency.offsets, graph.adjacency.targets
        shape = (graph.n_vertices, graph.n_vertices)
        self._backward = csr_matrix((np.ones(len(targets)), targets, offsets), shape).T.tocsr()
        self.moves = [
            [v, *near.tolist()] for v, near in enumerate(np.split(targets, offsets[1:-1]))
        ]
        self.taken: set[tuple[int, int]] = set()
        self.crossed: set[tuple[int, int, int]] = set()
        for path in instance.reserved:
            vertices = [graph.index(label) for label in path.vertices]
            self.taken.update((v, t) for t, v in enumerate(vertices, path.entry))
            steps = enumerate(pairwise(vertices), path.entry)
            self.crossed.update((w, v, t) for t, (v, w) in steps)
        self.distances_to = lru_cache(maxsize=max(1, 2**25 // graph.n_vertices))(self._search)

    def _search(self, goal: int, walls: frozenset[int] = frozenset()) -> np.ndarray:
        """The steps [V] from each vertex to `goal`, never leaving one of `walls`; else infinite."""
        self.seconds_left()
        edges = self._backward
        if walls:
            edges = edges.copy()
            edges.data[np.isin(edges.indices, list(walls))] = 0
            edges.eliminate_zeros()
        return np.asarray(dijkstra(edges, indices=goal))

    def soonest(self, agent: int) -> int:
        """When it would arrive on an empty map."""
        instance = self.instance
        steps = self.distances_to(instance.goals.item(agent))[instance.starts[agent]]
        return int(instance.releases[agent] + steps)

    def seconds_left(self) -> float:
        if (left := self._ends - time.monotonic()) <= 0:
            raise Undecided("the time limit was reached")
        return left
