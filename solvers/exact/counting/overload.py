"""The counting argument itself: more agents due at a vertex than there are steps for them."""

import heapq
from typing import NamedTuple

import numpy as np

from solvers.exact.counting.queues import Queue
from solvers.model.routes import OUT
from solvers.routing.mdd.groups import Nogood


class Overload(NamedTuple):
    """The agents of `queue` all need the vertex from time `first` to `last`: one too many."""

    queue: Queue
    first: int
    last: int

    def nogood(self, earliest: np.ndarray) -> Nogood:
        """One of them passes later, or goes round."""
        agents = self.queue.agents
        later = np.minimum(self.last + 1 + self.queue.onward, self.queue.detour)
        return tuple(zip(agents.tolist(), earliest[agents].tolist(), later.tolist(), strict=True))


def find_overload(queue: Queue, latest: np.ndarray) -> Overload | None:
    """Why the queue's agents cannot each have a turn and arrive by `latest` [n]; or None.

    Serving the most urgent first succeeds if anything does (Horn 1974). If it is late, the turns
    just before went to agents at least as urgent, who could not have come sooner.

    >>> three = Queue(np.arange(3), np.array([2, 2, 3]), np.zeros(3, int), np.full(3, OUT))
    >>> find_overload(three, np.array([3, 3, 3])).nogood(three.ready)
    ((0, 2, 4), (1, 2, 4), (2, 3, 4))
    >>> find_overload(three, np.array([3, 4, 3])) is None
    True
    """
    members = np.flatnonzero(latest[queue.agents] < np.minimum(queue.detour, OUT))
    ready, due = queue.ready.tolist(), (latest[queue.agents] - queue.onward).tolist()
    coming = sorted(members.tolist(), key=ready.__getitem__, reverse=True)
    waiting: list[tuple[int, int]] = []
    served: dict[int, int] = {}
    time = 0
    while coming or waiting:
        time = time + 1 if waiting else max(time + bool(served), ready[coming[-1]])
        while coming and ready[coming[-1]] <= time:
            heapq.heappush(waiting, (due[coming[-1]], coming.pop()))
        last, served[time] = heapq.heappop(waiting)
        if last < time:
            first = time
            while first - 1 in served and due[served[first - 1]] <= last:
                first -= 1
            crowd = np.sort([served[turn] for turn in range(first, time + 1)])
            return Overload(queue.only(crowd), first, last)
    return None
