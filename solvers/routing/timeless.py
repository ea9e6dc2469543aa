"""Proofs that some arrival windows fail however far they are shifted in time.

Two like agents on a crossing can never arrive together. An envy limit may ask just that, at every
time up to the horizon, and one search backward from the goals refutes them all.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import product

from solvers.clock import Clock
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd import GONE, NOT_ENTERED

Windows = Sequence[tuple[int, int, int]]
"""For each agent of a group: the agent, its first arrival time and its last."""

MOST_AGENTS = 5
WORK_OF_A_JOINT_MOVE = 250
_MOST_MOVES = 100_000


def fails_at_any_time(tables: DistanceTables, windows: Windows, clock: Clock) -> bool:
    """Whether the group cannot keep its windows even with unlimited time before them.

    False means only that no proof was found within a fixed amount of work. Every agent is
    given a garage and reserved traffic is ignored, which can only make it easier.
    """
    if len(windows) > MOST_AGENTS or tables.parks:
        return False
    # Before every window, the time no longer matters, and the states are finitely many.
    settled = min(earliest for _, earliest, _ in windows)
    first = (max(latest for _, _, latest in windows) + 1, (GONE,) * len(windows))
    seen, queue, work = {first}, [(0, first)], 0
    while queue:
        time, places = heapq.heappop(queue)[1]
        moves = zip(windows, places, strict=True)
        for before in product(*(_steps_back(tables, *move, time - 1) for move in moves)):
            clock.check(WORK_OF_A_JOINT_MOVE)
            work += 1
            if work > _MOST_MOVES or all(place == NOT_ENTERED for place in before):
                return False
            state = (max(time - 1, settled), before)
            if state not in seen and not have_conflict(before, places):
                seen.add(state)
                heapq.heappush(queue, (_to_go(tables, windows, before), state))
    return True


def _steps_back(
    tables: DistanceTables, window: tuple[int, int, int], place: int, time: int
) -> Iterator[int]:
    """Where an agent can be at `time` if it is at `place` a step later."""
    agent, earliest, latest = window
    goal = tables.goals.item(agent)
    if place == GONE:
        if time > earliest:
            yield GONE
        if time <= latest:
            yield goal
    elif place in (NOT_ENTERED, tables.starts.item(agent)):
        yield NOT_ENTERED
    else:
        near = tables.targets[tables.offsets[place] : tables.offsets[place + 1]].tolist()
        yield from (vertex for vertex in (*near, place) if vertex != goal)


def have_conflict(places: tuple[int, ...], adjacent: tuple[int, ...]) -> bool:
    """Whether two agents meet in `places`, or swap between those and the `adjacent` ones."""
    moves: dict[int, int] = {}
    for place, other in zip(places, adjacent, strict=True):
        if place >= 0:
            if place in moves or moves.get(other) == place:
                return True
            moves[place] = other
    return False


def _to_go(tables: DistanceTables, windows: Windows, places: tuple[int, ...]) -> int:
    """The steps back to the garage, were nobody in the way."""
    return sum(
        tables.distances.item(agent) + 2
        if place == GONE
        else tables.from_start.item(agent, place) + 1
        for (agent, _, _), place in zip(windows, places, strict=True)
        if place != NOT_ENTERED
    )
