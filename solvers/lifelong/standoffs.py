"""Ending the standoffs that a sum of losses would keep for ever.

Two agents meet in a corridor. Whichever backs out loses as much as the other gains, so both wait.
An agent that has come no nearer its goal for a while therefore draws a *boost* to its weight, and
keeps it until it is well past the spot. If that does not help, it draws a larger one and waits
longer, so that sooner or later one side outweighs the other for long enough. At a shared station
that also serves first whoever has waited longest.
"""

import numpy as np

_PATIENCE, _MORE_PATIENCE = 6, 1.3
_JOSTLING = 0.35
"""What a step without progress counts for if the agent at least moves, as it does in a crowd."""

_DOUBLINGS_A_TRY, _DOUBLINGS_BY_LOT, _MOST_DOUBLINGS = 1.0, 3.0, 24

_CLEAR_AFTER = 10
"""The steps of progress after which a boost ends."""


class Standoffs:
    """Watches n agents for lack of progress."""

    def __init__(self, n_agents: int, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._nearest, self._clear_at, self._to_go = np.full((3, n_agents), np.inf)
        self._stalled, self._tries = np.zeros(n_agents), np.zeros(n_agents, np.int64)
        self._boosts = np.ones(n_agents)

    def forget(self, agents: np.ndarray) -> None:
        """Start afresh for `agents`, which have other goals or are past their trouble."""
        self._nearest[agents], self._tries[agents], self._boosts[agents] = np.inf, 0, 1.0

    def remeasure(self) -> None:
        """Keep the boosts, although steps to go will not be comparable with those so far."""
        self._nearest[:], self._clear_at[:] = np.inf, 0

    def boosts(self, to_go: np.ndarray) -> np.ndarray:
        """The factors [n] for this step, given everybody's steps `to_go`, of which 0 is idle."""
        is_nearer = (to_go < self._nearest) | (to_go == 0)
        self._nearest = np.minimum(self._nearest, to_go)
        has_moved, self._to_go = to_go != self._to_go, to_go
        self._stalled = (self._stalled + np.where(has_moved, _JOSTLING, 1.0)) * ~is_nearer
        self.forget(np.flatnonzero((self._tries > 0) & (to_go <= self._clear_at)))
        stuck = np.flatnonzero(self._stalled >= _PATIENCE * _MORE_PATIENCE**self._tries)
        self._tries[stuck] += 1
        self._stalled[stuck], self._clear_at[stuck] = 0, self._nearest[stuck] - _CLEAR_AFTER
        earned = np.minimum(_DOUBLINGS_A_TRY * (self._tries[stuck] - 1), _MOST_DOUBLINGS)
        self._boosts[stuck] = 2.0 ** (earned + _DOUBLINGS_BY_LOT * self._rng.random(len(stuck)))
        return self._boosts
