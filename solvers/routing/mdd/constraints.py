"""The constraints of conflict-based search, as rows (agent, time, vertex, kind) of an array."""

import numpy as np

Constraint = tuple[int, int, int, int]
AGENT, TIME, VERTEX, KIND = range(4)

# A kind of 0 or more is a vertex: an edge constraint, against stepping from there onto `vertex`.
NOT_AT = -1
"""A vertex constraint: the agent is elsewhere at that time."""
MUST_BE_AT = -2
"""A positive constraint: the agent is there at that time, so nobody else is."""
PARKED_BY = -3
"""A target constraint: the agent is on its goal for good by that time, so nobody else ever is."""

NO_CONSTRAINTS = np.zeros((0, 4), np.int64)


def felt_by(constraints: np.ndarray, agents: list[int]) -> np.ndarray:
    """The rows that restrict any of `agents`."""
    own = (constraints[:, AGENT, None] == agents).any(axis=1)
    return np.asarray(constraints[own | (constraints[:, KIND] <= MUST_BE_AT)])
