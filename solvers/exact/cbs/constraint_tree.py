"""The constraint tree of one group of agents.

After Sharon et al., *Conflict-based search for optimal multi-agent pathfinding* (2015), with:

- cardinal conflicts first. A pair that mutexes show cannot keep its arrival times is split on
  those times, which settles a whole rectangle or corridor at once;
- as each node's lower bound, the best arrival times that delay one agent of every such pair enough;
- bypasses (Boyarski et al. 2015), also by several agents at once, and disjoint splitting (Li et al.
  2019) for other conflicts;
- target reasoning (Li et al. 2020): a conflict with a parked agent is split on whether it parks by
  then, which settles every later conflict on its goal too.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from solvers.exact.cbs.meta_agent import route_as_one
from solvers.exact.cbs.node import Node, Shared
from solvers.exact.cbs.reasoning import Reasoner
from solvers.exact.nogoods.store import NO_ROWS
from solvers.model.query import Rank
from solvers.model.routes import OUT, entry_of, vertices_of
from solvers.routing.mdd.conflict_avoidance import Conflict
from solvers.routing.mdd.constraints import (
    MUST_BE_AT,
    NO_CONSTRAINTS,
    NOT_AT,
    PARKED_BY,
    Constraint,
)
from solvers.routing.mdd.groups import cheapest_route, why_no_route


class ConstraintTree:
    """Finds the best routes of `members`, avoiding other agents where that is free."""

    def __init__(self, shared: Shared, members: list[int]) -> None:
        self._shared = shared
        self._members = np.array(members, np.int64)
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
        shared, query = self._shared, self._shared.query
        if node.known != len(shared.nogoods.all):
            rows = np.concatenate((shared.nogoods.rows, node.nogoods))
            bound = shared.relaxation.best(rows, node.steps, node.caps, shared.clock).steps
            if bound is None:
                return
            node.bound, node.known = bound, len(shared.nogoods.all)
        steps = node.bound[self._members]
        # Equal bounds share a rank, so that the heap goes on to their counts of conflicts.
        if (key := steps.tobytes()) not in self._ranks:
            self._ranks[key] = Rank(
                query.objective, query.scores(steps, self._members), query.sizes[self._members]
            )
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

    def _conflicts(self) -> list[Conflict]:
        return self._shared.cat.conflicts(self._members, self._members)

    def _refresh(self, node: Node) -> bool:
        """Put the node's routes on the conflict-avoidance table, finding the stale ones.

        Returns False, having given the node a nogood, if one cannot arrive in time.
        """
        shared, cat = self._shared, self._shared.cat
        cat.restore(node.routes)
        stale = list(node.stale)
        if shared.relaxation.queues:
            # A queue falls into place if it is routed afresh, in the order of its turns.
            stale.sort(key=shared.relaxation.turns(node.steps).item)
        for agent in stale:
            if shared.relaxation.queues or node.steps[agent] == OUT:
                cat.place(agent, None)
        for agent in (agent for agent in stale if node.steps[agent] < OUT):
            lone = shared.group(node, [agent])
            if (route := cheapest_route(lone, cat, self._weights)) is None:
                shared.keep(why_no_route(lone, shared.query.costs), node)
                return False
            cat.place(agent, route)
        node.routes, node.stale = list(cat.routes), ()
        return True

    def _split_on_arrivals(self, node: Node) -> None:
        """Split on the agents A, B, ... that the bound delays.

        The children are: A is not delayed; A is and B is not; and so on; and all are.
        """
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

    def _resolve(self, node: Node, conflicts: list[Conflict]) -> None:
        """Choose the conflict whose agents have been in most conflicts. Bypass it, or split."""
        trouble = self._shared.trouble
        conflict = max(conflicts, key=lambda c: (trouble[c.agent] + trouble[c.rival], -c.time))
        pair = [conflict.agent, conflict.rival]
        trouble.update(pair)
        if self._bypass(node, pair, len(conflicts)):
            return
        met = ({c.agent, c.rival} for c in self._conflicts() + conflicts)
        near = {agent for both in met if not both.isdisjoint(pair) for agent in both}
        group = self._reasoner.neighbourhood(node, pair, near)
        bypassed = self._bypass(node, group, len(conflicts)) if group[2:] else False
        if bypassed:
            return
        if bypassed is None and self._reasoner.learn_from_group(node, group):
            self._push(node)
        elif parked := [agent for agent in pair if self._is_parked(node, agent, conflict)]:
            self._split_on_target(node, parked[0], conflict.time, len(conflicts))
        else:
            self._split_on_conflict(node, conflict, len(conflicts))

    def _bypass(self, node: Node, agents: list[int], n_conflicts: int) -> bool | None:
        """Route `agents` as one, and queue the node again if that leaves fewer conflicts.

        Returns whether it does, or None if no routes were found.
        """
        cat, weights = self._shared.cat, self._weights.copy()
        cat.restore(node.routes)
        weights[agents] = 0
        routes = route_as_one(self._shared.group(node, agents), cat, weights).routes
        if not routes:
            return None
        for agent, route in zip(agents, routes, strict=True):
            cat.place(agent, route)
        if (left := len(self._conflicts())) < n_conflicts:
            self._push(replace(node, routes=list(cat.routes), n_conflicts=left))
        return left < n_conflicts

    def _is_parked(self, node: Node, agent: int, conflict: Conflict) -> bool:
        """Whether the agent is met on its goal, at a time when it must be there for good."""
        is_due = node.steps.item(agent) <= conflict.time
        return self._shared.tables.parks and is_due and conflict.source == NOT_AT

    def _split_on_target(self, node: Node, parked: int, time: int, n_conflicts: int) -> None:
        """Either the agent parks after `time`, or from then on its goal is closed to the rest."""
        later, caps = node.steps.copy(), node.caps.copy()
        later[parked], caps[parked] = time + 1, min(time, caps[parked])
        if time < node.caps[parked]:
            self._push(replace(node, steps=later, stale=(parked,), known=-1))
        elif time >= self._shared.windows.latest[parked]:
            wanted = self._shared.relaxation.wanted
            wanted[parked] = min(wanted[parked], time + 1)
        closed = (parked, time, self._shared.tables.goals.item(parked), PARKED_BY)
        child = self._child(node, parked, closed)
        self._push(replace(child, caps=caps, known=-1, n_conflicts=n_conflicts - 1))

    def _split_on_conflict(self, node: Node, conflict: Conflict, n_conflicts: int) -> None:
        """Queue the node's two children, or bypass the conflict if one of them has fewer."""
        children = [self._child(node, *branch) for branch in self._branches(node, conflict)]
        for child in children:
            child.n_conflicts = n_conflicts
            if self._refresh(child):
                child.n_conflicts = len(self._conflicts())
                if child.n_conflicts < n_conflicts:
                    self._push(replace(node, routes=child.routes, n_conflicts=child.n_conflicts))
                    return
        for child in children:
            self._push(child)

    def _branches(self, node: Node, conflict: Conflict) -> list[tuple[int, Constraint]]:
        """Two constraints of which every plan obeys one, each with the agent that must move."""
        agent, rival, time, vertex, source = conflict
        if source != NOT_AT:
            return [(agent, (agent, time, vertex, source)), (rival, (rival, time, source, vertex))]
        slack = node.steps - self._shared.tables.soonest
        if slack[rival] < slack[agent]:
            agent, rival = rival, agent
        return [(agent, (agent, time, vertex, NOT_AT)), (rival, (agent, time, vertex, MUST_BE_AT))]

    def _child(self, node: Node, mover: int, constraint: Constraint) -> Node:
        """The node with one more constraint, under which `mover` and maybe others must move."""
        owner, time, vertex, kind = constraint
        movers = [mover]
        if kind in (MUST_BE_AT, PARKED_BY):
            for agent in self._members.tolist():
                route = node.routes[agent]
                if route is not None and agent not in (owner, mover) and time >= entry_of(route):
                    ahead = vertices_of(route)[time - entry_of(route) :]
                    if vertex in (ahead if kind == PARKED_BY else ahead[:1]):
                        movers.append(agent)
        constraints = np.concatenate((node.constraints, np.array([constraint], np.int64)))
        return replace(node, constraints=constraints, stale=tuple(movers))
