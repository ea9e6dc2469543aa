"""Taking needless moves out of a plan, so that nobody drives about where it could wait.

Objectives count only arrival times, so a search sees no harm in a detour. Afterwards each agent in
turn is given the route of fewest moves that meets nobody, arrives at the same time and enters no
sooner. Only the routes are read: no cost or bid has a say.

Agent 0 must be on its goal, next door, at time 3. It went there by way of two other cells:

>>> import fair_mapf_env as fm
>>> from solvers.model.routes import make_route
>>> agent = fm.Agent((0, 0), (1, 0), 1, 0)
>>> square = fm.Instance(fm.load_map("empty-2-2"), [agent], rules="classic")
>>> without_detours(Motion.of(square), [make_route(0, [0, 2, 3, 1])])[0][1:].tolist()
[0, 0, 0, 1]

That search has a budget, which a large crowd uses up. Every plan is then still rid of its loops:
the moves that bring an agent back to a vertex on which it could have stayed.
"""

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.route_rows import arrival_time
from solvers.model.routes import Route, Routes
from solvers.routing.heuristic import is_ready, table_of
from solvers.routing.open_list import (
    COST,
    DISTANCE,
    NO_STATE,
    NODE,
    SIZE,
    VERTEX,
    begin,
    push,
)
from solvers.routing.sipp.reservations import (
    BEGINS,
    NOBODY,
    QUEUE,
    SHORT_OF,
    ReservationTable,
    holder,
    release,
    reserve,
    stay_from,
)
from solvers.routing.sipp.search import (
    FROM_THE_GARAGE,
    VERTICES_A_STATE,
    WORK,
    Aim,
    Sipp,
    enter,
    expand,
    write_route,
)
from solvers.routing.sipp.traffic import WORK_AT_ONCE, Traffic

_MOST_STATES = 2**20
"""Enough for 400 agents on a 32 x 32 map, and a few tenths of a second."""


def without_detours(motion: Motion, routes: Routes, clock: Clock | None = None) -> Routes:
    """`routes`, with fewer moves where that changes no arrival. After `clock`, only loops go."""
    trips = zip(routes, motion.distances.tolist(), strict=True)
    if not any(r is not None and len(r) > least + 2 and _moves(r) > least for r, least in trips):
        return routes
    traffic = Traffic(motion, 0)
    traffic.load(routes)
    # One agent's change can clear the way for another's.
    changes = np.ones(1, np.int64)
    while changes[0]:
        changes[0] = done = 0
        while done < motion.n_agents:
            searches = traffic.work < _MOST_STATES and (clock is None or clock.remaining > 0)
            done = _straighten_all(traffic.sipp, done, searches, changes)
            traffic.grow()
    return traffic.routes


def _moves(route: Route) -> int:
    return int(np.count_nonzero(route[2:] != route[1:-1]))


@kernel
def _straighten_all(sipp: Sipp, done: int, searches: bool, changes: np.ndarray) -> int:
    """Go on for a bounded time, counting the `changes` [1]. Returns how many agents are done."""
    table, stop = sipp.table, sipp.counts[WORK] + WORK_AT_ONCE
    last_place, held = np.empty(len(table.slabs), np.int32), np.empty(table.rows.shape[1], np.int32)
    for agent in range(done, len(table.sizes)):
        row, size = table.rows[agent], table.sizes[agent]
        before = _count_moves(row, size)
        if before <= sipp.distances[agent]:
            continue
        arrives = arrival_time(table, agent)
        release(table, agent)
        _wait_out_loops(table, row, size, last_place)
        moves = _count_moves(row, size)
        for place in range(size):
            held[place] = row[place]
        if not (searches and _route_in_fewer_moves(sipp, agent, row[0], arrives, moves)):
            for place in range(size):
                row[place] = held[place]
            reserve(table, agent, size)
        changes[0] += _count_moves(row, table.sizes[agent]) < before
        if table.counts[SHORT_OF]:
            return agent
        if sipp.counts[WORK] > stop:
            return agent + 1
    return len(table.sizes)


@leaf
def _count_moves(row: np.ndarray, size: int) -> int:
    moves = 0
    for place in range(2, size):
        moves += int(row[place] != row[place - 1])
    return moves


@leaf
def _wait_out_loops(
    table: ReservationTable, row: np.ndarray, size: int, last_place: np.ndarray
) -> None:
    """Have the route `row[:size]`, which is not in the table, stay wherever it would come back to
    before anybody else. Its last step is kept. `last_place` [V] is scratch."""
    for place in range(1, size - 1):
        last_place[row[place]] = place
    place = 1
    while place < size - 1:
        vertex = row[place]
        ousted_at = table.stays[stay_from(table, vertex, row[0] + place - 1), BEGINS]
        back = min(last_place[vertex], ousted_at - row[0])
        while row[back] != vertex:
            back -= 1
        for between in range(place + 1, back):
            row[between] = vertex
        place = back + 1


@leaf
def _route_in_fewer_moves(sipp: Sipp, agent: int, entry: int, arrives: int, moves: int) -> bool:
    """Reserve a route of under `moves` that steps onto the goal just when it `arrives`, if any.

    The search is breadth-first over safe intervals, a move to each layer. An interval is taken up
    again if more moves reach it sooner.
    """
    heuristic, table, queue = sipp.heuristic, sipp.table, sipp.queue
    start, goal, distance = sipp.starts[agent], heuristic.goals[agent], sipp.distances[agent]
    if moves <= distance:
        return False
    sipp.counts[WORK] += 0 if is_ready(heuristic, agent) else len(table.slabs) // VERTICES_A_STATE
    to_goal = heuristic.tables[table_of(heuristic, agent)]
    aim = Aim(goal, arrives, arrives, distance, 0, 0)
    begin(queue)
    enter(table, queue, aim, start, entry)
    in_garage, state = sipp.stands_from[agent] == FROM_THE_GARAGE, 0
    while in_garage and state < queue.counts[SIZE] <= len(queue.states):
        enter(table, queue, aim, start, table.stays[queue.states[state, NODE], BEGINS])
        state += 1
    state, made, layer_ends, last = 0, 0, queue.counts[SIZE], NO_STATE
    while last == NO_STATE and state < queue.counts[SIZE] < len(queue.states):
        if state == layer_ends:
            made, layer_ends = made + 1, queue.counts[SIZE]
        to_go = queue.states[state, DISTANCE]
        if made + to_go < moves and (to_go > 0 or table.parks):
            if to_go == 1 and _can_arrive(table, queue.states[state], goal, arrives):
                last = queue.counts[SIZE]
                push(queue, 0, goal, stay_from(table, goal, arrives), arrives, 0, state)
            else:
                expand(heuristic.forward, table, queue, to_goal, aim, state)
        state += 1
    sipp.counts[WORK] += queue.counts[SIZE]
    if last == NO_STATE and queue.counts[SIZE] >= len(queue.states):
        table.counts[SHORT_OF] |= QUEUE
    return last != NO_STATE and write_route(
        table, queue.states, last, agent, sipp.stands_from[agent], 0
    )


@leaf
def _can_arrive(table: ReservationTable, state: np.ndarray, goal: int, arrives: int) -> bool:
    """Whether an agent can wait in `state`, beside its goal, and step onto that as it `arrives`."""
    if not state[COST] < arrives <= table.stays[state[NODE], BEGINS]:
        return False
    leaver = holder(table, goal, arrives - 1)
    return leaver == NOBODY or leaver != holder(table, state[VERTEX], arrives)
