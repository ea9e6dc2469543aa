"""The order of visits at each vertex, which keeps a plan safe when agents are held up.

An agent makes its next visit once that is due and the visit before it to the same vertex is
over, as in the minimal communication policies of Ma, Kumar and Koenig (AAAI 2017), here with
following and rotations. All that it waits for came no later in a valid plan, so nobody deadlocks.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.state import (
    ARRIVED,
    ARRIVING,
    EXPIRED,
    LEAVING,
    NEVER,
    ON_MAP,
    TRUNCATED,
    WITHDRAWN,
)
from fair_mapf_env.support.jit import bare_kernel, leaf

NONE = -1
# What an agent does next. One that is BEHIND wants the vertex on which another still stands.
_WAITS, _GOES, _BEHIND, _ON_TRAIL = range(4)


class Course(NamedTuple):
    """A path in integer vertices: on `vertices[0]` at time `entry`, and on the next each step."""

    entry: int
    vertices: np.ndarray


class PlannedVisits(NamedTuple):
    """Courses without their waits. Visits are numbered by agent, then by time; all are int64."""

    agent: np.ndarray
    vertex: np.ndarray
    time: np.ndarray
    action: np.ndarray  # The action that begins the visit.
    before: np.ndarray  # The visit to the same vertex that comes just before, or NONE.
    first: np.ndarray  # [n] Each agent's first visit.
    upcoming: np.ndarray  # [n] Its next visit; this changes as the episode runs.
    end: np.ndarray  # [n] One past its last visit.


def timed_vertices(courses: Mapping[int, Course]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The agent, time and vertex [m] of every step of `courses`, by agent and then by time."""
    agents = sorted(courses)
    entries = np.array([courses[agent].entry for agent in agents], np.int64)
    lengths = np.array([len(courses[agent].vertices) for agent in agents], np.int64)
    times = np.arange(lengths.sum()) + np.repeat(entries - lengths.cumsum() + lengths, lengths)
    vertices = np.concatenate([np.empty(0, np.int64), *(courses[a].vertices for a in agents)])
    return np.repeat(np.array(agents, np.int64), lengths), times, vertices


def visits_of(courses: Mapping[int, Course], n_agents: int, moves: np.ndarray) -> PlannedVisits:
    """The visits of courses that do not conflict.

    In a row of three vertices, agent 1 waits on vertex 0 until agent 0 has been on vertex 1:

    >>> moves = np.array([[0, 3, 1], [1, 0, 2], [2, 1, 3]])
    >>> visits = visits_of({0: Course(1, [1, 2]), 1: Course(0, [0, 0, 1])}, 2, moves)
    >>> visits.vertex.tolist(), visits.time.tolist(), visits.before.tolist()
    ([1, 2, 0, 1], [1, 2, 0, 2], [-1, -1, -1, 0])
    """
    agent, time, vertex = timed_vertices(courses)
    source = np.where(np.diff(agent, prepend=NONE) == 0, np.roll(vertex, 1), NONE)
    agent, time, vertex, source = (each[source != vertex] for each in (agent, time, vertex, source))
    action = np.where(source == NONE, 1, (moves[source] == vertex[:, None]).argmax(axis=1))
    order = np.lexsort((time, vertex))
    before = np.full(len(order), NONE, np.int64)
    before[order[1:]] = np.where(np.diff(vertex[order]) == 0, order[:-1], NONE)
    bounds = np.searchsorted(agent, np.arange(n_agents + 1))
    return PlannedVisits(
        agent, vertex, time, action, before, bounds[:-1], bounds[:-1].copy(), bounds[1:]
    )


@bare_kernel
def catch_up(
    visits: PlannedVisits, is_followed: np.ndarray, phase: np.ndarray, position: np.ndarray
) -> tuple[int, int]:
    """Bring `visits.upcoming` up to date with the `phase` and `position` [n] of followed agents.

    Returns the planned time of the earliest move that is still to be made, or NEVER, and an agent
    that is off its route, or NONE.
    """
    due, stray = NEVER, NONE
    for agent in range(len(phase)):
        visit = visits.upcoming[agent]
        if LEAVING <= phase[agent] <= TRUNCATED:
            visit = visits.end[agent]
        elif phase[agent] == ON_MAP and is_followed[agent]:
            if visit < visits.end[agent] and position[agent] == visits.vertex[visit]:
                visit += 1
            elif visit == visits.first[agent] or visits.vertex[visit - 1] != position[agent]:
                stray = agent
        visits.upcoming[agent] = visit
        if visit < visits.end[agent]:
            due = min(due, visits.time[visit])
    return due, stray


@leaf
def _settle_queues(mood: np.ndarray, ahead: np.ndarray, keep_gap: bool) -> None:
    """Decide for each agent that is behind another. A cycle rotates; a queue follows its head."""
    for agent in range(len(mood)):
        head = agent
        while mood[head] == _BEHIND:
            mood[head] = _ON_TRAIL
            head = ahead[head]
        rotates = mood[head] == _ON_TRAIL
        follows = not keep_gap and mood[head] != _WAITS
        while rotates and mood[head] == _ON_TRAIL:
            mood[head] = _GOES
            head = ahead[head]
        behind = agent
        while mood[behind] == _ON_TRAIL:
            mood[behind] = _GOES if follows else _WAITS
            behind = ahead[behind]


@bare_kernel
def choose(
    visits: PlannedVisits,
    phase: np.ndarray,
    time: int,
    keep_gap: bool,
    mood: np.ndarray,
    ahead: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Write the `actions` [n] that lead to `time`. `mood` and `ahead` [n] are scratch."""
    for agent in range(len(phase)):
        mood[agent], visit = _WAITS, visits.upcoming[agent]
        if visit == visits.end[agent] or visits.time[visit] > time:
            continue
        before = visits.before[visit]
        # The visits of an agent that has dropped out will never be made.
        while before != NONE and phase[visits.agent[before]] in (LEAVING, WITHDRAWN, EXPIRED):
            before = visits.before[before]
        other = visits.agent[before]
        has_arrived = ARRIVING <= phase[other] <= ARRIVED
        if before == NONE or visits.upcoming[other] > before + 1 or has_arrived:
            mood[agent] = _GOES
        elif visits.upcoming[other] == before + 1:
            mood[agent], ahead[agent] = _BEHIND, other
    _settle_queues(mood, ahead, keep_gap)
    for agent in range(len(phase)):
        actions[agent] = visits.action[visits.upcoming[agent]] if mood[agent] == _GOES else 0
