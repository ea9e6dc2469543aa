"""A connected graph as junctions and the corridors between them.

A *bridge* is an edge on no cycle. A *junction* is a place where agents can pass each other: a
*block* of cycles that hang together without bridges, or a *fork* where three or more bridges meet.
A *corridor* is a chain of bridges from a junction or a dead end to the next.
"""

from collections import defaultdict
from dataclasses import dataclass

from fair_mapf_env.problem.graph import Graph


@dataclass(eq=False)
class Corridor:
    """A chain of `length` bridges, from the end `top`, nearer the root, to the end `bottom`."""

    top: int
    bottom: int
    length: int


class Skeleton:
    """The part of `graph` that `vertex` is in, hung from a root by depth-first search.

    Attributes:
        around: Each vertex's neighbours.
        order: The vertices, each after its `parent`. Along a plain cycle they come in turn.
        block: For each vertex on a cycle, the first vertex of its block.
        corridors: For each vertex, (corridor, steps from its top, the vertex that heads the
            subtree on its bottom side) for the corridors that it is in or at an end of.
    """

    def __init__(self, graph: Graph, vertex: int) -> None:
        offsets, targets = (each.tolist() for each in graph.undirected)
        part = (
            (graph.undirected_components == graph.undirected_components[vertex])
            .nonzero()[0]
            .tolist()
        )
        self.around = {v: targets[offsets[v] : offsets[v + 1]] for v in part}
        self.order: list[int] = []
        self.parent: dict[int, int] = {}
        # A root inside a corridor would cut it in two.
        self._search(next((v for v in part if len(self.around[v]) != 2), vertex))
        self.block: dict[int, int] = {}
        self.corridors: dict[int, list[tuple[Corridor, int, int]]] = defaultdict(list)
        self._divide()

    def _search(self, root: int) -> None:
        stack = [(root, root)]
        while stack:
            vertex, parent = stack.pop()
            if vertex not in self.parent:
                self.parent[vertex] = parent
                self.order.append(vertex)
                stack += [(near, vertex) for near in self.around[vertex]]

    def _divide(self) -> None:
        """An edge of the search is a bridge if no other edge leads from below it to above it."""
        rank = {vertex: place for place, vertex in enumerate(self.order)}
        highest = dict(rank)
        for vertex in reversed(self.order[1:]):
            parent = self.parent[vertex]
            others = (rank[near] for near in self.around[vertex] if near != parent)
            highest[vertex] = min([highest[vertex], *others])
            highest[parent] = min(highest[parent], highest[vertex])
        for vertex in self.order[1:]:
            if highest[vertex] < rank[vertex]:
                self.block[vertex] = self.block.setdefault(self.parent[vertex], self.parent[vertex])
        for vertex in self.order[1:]:
            if highest[vertex] == rank[vertex]:
                self._add_bridge(self.parent[vertex], vertex)

    def _add_bridge(self, parent: int, vertex: int) -> None:
        if len(self.around[parent]) == 2 and parent not in self.block:
            corridor = self.corridors[parent][0][0]
        else:
            corridor = Corridor(parent, parent, 0)
            self.corridors[parent].append((corridor, 0, vertex))
        corridor.bottom, corridor.length = vertex, corridor.length + 1
        self.corridors[vertex].append((corridor, corridor.length, vertex))

    def count_below(self, marked: set[int]) -> dict[int, int]:
        """How many of the `marked` vertices are in the subtree of each vertex."""
        below = {vertex: int(vertex in marked) for vertex in self.order}
        for vertex in reversed(self.order[1:]):
            below[self.parent[vertex]] += below[vertex]
        return below

    def plain_cycles(self) -> list[list[int]]:
        """The blocks that are a single cycle, each with its vertices in turn."""
        blocks = defaultdict(list)
        for vertex in self.order:
            if vertex in self.block:
                blocks[self.block[vertex]].append(vertex)
        return [
            block
            for block in blocks.values()
            if all(len(self.around[v]) - len(self.corridors[v]) == 2 for v in block)
        ]
