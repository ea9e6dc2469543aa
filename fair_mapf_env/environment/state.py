"""What the kernels know of E episodes of n agents, on maps of up to V vertices."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.limits import MAX_HORIZON

NOBODY = -1
TRAFFIC = 2**31 - 1
"""The occupant of a vertex that reserved traffic holds."""
NEVER = 4 * MAX_HORIZON
"""Later than any time, and more than any number of steps."""

# An agent's phase. Below ARRIVED it is live, that is, in `env.agents`. The next step ends the
# episode of one that is LEAVING (it has withdrawn) or ARRIVING, whatever its action.
IN_GARAGE, ON_MAP, LEAVING, ARRIVING, ARRIVED, WITHDRAWN, EXPIRED, TRUNCATED, UNRELEASED = range(9)

# Why an agent is not where its action leads. From VERTEX on, somebody blocked it.
UNHINDERED, WALL, DELAY, VERTEX, SWAP, OCCUPIED, BUMPED = range(7)
REASONS = (None, "wall", "delay", "vertex", "swap", "occupied", "bumped")


def widened(array: np.ndarray, shape: tuple[int, ...], fill: int = 0) -> np.ndarray:
    """`array`, or a copy that is padded with `fill` so that it has at least this `shape`."""
    lacking = [(0, max(0, wanted - has)) for wanted, has in zip(shape, array.shape, strict=True)]
    return np.pad(array, lacking, constant_values=fill) if any(map(any, lacking)) else array


class ReservedVisits(NamedTuple):
    """Each step of each reserved path [m], in order of time."""

    time: np.ndarray
    vertex: np.ndarray
    source: np.ndarray  # The vertex one step before, or NOBODY if the path enters here.
    goes_on: np.ndarray  # False for a path's last step.


class StepRules(NamedTuple):
    """How one episode is played. `moves` [V, actions] is where an action leads; V is a wall."""

    moves: np.ndarray
    reserved: ReservedVisits
    has_garage: bool
    parks: bool
    horizon: int
    max_cycles: int
    delay_probability: float


class FleetState(NamedTuple):
    """The state of all episodes. Arrays are [E, n] unless a comment says otherwise."""

    start: np.ndarray
    goal: np.ndarray
    value: np.ndarray
    cost: np.ndarray
    release: np.ndarray
    deadline: np.ndarray
    position: np.ndarray  # In the garage, this is the start.
    phase: np.ndarray
    present: np.ndarray  # Whether the last step reports on the agent: it acted, or it joined.
    reason: np.ndarray
    reward: np.ndarray
    steps: np.ndarray  # The time up to which the agent has paid: in the end, its arrival.
    target: np.ndarray  # Scratch: where the agent is about to stand, or NOBODY if it stays.
    occupant: np.ndarray  # [E, V + 1]
    claimant: np.ndarray  # [E, V] Scratch: who moves here. All NOBODY between steps.
    time: np.ndarray  # [E]
    cycles: np.ndarray  # [E] The steps played. Unlike the time, it never jumps.
    is_cut: np.ndarray  # [E] Whether `max_cycles` has ended the episode.
    luck: np.ndarray  # [E] The key of the episode's delays.

    @staticmethod
    def empty(n_episodes: int, n_agents: int, n_vertices: int) -> "FleetState":
        """The arrays, before any episode has begun."""
        shape = (n_episodes, n_agents)
        return FleetState(
            start=np.zeros(shape, np.int32),
            goal=np.zeros(shape, np.int32),
            value=np.zeros(shape),
            cost=np.zeros(shape),
            release=np.zeros(shape, np.int64),
            deadline=np.zeros(shape, np.int64),
            position=np.zeros(shape, np.int32),
            phase=np.zeros(shape, np.int8),
            present=np.zeros(shape, bool),
            reason=np.zeros(shape, np.int8),
            reward=np.zeros(shape),
            steps=np.zeros(shape, np.int64),
            target=np.zeros(shape, np.int32),
            occupant=np.full((n_episodes, n_vertices + 1), NOBODY, np.int32),
            claimant=np.full((n_episodes, n_vertices), NOBODY, np.int32),
            time=np.full(n_episodes, -1, np.int64),
            cycles=np.zeros(n_episodes, np.int64),
            is_cut=np.zeros(n_episodes, bool),
            luck=np.zeros(n_episodes, np.uint64),
        )
