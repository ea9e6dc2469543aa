"""Safe interval path planning (Phillips and Likhachev 2011): the soonest route past other traffic.

It is A* whose states are the safe intervals of a reservation table, each reached as early as it can
be. From the garage, every safe interval of the start can be entered. An agent that parks must end
in the last safe interval of its goal.

Which of several equally soon routes is taken depends on the traffic, the agent and the salt alone:
not on `latest`, nor on earlier searches. Truthful auctions rest on that.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.support.jit import leaf
from solvers.model.random_numbers import scramble
from solvers.routing.heuristic import TRAP, Heuristic, is_ready, slope, table_of
from solvers.routing.open_list import (
    COST,
    DISTANCE,
    NO_STATE,
    NODE,
    PARENT,
    PASSED_OVER,
    SIZE,
    VERTEX,
    OpenList,
    begin,
    is_cheaper,
    pop,
    push,
)
from solvers.routing.sipp.reservations import (
    BEGINS,
    BUCKETS,
    COUNT,
    ENDS,
    FIRST,
    FOREVER,
    NOBODY,
    OWNER,
    QUEUE,
    ROUTE,
    SHORT_OF,
    ReservationTable,
    holder,
    reserve,
    sentinel,
    stay_from,
)

FROM_THE_GARAGE = -1

VERTICES_A_STATE = 16
"""How many vertices of a distance table count as one state of WORK."""

_LONG_QUEUE = 32
"""A goal that is held for this many steps on end has a queue."""

# A node of this search is a safe interval, and its cost is the time.
_INTERVAL, _TIME = NODE, COST

# The entries of `Sipp.counts`.
WORK, SALT, GREED = range(3)


class Sipp(NamedTuple):
    """All that `route` reads and writes.

    Attributes:
        starts, distances: Each agent's start [n], and its distance from there to its goal.
        stands_from: The time [n] at which an agent is on its start, or `FROM_THE_GARAGE`.
        kept: How many steps [n] at the front of its row a standing agent keeps; as a rule none.
        leads: How many steps [n] sooner than it needs to an agent may leave the garage, to wait on
            the map; as a rule none. It must have been released by then.
        counts: The WORK done so far, in states; the SALT that breaks ties; and the GREED, by how
            many sixteenths distances are overrated. A greedy search may miss the soonest route.
    """

    heuristic: Heuristic
    table: ReservationTable
    queue: OpenList
    starts: np.ndarray
    distances: np.ndarray
    stands_from: np.ndarray
    kept: np.ndarray
    leads: np.ndarray
    counts: np.ndarray


class Aim(NamedTuple):
    """One search's constants. It cannot arrive before `earliest`, and `distance` is the start's."""

    goal: int
    earliest: int
    latest: int
    distance: int
    salt: int
    greed: int


@leaf
def _key(aim: Aim, time: int, distance: int) -> int:
    """First the states that may yet arrive at the earliest, nearest first; then the least late."""
    late = time + distance - aim.earliest
    if late <= 0 and not aim.greed:
        return min(distance, aim.distance)
    return aim.distance + max(late, 0) + (distance * aim.greed >> 4)


@leaf
def enter(table: ReservationTable, queue: OpenList, aim: Aim, start: int, time: int) -> None:
    """Queue the first time from `time` on at which `start` is free."""
    interval = stay_from(table, start, time)
    while time <= FOREVER and table.stays[interval, BEGINS] <= time:
        time, interval = int(table.stays[interval, ENDS]) + 1, interval + 1
    if time + aim.distance <= aim.latest:
        key = _key(aim, time, aim.distance)
        push(queue, key, start, interval, time, aim.distance, NO_STATE)


@leaf
def _quietest(
    graph: Adjacency, table: ReservationTable, to_goal: np.ndarray, vertex: int, salt: int
) -> int:
    """Which of a vertex's edges leads nearer the goal through the least traffic, roughly."""
    best, least, noise = 0, 2**62, scramble(vertex ^ salt)
    for edge in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
        to, noise = np.uint32(graph.targets[np.uint32(edge)]), noise >> 3
        traffic = (int(table.slabs[to, COUNT]) + 1) * (16 + (noise & 7))
        if slope(to_goal, vertex, to) < 0 and traffic < least:
            best, least = edge - graph.offsets[vertex], traffic
    return best


@leaf
def expand(
    graph: Adjacency,
    table: ReservationTable,
    queue: OpenList,
    to_goal: np.ndarray,
    aim: Aim,
    parent: int,
) -> None:
    """Queue each safe interval beside `parent` that is reached sooner than before."""
    stays, state = table.stays, queue.states[parent]
    vertex, ousted_at = int(state[VERTEX]), int(stays[state[_INTERVAL], BEGINS])
    ousted_by = stays[state[_INTERVAL], OWNER]
    edges, degree = graph.offsets[vertex], graph.offsets[vertex + 1] - graph.offsets[vertex]
    # The quietest way is pushed last, and so tried first.
    turn = _quietest(graph, table, to_goal, vertex, aim.salt) + 1
    for edge in range(turn, turn + degree):
        to = int(graph.targets[np.uint32(edges + (edge if edge < degree else edge - degree))])
        distance, time = int(state[DISTANCE]) + slope(to_goal, vertex, to), int(state[_TIME]) + 1
        if distance > TRAP:
            continue
        if to == aim.goal and not table.parks:
            time = max(time, aim.earliest)
        latest = min(ousted_at, aim.latest - distance)
        interval = stay_from(table, to, time) if time <= latest else 0
        while time <= latest:
            stay = stays[np.uint32(interval)]
            # A greedy search takes each interval as it first finds it.
            if time < stay[BEGINS] and is_cheaper(queue, interval, FOREVER if aim.greed else time):
                # A swap is leaving just as somebody comes from where one is going.
                swaps = (
                    time == ousted_at
                    and interval > table.slabs[to, FIRST]
                    and stays[interval - 1, ENDS] == time - 1
                    and stays[interval - 1, OWNER] == ousted_by
                )
                if not swaps:
                    key = _key(aim, time, distance)
                    push(queue, key, to, interval, time, distance, parent)
            time, interval = int(stay[ENDS]) + 1, interval + 1


@leaf
def write_route(
    table: ReservationTable, states: np.ndarray, state: int, agent: int, entry: int, kept: int
) -> bool:
    """Reserve the route that ends in `state`, with its waits as near the start as they go.

    It begins at time `entry` with the `kept` steps, or from the garage as late as it can.
    """
    row, arrives, first = table.rows[agent], int(states[state, _TIME]), 1 + kept
    # The route is written from its end, as the entry time is the last thing known.
    size, comes = first, arrives + 1
    while state != NO_STATE:
        parent, leaves = states[state, PARENT], comes
        comes = leaves - 1
        if parent != NO_STATE:
            comes = min(comes, table.stays[states[parent, _INTERVAL], BEGINS])
        elif entry != FROM_THE_GARAGE:
            comes = entry + kept
        if size + leaves - comes > len(row):
            table.counts[SHORT_OF] |= ROUTE
            return False
        for _ in range(comes, leaves):
            row[size], size = states[state, VERTEX], size + 1
        state = parent
    for step in range((size - first) // 2):
        row[first + step], row[size - 1 - step] = row[size - 1 - step], row[first + step]
    row[0] = comes - kept
    # The kept steps may end with a rest on the goal that is now for good.
    while size > 2 and row[size - 2] == row[size - 1]:
        size -= 1
    return reserve(table, agent, size)


@leaf
def _search(sipp: Sipp, to_goal: np.ndarray, aim: Aim, in_garage: bool) -> int:
    """The state in which a search from the queue's first state arrives, or `NO_STATE`."""
    table, queue = sipp.table, sipp.queue
    state = pop(queue)
    while state != NO_STATE:
        vertex, interval = queue.states[state, VERTEX], queue.states[state, _INTERVAL]
        if vertex == aim.goal and (not table.parks or interval == sentinel(table, vertex)):
            break
        if in_garage and queue.states[state, PARENT] == NO_STATE:
            enter(table, queue, aim, vertex, int(table.stays[interval, ENDS]) + 1)
        expand(sipp.heuristic.forward, table, queue, to_goal, aim, state)
        state = pop(queue)
    sipp.counts[WORK] += queue.counts[SIZE]
    if state == NO_STATE and queue.counts[SIZE] > len(queue.states):
        table.counts[SHORT_OF] |= QUEUE
    elif state == NO_STATE and queue.counts[PASSED_OVER]:
        table.counts[SHORT_OF] |= BUCKETS
    return state


@leaf
def route(sipp: Sipp, agent: int, earliest: int, latest: int) -> bool:
    """Reserve the soonest route that arrives from `earliest` to `latest`, if there is one.

    The agent has no route yet, and `earliest` is no sooner than it could arrive alone. An agent in
    the garage waits there for as long as `earliest`, less its lead, is later than that.
    """
    heuristic, table, queue = sipp.heuristic, sipp.table, sipp.queue
    goal, entry, kept = heuristic.goals[agent], sipp.stands_from[agent], sipp.kept[agent]
    begin(queue)
    if table.parks and table.slabs[goal, COUNT]:
        earliest = max(earliest, int(table.stays[sentinel(table, goal) - 1, ENDS]) + 1)
    if earliest > latest:
        return False
    sipp.counts[WORK] += 0 if is_ready(heuristic, agent) else len(table.slabs) // VERTICES_A_STATE
    to_goal = heuristic.tables[table_of(heuristic, agent)]
    start, distance = sipp.starts[agent], sipp.distances[agent]
    for vertex in table.rows[agent, 2 : 2 + kept]:
        start, distance = vertex, distance + slope(to_goal, start, vertex)
    salt = scramble(int(sipp.counts[SALT]) ^ agent)
    aim = Aim(goal, earliest, min(latest, FOREVER), distance, salt, sipp.counts[GREED])
    if entry != FROM_THE_GARAGE and holder(table, start, entry + kept) != NOBODY:
        return False
    leaves = earliest - distance - sipp.leads[agent] if entry == FROM_THE_GARAGE else entry + kept
    enter(table, queue, aim, start, leaves)
    state = _search(sipp, to_goal, aim, entry == FROM_THE_GARAGE)
    if state == NO_STATE or not (table.parks or queue.states[state, _TIME] >= earliest):
        return False
    return write_route(table, queue.states, state, agent, entry, kept)


@leaf
def _next_queue(table: ReservationTable, goal: int, earliest: int, latest: int) -> tuple[int, int]:
    """The first and last time of the first queue on `goal` in a window, or two times past it."""
    begins = ends = earliest - 1
    for stay in range(stay_from(table, goal, earliest), sentinel(table, goal)):
        if table.stays[stay, BEGINS] > ends + 1:
            if ends - begins >= _LONG_QUEUE or table.stays[stay, BEGINS] > latest:
                break
            begins = int(table.stays[stay, BEGINS])
        ends = int(table.stays[stay, ENDS])
    return (begins, ends) if ends - begins >= _LONG_QUEUE else (latest + 1, latest + 1)


@leaf
def route_between_queues(sipp: Sipp, agent: int, earliest: int, latest: int) -> bool:
    """Like `route`, but an agent in the garage waits there while its goal has a queue.

    `route` would try every way of waiting on the map, which takes time with the length of the
    queue. That finds a sooner route only if the agent must pass some other traffic early.
    """
    table, goal = sipp.table, sipp.heuristic.goals[agent]
    while True:
        begins = ends = latest + 1
        if sipp.stands_from[agent] == FROM_THE_GARAGE and table.slabs[goal, COUNT] >= _LONG_QUEUE:
            begins, ends = _next_queue(table, goal, earliest, latest)
        if route(sipp, agent, earliest, min(latest, begins - 1)):
            return True
        if ends >= latest or table.counts[SHORT_OF]:
            return False
        earliest = ends + 1
