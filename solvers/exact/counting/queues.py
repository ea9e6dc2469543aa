"""Finding the vertices at which many agents must queue."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.support.jit import kernel
from solvers.model.clock import Clock
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables, distances_round

LEAST_WAIT = 6
"""The total wait from which on a queue is worth counting: that of four agents who come at once."""

LEAST_WAIT_WITH_DETOURS = 15
"""The same if some can go round, as the routing then has more to say than the counting."""

LEAST_DETOUR = 4
"""An agent that can go round for fewer extra steps than this is left out of the queue."""


class Queue(NamedTuple):
    """Agents [m] that must each hold one vertex for a step, or else go round it.

    Attributes:
        ready: The first time at which each can be there.
        onward: The steps from there to its goal.
        detour: The first time at which it can arrive without passing there, or OUT.
        two_way: Whether some pass the vertex in opposite directions.
    """

    agents: np.ndarray
    ready: np.ndarray
    onward: np.ndarray
    detour: np.ndarray
    two_way: bool = False
    vertex: int = -1

    @property
    def is_at_goal(self) -> bool:
        """Whether the vertex is the goal of them all."""
        return not self.onward.any()

    def only(self, members: np.ndarray) -> "Queue":
        columns = self.agents, self.ready, self.onward, self.detour
        agents, ready, onward, detour = (column[members] for column in columns)
        return Queue(agents, ready, onward, detour, self.two_way, self.vertex)

    def no_sooner(self, steps: np.ndarray) -> "Queue":
        """The queue if nobody arrives before `steps` [n]. That tells only on an agent's goal."""
        return self._replace(ready=np.where(self.onward == 0, steps[self.agents], self.ready))

    def busy_periods(self, earliest: np.ndarray) -> list[tuple[int, "Queue"]]:
        """The stretches without a free step that are worth counting, each with its total wait.

        A wait counts only as far as it takes an agent past its `earliest` [n].
        """
        if not _could_be_long(len(self.agents)):
            return []
        queue = self.no_sooner(earliest)
        queue = queue.only(np.lexsort((earliest[queue.agents] - queue.onward, queue.ready)))
        turns = first_come_turns(queue.ready)
        waits = np.maximum(turns + queue.onward - earliest[queue.agents], 0)
        found = []
        if waits.sum() >= LEAST_WAIT:
            for members in np.split(np.arange(len(turns)), 1 + np.flatnonzero(np.diff(turns) > 1)):
                has_detours = (queue.detour[members] < OUT).any()
                least = LEAST_WAIT_WITH_DETOURS if has_detours else LEAST_WAIT
                if (wait := int(waits[members].sum())) >= least:
                    found.append((wait, queue.only(members)))
        return found


def _could_be_long(n_agents: int) -> bool:
    return n_agents * (n_agents - 1) // 2 >= LEAST_WAIT


def first_come_turns(ready: np.ndarray) -> np.ndarray:
    """When agents pass, one a step, if they are `ready` [m] in rising order and nobody dawdles.

    >>> first_come_turns(np.array([2, 2, 3, 9])).tolist()
    [2, 3, 4, 9]
    """
    places = np.arange(len(ready))
    return np.asarray(np.maximum.accumulate(ready - places) + places)


def total_waits(vertices: np.ndarray, ready: np.ndarray) -> np.ndarray:
    """The least sum of waits at each vertex, of agents that need `vertices` from `ready` [m] on."""
    # With the vertex in the high bits, one sweep queues the agents at every vertex.
    keys = np.sort(vertices.astype(np.int64) * 2**32 + ready)
    return np.bincount(keys // 2**32, first_come_turns(keys) - keys)


def find_queues(tables: DistanceTables, clock: Clock) -> list[Queue]:
    """A queue for each goal that is shared, and for each start or door at which many must wait."""
    goals, soonest = tables.goals, tables.soonest
    shared = (np.flatnonzero(goals == goal) for goal in np.flatnonzero(np.bincount(goals) > 1))
    at_goals = [
        Queue(agents, soonest[agents], 0 * agents, OUT + 0 * agents, vertex=goals.item(agents[0]))
        for agents in shared
    ]
    return at_goals + _at_starts_and_doors(tables, clock)


def _at_starts_and_doors(tables: DistanceTables, clock: Clock) -> list[Queue]:
    """The queues at starts and doors, where the agents' shortest routes leave them no choice."""
    if not _could_be_long(len(tables.starts)):
        return []
    agents, vertices, ready = _narrows(tables).T
    if not _could_be_long(np.bincount(vertices).max()):
        return []
    waits = total_waits(vertices, ready)
    found: dict[bytes, Queue] = {}
    for vertex in np.flatnonzero(waits >= LEAST_WAIT).tolist():
        members = agents[vertices == vertex]
        onward = tables.to_goal[members, vertex].astype(np.int64)
        if onward.any():
            queue = Queue(members, tables.soonest[members] - onward, onward, OUT + 0 * members)
            for _, busy in queue.busy_periods(tables.soonest):
                # The vertices of a corridor all have one queue, which is best counted where
                # nobody can go round.
                known = found.get(key := np.sort(busy.agents).tobytes())
                if known is None or known.detour.sum() < OUT * len(busy.agents):
                    new = _with_detours(tables, busy, vertex, clock)
                    found[key] = (
                        new if known is None or new.detour.sum() > known.detour.sum() else known
                    )
    return [queue for queue in found.values() if len(queue.agents) > 1]


def _with_detours(tables: DistanceTables, queue: Queue, vertex: int, clock: Clock) -> Queue:
    """The queue at `vertex`, less those who can easily go round, with its remaining facts."""
    extra = np.full(len(queue.agents), OUT)
    starts, goals = tables.starts[queue.agents], tables.goals[queue.agents]
    passing = (starts != vertex) & (goals != vertex)
    for goal in np.unique(goals[passing]).tolist():
        clock.check()
        members = np.flatnonzero(passing & (goals == goal))
        lengths = distances_round(tables.backward, goal, np.array([vertex]))
        members = members[lengths[starts[members]] < UNREACHABLE]
        extra[members] = lengths[starts[members]] - tables.distances[queue.agents[members]]
    detour = np.minimum(tables.soonest[queue.agents] + extra, OUT)
    queue = queue._replace(detour=detour).only(np.flatnonzero(extra >= LEAST_DETOUR))
    comes_from = _nearer(tables.backward.of(vertex), vertex, tables.from_start, queue.agents)
    goes_to = _nearer(tables.forward.of(vertex), vertex, tables.to_goal, queue.agents)
    return queue._replace(two_way=not comes_from.isdisjoint(goes_to), vertex=vertex)


def _nearer(around: np.ndarray, vertex: int, table: np.ndarray, agents: np.ndarray) -> set[int]:
    """Those `around` a vertex that have a smaller distance than it, for any of `agents`."""
    is_nearer = table[np.ix_(agents, around)] < table[agents, vertex, None]
    return set(around[is_nearer.any(axis=0)].tolist())


@kernel
def _narrows(tables: DistanceTables) -> np.ndarray:
    """Rows (agent, vertex, time) for each vertex that all of an agent's shortest routes pass."""
    count, size, room = len(tables.starts), len(tables.forward.offsets), 0
    for agent in range(count):
        room += tables.distances[agent] + 1
    rows, found = np.empty((room, 3), np.int64), 0
    queue, seen_by = np.empty(size, np.int32), np.empty(size, np.int32)
    for vertex in range(size):
        seen_by[vertex] = -1
    for agent in range(count):
        to_goal, queue[0], head, tail = tables.to_goal[agent], tables.starts[agent], 0, 1
        while head < tail:
            level_end = tail
            if level_end - head == 1:
                rows[found, 0], rows[found, 1] = agent, queue[head]
                rows[found, 2] = tables.soonest[agent] - to_goal[queue[head]]
                found += 1
            for place in range(head, level_end):
                vertex = queue[place]
                for edge in range(
                    tables.forward.offsets[vertex], tables.forward.offsets[vertex + 1]
                ):
                    to = tables.forward.targets[edge]
                    if to_goal[to] < to_goal[vertex] and seen_by[to] != agent:
                        queue[tail], seen_by[to] = to, agent
                        tail += 1
            head = level_end
    return rows[:found]
