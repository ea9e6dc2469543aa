"""Proofs that a few agents fail however much time they are given.

Far enough from every deadline the time no longer matters, and a group has finitely many joint
positions. So a search of them ends, where putting the deadlines off step by step would not.

- Forward from the starts: an agent that parks in the only passing place stops two others from ever
  swapping.
- Backward from the goals: two like agents on a crossing can never arrive together, which an envy
  limit may ask at every time up to the horizon.

Reserved traffic is ignored, which can only make it easier for the agents.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.clock import WORK_IN_PYTHON, Clock
from solvers.model.conflicts import collide
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.diagram import GONE, NOT_ENTERED
from solvers.routing.open_list import NO_STATE, SIZE, OpenList, empty_open_list, pop, push

MOST_AGENTS = 5

_MOVES_BACKWARD, _MOVES_AT_ONCE = 2**21, 2**20
_MOST_STATES, _MOVES_A_STATE = 2**21, 8
_PAUSED, _SUCCEEDS, _FAILS = range(3)


class _Members(NamedTuple):
    """What is asked of m `agents`.

    Attributes:
        earliest, latest: Their arrival windows [m].
        step: What a move adds to the time: 1, or -1 if the search goes backward.
        settled: The time from which on all times are alike.
    """

    agents: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    step: int
    settled: int


class _Search(NamedTuple):
    """A best-first search of a group's joint positions, nearest to the end first.

    Attributes:
        states: [any, m + 1]. Each agent's place, and then the time.
        slots: A hash table of the states' numbers, each plus 1.
        options: Scratch [m, any, 2]: where each can be next, and its steps to go from there.
    """

    group: _Members
    states: np.ndarray
    slots: np.ndarray
    queue: OpenList
    options: np.ndarray


def cannot_arrive(
    tables: DistanceTables, nogood: Sequence[tuple[int, int, int]], budget: int, clock: Clock
) -> bool:
    """Whether `budget` moves show that a nogood's agents cannot each arrive before their `later`.

    Their first arrival times are ignored.
    """
    agents, earliest, later = np.array(nogood, np.int64).T.copy()
    entries = (tables.soonest - tables.distances)[agents]
    settled = max(entries.max(), later[later != OUT].max(initial=0))
    first = [NOT_ENTERED] * len(agents) + [entries.min() - 1]
    group = _Members(agents, earliest, later - 1, step=1, settled=int(settled))
    return _fails(tables, group, first, budget, clock)


def fails_at_any_time(
    tables: DistanceTables, windows: Sequence[tuple[int, int, int]], clock: Clock
) -> bool:
    """Whether rows (agent, first arrival time, last) fail even with unlimited time before them.

    False means only that no proof was found within a fixed amount of work. Every agent is given a
    garage, which can only make it easier.
    """
    if len(windows) > MOST_AGENTS or tables.parks:
        return False
    agents, earliest, latest = np.array(windows, np.int64).T.copy()
    first = [GONE] * len(agents) + [latest.max() + 1]
    group = _Members(agents, earliest, latest, step=-1, settled=int(earliest.min()))
    return _fails(tables, group, first, _MOVES_BACKWARD, clock)


def _fails(
    tables: DistanceTables,
    group: _Members,
    first: list[int],
    budget: int,
    clock: Clock,
) -> bool:
    """Whether the search from the `first` state runs out of states within `budget` moves."""
    count, room = len(first) - 1, min(budget // _MOVES_A_STATE + 2, _MOST_STATES)
    steps = tables.forward if group.step > 0 else tables.backward
    search = _Search(
        group,
        states=np.empty((room, count + 1), np.int64),
        slots=np.zeros(2 * room + 1, np.int32),
        queue=empty_open_list(1, count * (len(tables.forward.offsets) + 2), room),
        options=np.empty((count, np.diff(steps.offsets).max() + 2, 2), np.int64),
    )
    search.states[0], answer = first, _PAUSED
    while answer == _PAUSED and budget > 0 and search.queue.counts[SIZE] < room:
        answer, moves = _search(tables, search, min(budget, _MOVES_AT_ONCE))
        clock.check(WORK_IN_PYTHON + moves)
        budget -= moves
    return answer == _FAILS


@leaf
def _offer(options: np.ndarray, count: int, place: int, to_go: int) -> int:
    options[count, 0], options[count, 1] = place, to_go
    return count + int(to_go < UNREACHABLE)


@leaf
def _steps_on(tables: DistanceTables, search: _Search, member: int, place: int, time: int) -> int:
    """List where a member can be at `time`, a step after `place`. Returns how many options."""
    agent, latest = search.group.agents[member], search.group.latest[member]
    options, distance, count = search.options[member], tables.distances[agent], 0
    if place == GONE or (place == tables.goals[agent] and not tables.parks):
        return _offer(options, count, GONE, 0)
    if place == NOT_ENTERED:
        is_released = time >= tables.soonest[agent] - distance
        if not (is_released and tables.standing[agent]) and time + distance < latest:
            count = _offer(options, count, NOT_ENTERED, distance + 1)
        if is_released and time + distance <= latest:
            count = _offer(options, count, tables.starts[agent], distance)
        return count
    for edge in range(tables.forward.offsets[place], tables.forward.offsets[place + 1] + 1):
        to = tables.forward.targets[edge] if edge < tables.forward.offsets[place + 1] else place
        to_go = tables.to_goal[agent, to]
        if time + to_go <= latest or (to == place and to_go == 0):
            count = _offer(options, count, to, to_go)
    return count


@leaf
def _steps_back(tables: DistanceTables, search: _Search, member: int, place: int, time: int) -> int:
    """List where a member can be at `time`, a step before `place`. Returns how many options."""
    agent, options, count = search.group.agents[member], search.options[member], 0
    goal, distance = tables.goals[agent], tables.distances[agent]
    if place == GONE:
        if time > search.group.earliest[member]:
            count = _offer(options, count, GONE, distance + 2)
        if time <= search.group.latest[member]:
            count = _offer(options, count, goal, distance + 1)
        return count
    if place == NOT_ENTERED or place == tables.starts[agent]:
        return _offer(options, count, NOT_ENTERED, 0)
    for edge in range(tables.backward.offsets[place], tables.backward.offsets[place + 1] + 1):
        to = tables.backward.targets[edge] if edge < tables.backward.offsets[place + 1] else place
        if to != goal:
            count = _offer(options, count, to, tables.from_start[agent, to] + 1)
    return count


@leaf
def _is_new(search: _Search, state: int) -> bool:
    """Put a state in the hash table. Returns whether it was not there."""
    states, slots, key = search.states, search.slots, 0
    for column in range(states.shape[1]):
        key = (key + states[state, column] + 3) * 1_000_003 & 0xFFFFFFFFFF
    slot = key % len(slots)
    while slots[slot]:
        is_same = True
        for column in range(states.shape[1]):
            is_same &= states[slots[slot] - 1, column] == states[state, column]
        if is_same:
            return False
        slot = slot + 1 if slot + 1 < len(slots) else 0
    slots[slot] = state + 1
    return True


@kernel
def _search(tables: DistanceTables, search: _Search, budget: int) -> tuple[int, int]:
    """Go on for about `budget` moves, each of one member. Returns the answer and the moves made."""
    states, queue, count, moves = search.states, search.queue, len(search.group.agents), 0
    # For each member: how many options it has, which is next, and where it goes.
    sizes, tried = np.empty(count, np.int64), np.empty(count, np.int64)
    after, to_go = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    if queue.counts[SIZE] == 0:
        push(queue, 0, 0, 0, 0, 0, NO_STATE)
    while moves < budget:
        state = pop(queue)
        if state == NO_STATE:
            return _FAILS, moves
        before, time = states[state], states[state, count] + search.group.step
        for member in range(count):
            if search.group.step > 0:
                sizes[member] = _steps_on(tables, search, member, before[member], time)
            else:
                sizes[member] = _steps_back(tables, search, member, before[member], time)
        settled = search.group.settled
        time = min(time, settled) if search.group.step > 0 else max(time, settled)
        member, tried[0] = 0, 0
        while member >= 0:
            if tried[member] == sizes[member]:
                member -= 1
                continue
            option, moves, is_free = search.options[member, tried[member]], moves + 1, True
            after[member], to_go[member + 1] = option[0], to_go[member] + option[1]
            tried[member] += 1
            for other in range(member):
                is_free &= not collide(before[member], after[member], before[other], after[other])
            if is_free and member + 1 < count:
                member += 1
                tried[member] = 0
            elif is_free:
                new = queue.counts[SIZE]
                if to_go[count] == 0 or new == len(states):
                    return _PAUSED if to_go[count] else _SUCCEEDS, moves
                for each in range(count):
                    states[new, each] = after[each]
                states[new, count] = time
                if _is_new(search, new):
                    push(queue, to_go[count], 0, 0, 0, 0, state)
    return _PAUSED, moves
