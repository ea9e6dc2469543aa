"""LaCAM: a complete search over configurations that is quick because it is lazy.

Okumura, *LaCAM: search-based algorithm for quick multi-agent pathfinding* (2023). It is depth-first
search, in which PIBT proposes the next configuration. Each time that the search comes back to a
configuration it binds more agents to moves of its own choosing, so that in the end it has tried
every successor. If it runs out of configurations, there is no plan.

It moves the agents that stand on the map, and ignores deadlines and all other traffic. That only
makes their problem easier, so the proof holds for the whole.

Two agents can swap the ends of a corridor only if it has a niche:

>>> import fair_mapf_env as fm
>>> from solvers.routing.heuristic import heuristic_for
>>> agents = [fm.Agent((0, 0), (2, 0), 1, 0), fm.Agent((2, 0), (0, 0), 1, 0)]
>>> for rows in (["..."], ["...", "@.@"]):
...     motion = Motion.of(fm.Instance(fm.Grid.from_rows(rows), agents, rules="classic"))
...     search = Lacam(motion, heuristic_for(motion.graph, motion.goals), seed=0)
...     print(search.run(1000, Clock()) is not None, search.exhausted)
False True
True False
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from fair_mapf_env.support.jit import kernel
from solvers.lacam.guidance import Guidance
from solvers.lacam.pibt import ABSENT, pibt_for, step
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import Route, Routes, make_route
from solvers.routing.heuristic import Heuristic, table_of

_VERTICES_AT_ONCE = 2**22
_MOST_BYTES = 2**29
_BYTES_A_NODE, _BYTES_AN_AGENT = 2000, 24


@dataclass(eq=False, slots=True)
class _Node:
    """A configuration, in which an agent that has gone still counts as on its goal.

    Attributes:
        away: For how many steps each agent has been off its goal: its priority.
        order: The agents that are on the map, by falling priority.
        constraints: The vertices to bind the first few of them to, for each try that is left.
    """

    vertices: np.ndarray
    parent: "_Node | None"
    away: np.ndarray
    order: np.ndarray
    wishes: np.ndarray
    constraints: Iterator[tuple[int, ...]]


@kernel
def _find_tables(heuristic: Heuristic, agents: np.ndarray) -> None:
    for agent in agents:
        table_of(heuristic, agent)


class Lacam:
    """One search for the routes of `motion.crowd`.

    Attributes:
        exhausted: Whether it has tried every configuration, which proves that there is no plan.
    """

    def __init__(
        self,
        motion: Motion,
        heuristic: Heuristic,
        seed: int,
        guidance: Guidance | None = None,
    ) -> None:
        self._motion, self._guidance = motion, guidance
        self._pibt = pibt_for(heuristic, motion.parks, seed)
        crowd = motion.crowd
        # Among equal priorities, whoever has the longest way goes first.
        self._crowd = crowd[np.argsort(-motion.distances[crowd], kind="stable")]
        self._goals = np.full(motion.n_agents, ABSENT, np.int32)
        self._goals[crowd] = motion.goals[crowd]
        self._seen: dict[bytes, _Node] = {}
        self.exhausted = False

    def run(self, tries: int, clock: Clock) -> Routes | None:
        """Routes for the crowd, and None for the others, if `tries` steps of PIBT find any."""
        # One step reads every table, and finding them all at once could take seconds.
        batch = max(1, _VERTICES_AT_ONCE // self._motion.graph.n_vertices)
        for first in range(0, len(self._crowd), batch):
            clock.check()
            _find_tables(self._pibt.heuristic, self._crowd[first : first + batch])
        starts = np.where(self._goals == ABSENT, ABSENT, self._motion.starts).astype(np.int32)
        stack, finish = [self._node(starts, None, clock)], self._goals.tobytes()
        most_nodes = _MOST_BYTES // (_BYTES_A_NODE + _BYTES_AN_AGENT * len(starts))
        while stack and finish not in self._seen and tries > 0 and len(self._seen) < most_nodes:
            clock.check()
            node, tries = stack[-1], tries - 1
            if (bound := next(node.constraints, None)) is None:
                stack.pop()
            elif (after := self._successor(node, bound)) is not None:
                stack.append(self._seen.get(after.tobytes()) or self._node(after, node, clock))
        self.exhausted = not stack
        return self._routes(self._seen[finish]) if finish in self._seen else None

    def _successor(self, node: _Node, bound: tuple[int, ...]) -> np.ndarray | None:
        wishes, after = node.wishes.copy(), np.empty_like(node.vertices)
        wishes[node.order[: len(bound)]] = bound
        if not step(self._pibt, node.vertices, node.order, wishes, len(bound), after):
            return None
        return after if self._motion.parks else np.where(after == ABSENT, self._goals, after)

    def _node(self, vertices: np.ndarray, parent: _Node | None, clock: Clock) -> _Node:
        under_way = vertices != self._goals
        away = under_way * (np.int32(1) if parent is None else parent.away + 1)
        order = self._crowd if self._motion.parks else self._crowd[under_way[self._crowd]]
        order = order[np.argsort(-away[order], kind="stable")]
        wishes = np.full(len(vertices), ABSENT, np.int32)
        if self._guidance is not None:
            now = wishes
            now[order] = vertices[order]
            wishes = self._guidance.wishes(now, clock)
        node = _Node(vertices, parent, away, order, wishes, self._constraints(vertices, order))
        self._seen[vertices.tobytes()] = node
        return node

    def _constraints(self, vertices: np.ndarray, order: np.ndarray) -> Iterator[tuple[int, ...]]:
        """LaCAM's constraints, breadth first: none, then one agent's move, then two agents'."""
        moves: list[list[int]] = []
        yield ()
        for agent in order:
            here = vertices.item(agent)
            moves.append([*self._motion.graph.adjacency.of(here).tolist(), here])
            yield from product(*moves)

    def _routes(self, last: _Node) -> Routes:
        trail = [last]
        while (parent := trail[-1].parent) is not None:
            trail.append(parent)
        tracks = np.stack([node.vertices for node in reversed(trail)], axis=1)
        routes: list[Route | None] = [None] * len(tracks)
        for agent in self._crowd.tolist():
            away = np.flatnonzero(tracks[agent] != self._goals[agent])
            steps = away[-1] + 1 if len(away) else 0
            routes[agent] = make_route(self._motion.first_entry[agent], tracks[agent, : steps + 1])
        return routes
