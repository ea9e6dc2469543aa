"""The constraint tree of one group of agents.

After Sharon et al., *Conflict-based search for optimal multi-agent pathfinding* (2015), with:

- cardinal conflicts first. A pair that mutexes show cannot keep its arrival times is split on
  those times, which settles a whole rectangle or corridor at once;
- the best vector that escapes all such pairs as each node's bound;
- bypasses (Boyarski et al. 2015), also by two agents at once, and disjoint splitting (Li et al.
  2019) for other conflicts.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from solvers.cbs.node import Node, Rank, Shared
from solvers.cbs.pairwise import route_pair
from solvers.cbs.reasoning import Reasoner
from solvers.nogoods.hitting_set import best_escape
from solvers.nogoods.store import NO_ROWS
from solvers.routes import OUT
from solvers.routing.groups import cheapest_route
from solvers.routing.mdd import MUST_BE_AT, NO_CONSTRAINTS, NOT_AT


class ConstraintTree:
    """Finds the best routes of `members`, avoiding other agents where that is free."""

    def __init__(self, shared: Shared, members: list[int]) -> None:
        self._shared = shared
        self._members = np.array(members, np.int64)
        self._inside = set(members)
        self._weights = np.ones(len(shared.cat.routes), np.int64)
        self._weights[members] = 4
        self._open: list[tuple[Rank, int, int, Node]] = []
        self._ranks: dict[bytes, Rank] = {}
        self._serial = count(0, -1)
        self._reasoner = Reasoner(shared)

    def solve(self) -> np.ndarray | None:
        """Leave the best routes in the table and return their steps; None if there are none."""
        windows, cat = self._shared.windows, self._shared.cat
        # Outsiders count as left out, which escapes every nogood that names them.
        steps = np.full(len(cat.routes), OUT)
        steps[self._members] = windows.first[self._members]
        stale = tuple(self._members.tolist())
        self._push(
            Node(steps, windows.caps, NO_CONSTRAINTS, NO_ROWS, list(cat.routes), stale, steps)
        )
        while self._open:
            self._shared.clock.check()
            if self._expand(node := heapq.heappop(self._open)[-1]):
                return node.steps
        return None

    def _push(self, node: Node) -> None:
        shared = self._shared
        if node.known != len(shared.nogoods.all):
            rows = np.concatenate((shared.nogoods.rows, node.nogoods))
            bound, wanted = best_escape(
                rows, shared.task, shared.windows, node.steps, node.caps, shared.clock
            )
            np.minimum(shared.wanted, wanted, out=shared.wanted)
            if bound is None:
                return
            node.bound, node.known = bound, len(shared.nogoods.all)
        steps = node.bound[self._members]
        if (key := steps.tobytes()) not in self._ranks:
            self._ranks[key] = Rank(shared.task.objective, shared.task.scores(steps, self._members))
        heapq.heappush(self._open, (self._ranks[key], node.n_conflicts, next(self._serial), node))

    def _expand(self, node: Node) -> bool:
        """Do the next piece of work on a node. Returns whether it is a solution."""
        if node.known != len(self._shared.nogoods.all):
            self._push(node)
        elif (node.bound != node.steps).any():
            self._split_on_arrivals(node)
        elif not self._refresh(node):
            self._push(node)
        elif not (conflicts := self._conflicts()):
            return True
        elif self._reasoner.learn_from_pairs(node, conflicts):
            self._push(node)
        else:
            self._resolve(node, conflicts)
        return False

    def _conflicts(self) -> list[list[int]]:
        return [c for c in self._shared.cat.conflicts(self._members) if c[1] in self._inside]

    def _refresh(self, node: Node) -> bool:
        """Put the node's routes on the conflict-avoidance table, finding the stale ones.

        Returns False, having given the node a nogood, if one cannot arrive in time.
        """
        shared, cat = self._shared, self._shared.cat
        cat.restore(node.routes)
        for agent in node.stale:
            if node.steps[agent] == OUT:
                cat.place(agent, None)
                continue
            route = cheapest_route(shared.group(node, [agent]), cat, self._weights, shared.clock)
            if route is None:
                later = OUT if self._is_cornered(node, agent) else node.steps.item(agent) + 1
                node.add(((agent, shared.windows.earliest.item(agent), later),))
                return False
            cat.place(agent, route)
        node.routes, node.stale = list(cat.routes), ()
        return True

    def _is_cornered(self, node: Node, agent: int) -> bool:
        """Whether a vertex reserved for the agent leaves it no route, however late it arrives."""
        shared = self._shared
        reserved = node.constraints[
            (node.constraints[:, 0] == agent) & (node.constraints[:, 3] == MUST_BE_AT)
        ]
        if len(reserved) == 0:
            return False
        _, time, vertex, _ = reserved[reserved[:, 1].argmax()].tolist()
        # When the last constraint is over it can walk back to that vertex, and on to its goal.
        over = node.constraints[:, 1].max().item()
        latest = max(2 * over - time + shared.tables.to_goal.item(agent, vertex), node.steps[agent])
        lone = shared.group(node, [agent]).with_latest(agent, latest + 1)
        return cheapest_route(lone, shared.cat, self._weights, shared.clock) is None

    def _split_on_arrivals(self, node: Node) -> None:
        """Either all agents that the bound delays are that late, or some first one is not."""
        steps, stale = node.steps.copy(), node.stale
        for agent in np.flatnonzero(node.bound != node.steps).tolist():
            caps = node.caps.copy()
            caps[agent] = min(node.bound[agent] - 1, self._shared.windows.latest[agent])
            # The bound of the parent serves until the child is first expanded.
            self._queue(replace(node, steps=steps.copy(), caps=caps, stale=stale))
            steps[agent], stale = node.bound[agent], (*(a for a in stale if a != agent), agent)
        self._push(replace(node, steps=steps, stale=stale))

    def _queue(self, node: Node) -> None:
        node.known = -1
        rank = self._ranks[node.bound[self._members].tobytes()]
        heapq.heappush(self._open, (rank, node.n_conflicts + 1, next(self._serial), node))

    def _resolve(self, node: Node, conflicts: list[list[int]]) -> None:
        """Work on the conflict of the agents that have most often been in trouble."""
        shared, cat, trouble = self._shared, self._shared.cat, self._shared.trouble
        conflict = max(conflicts, key=lambda c: (trouble[c[0]] + trouble[c[1]], -c[2]))
        pair = conflict[:2]
        trouble.update(pair)
        for agent in pair:
            cat.place(agent, None)
        routes = route_pair(shared.group(node, pair), cat, self._weights)
        for agent, route in zip(pair, routes or (), strict=False):
            cat.place(agent, route)
        left = self._conflicts()
        if routes and len(left) < len(conflicts):
            self._push(replace(node, routes=list(cat.routes), n_conflicts=len(left)))
            return
        near = {agent for c in left + conflicts if c[0] in pair or c[1] in pair for agent in c[:2]}
        if self._reasoner.learn_from_neighbours(node, pair, near):
            self._push(node)
        else:
            self._split_on_conflict(node, conflict, len(conflicts))

    def _split_on_conflict(self, node: Node, conflict: list[int], n_conflicts: int) -> None:
        agent, rival, time, vertex, source = conflict
        if source == NOT_AT:
            slack = node.steps - self._shared.tables.distances
            if slack[rival] < slack[agent]:
                agent, rival = rival, agent
            splits = {
                agent: (agent, time, vertex, NOT_AT),
                rival: (agent, time, vertex, MUST_BE_AT),
            }
        else:
            splits = {agent: (agent, time, vertex, source), rival: (rival, time, source, vertex)}
        children = []
        for mover, constraint in splits.items():
            constraints = np.concatenate((node.constraints, np.array([constraint], np.int64)))
            movers = [mover, *(self._standing_on(node, constraint) - {mover})]
            child = replace(
                node, constraints=constraints, stale=tuple(movers), n_conflicts=n_conflicts
            )
            if self._refresh(child):
                child.n_conflicts = len(self._conflicts())
                if child.n_conflicts < n_conflicts:
                    self._push(replace(node, routes=child.routes, n_conflicts=child.n_conflicts))
                    return
            children.append(child)
        for child in children:
            self._push(child)

    def _standing_on(self, node: Node, constraint: tuple[int, int, int, int]) -> set[int]:
        """The other members whose routes use a vertex that `constraint` reserves for its agent."""
        owner, time, vertex, kind = constraint
        return {
            agent
            for agent in (self._inside - {owner} if kind == MUST_BE_AT else ())
            if (route := node.routes[agent]) is not None
            and 0 < (place := time - route.item(0) + 1) < len(route)
            and route[place] == vertex
        }
