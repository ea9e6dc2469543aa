"""Ending the standoffs that a sum of losses would keep for ever.

Two agents meet in a corridor. Whichever backs out loses as much as the other gains, so both wait.
An agent that has come no nearer its goal for a while therefore draws a *boost* to its weight, and
keeps it until it is well past the spot. If that does not help, it draws a larger one and waits
longer, so that sooner or later one side outweighs the other for long enough. At a shared station
that also serves first whoever has waited longest.

In a dead end only one order can work, so there no lot is drawn: whoever wants out goes first.
"""

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.lifelong import Situation

NO_EXIT = -1

_PATIENCE, _MORE_PATIENCE = 6, 1.3
_JOSTLING = 0.25
"""What a step without progress counts for if the agent at least moves, as it does in a crowd."""

_DOUBLINGS_A_TRY, _DOUBLINGS_BY_LOT, _MOST_DOUBLINGS = 1.0, 3.0, 24

_CLEAR_AFTER = 10
"""The steps of progress after which a boost ends."""

_PATIENCE_IN_A_DEAD_END = 2
_FIRST_OF_ALL = 2.0 ** (_MOST_DOUBLINGS + 2 * _DOUBLINGS_BY_LOT)


def ways_out(graph: Graph) -> np.ndarray:
    """The next vertex [V] on the way out of a dead end, or NO_EXIT for one that is in none.

    Dead ends are what goes when vertices with a single neighbour are taken away, again and again.

    >>> ways_out(Graph.from_edges(["ab", "bc", "ca", "cd", "de"])).tolist()
    [-1, -1, -1, 2, 3]
    """
    steps, exits = graph.undirected, np.full(graph.n_vertices, NO_EXIT)
    degrees = np.diff(steps.offsets)
    leaves = np.flatnonzero(degrees == 1).tolist()
    for leaf in leaves:
        for neighbour in steps.of(leaf).tolist():
            if degrees[leaf] == 1 and exits[neighbour] == NO_EXIT:
                exits[leaf], degrees[neighbour] = neighbour, degrees[neighbour] - 1
                leaves += [neighbour] * int(degrees[neighbour] == 1)
    return exits


def mouths_of(exits: np.ndarray) -> np.ndarray:
    """Where the way out of each dead end leads in the end [V], or NO_EXIT outside of them.

    >>> mouths_of(np.array([-1, -1, -1, 2, 3])).tolist()
    [-1, -1, -1, 2, 2]
    """
    ends = np.where(exits == NO_EXIT, np.arange(len(exits)), exits)
    while not np.array_equal(further := ends[ends], ends):
        ends = further
    return np.where(exits == NO_EXIT, NO_EXIT, ends)


class Standoffs:
    """Watches n agents for lack of progress."""

    def __init__(self, n_agents: int, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._nearest, self._clear_at, self._to_go = np.full((3, n_agents), np.inf)
        self._stalled, self._tries = np.zeros(n_agents), np.zeros(n_agents, np.int64)
        self._boosts = np.ones(n_agents)

    def forget(self, agents: np.ndarray) -> None:
        """Start afresh for `agents`, whose steps to go are no longer comparable."""
        self._nearest[agents], self._tries[agents], self._boosts[agents] = np.inf, 0, 1.0

    def boosts(self, now: Situation, to_go: np.ndarray, wants_out: np.ndarray) -> np.ndarray:
        """The factors [n] for this step, given everybody's steps `to_go`, of which 0 is idle."""
        is_nearer = (to_go < self._nearest) | (to_go == 0)
        self._nearest = np.minimum(self._nearest, to_go)
        has_moved, self._to_go = to_go != self._to_go, to_go
        self._stalled = (self._stalled + np.where(has_moved, _JOSTLING, 1.0)) * ~is_nearer
        self.forget(np.flatnonzero((self._tries > 0) & (to_go <= self._clear_at)))
        is_shut_in = wants_out & (self._stalled >= _PATIENCE_IN_A_DEAD_END)
        is_due = self._stalled >= _PATIENCE * _MORE_PATIENCE**self._tries
        stuck = np.flatnonzero(is_due | (is_shut_in & (self._tries == 0)))
        self._tries[stuck] += 1
        self._stalled[stuck], self._clear_at[stuck] = 0, self._nearest[stuck] - _CLEAR_AFTER
        earned = np.minimum(_DOUBLINGS_A_TRY * (self._tries[stuck] - 1), _MOST_DOUBLINGS)
        self._boosts[stuck] = 2.0 ** (earned + _DOUBLINGS_BY_LOT * self._rng.random(len(stuck)))
        # Nor may any boost push an agent off its goal while it dwells.
        goes_first = (wants_out & (self._tries > 0)) | (now.stood > 0)
        return np.where(goes_first, _FIRST_OF_ALL * self._boosts, self._boosts)
