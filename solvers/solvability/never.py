"""Proofs that a nogood cannot be escaped by putting off its most delayed agents any further.

An agent that parks in the only passing place stops two others from ever swapping. If their steps
are cheap, or its deadline is fixed, a search would put them off step by step up to the horizon.
But once every deadline is past, the time no longer matters and the joint states are finitely many.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import product

from solvers.clock import Clock
from solvers.motion import Motion
from solvers.routes import OUT
from solvers.routing.distances import DistanceTables
from solvers.routing.groups import Nogood
from solvers.routing.mdd import GONE, NOT_ENTERED
from solvers.routing.timeless import MOST_AGENTS, WORK_OF_A_JOINT_MOVE, have_conflict

_LONG_DELAY = 16
_DISTANT_DEADLINE = 256
_DOUBT_OF_A_DEADLINE = 32
_MANY_NOGOODS = 8
_SMALL_GROUP = 3
_MUCH_WORK = 2**20
_WORK_FOR_A_DOUBT = 2**18
_MOVES_FOR_A_DOUBT = 2000


class Doubter:
    """Strengthens the nogoods of one geometry, with an effort that grows with its doubts.

    A group is in doubt if two of its delays are long, if it has been in many nogoods, or if this
    one took the router much `work`. So is one in which a deadline is all that is in the way.

    A larger group has too many joint moves to find a way through, so it is given few until it comes
    back, as one that is stuck will.
    """

    def __init__(self, motion: Motion, tables: DistanceTables) -> None:
        self._deadlines, self._tables = motion.deadlines, tables
        self._met: Counter[tuple[int, ...]] = Counter()
        self._tried: set[tuple[object, ...]] = set()

    def strengthen(self, nogood: Nogood, clock: Clock, work: int = 0) -> Nogood:
        """`nogood`, but with OUT for as many of its longest delays as leave it true.

        A single long delay is at first left to the routing, which tests that for itself.
        """
        tables = self._tables
        delays = {a: later - tables.soonest.item(a) for a, _, later in nogood if tables.standing[a]}
        if len(delays) < 2 or len(nogood) > MOST_AGENTS:
            return nogood
        self._met[group := tuple(sorted(delays))] += 1
        met, order = self._met[group], sorted(delays, key=delays.__getitem__, reverse=True)
        fatal = self._by_deadlines_alone(nogood)
        if fatal and self._is_proved(fatal, _DOUBT_OF_A_DEADLINE * met, clock):
            return fatal
        is_often = (met >= _MANY_NOGOODS and met.bit_count() == 1) or work >= _MUCH_WORK
        for count in range(len(order), 0 if is_often else 1, -1):
            far, delay = order[:count], delays[order[count - 1]]
            if delay > OUT // 2 or not (is_often or delay >= _LONG_DELAY):
                continue
            stronger = tuple((a, first, OUT if a in far else later) for a, first, later in nogood)
            by_delay = delay if len(nogood) <= _SMALL_GROUP else min(delay, met**2)
            doubt = max(by_delay, met // 4, work // _WORK_FOR_A_DOUBT)
            if self._is_proved(stronger, doubt, clock):
                return stronger
        return nogood

    def _by_deadlines_alone(self, nogood: Nogood) -> Nogood:
        """The claim that its agents have no plan at all; no rows unless that looks likely.

        It does if one of them can be no later, and two others could be put off almost for ever.
        """
        soonest, rows, n_distant, is_due = self._tables.soonest, [], 0, False
        for agent, first, later in nogood:
            deadline = self._deadlines.item(agent)
            is_distant = deadline - soonest.item(agent) > _DISTANT_DEADLINE
            n_distant += is_distant
            is_due |= deadline < later and not is_distant
            rows.append((agent, first, OUT if is_distant else deadline + 1))
        return tuple(rows) if is_due and n_distant > 1 else ()

    def _is_proved(self, nogood: Nogood, doubt: int, clock: Clock) -> bool:
        """Search for a proof, unless that has failed with more than half as much doubt."""
        if (attempt := (nogood, doubt.bit_length())) in self._tried:
            return False
        self._tried.add(attempt)
        return holds(self._tables, nogood, _MOVES_FOR_A_DOUBT * doubt, clock)


def holds(tables: DistanceTables, nogood: Nogood, budget: int, clock: Clock) -> bool:
    """Whether `budget` joint moves show that its agents cannot each arrive before their `later`.

    First arrival times and reserved traffic are ignored, which can only make that easier.
    """
    agents = [agent for agent, _, _ in nogood]
    entries = (tables.soonest - tables.distances)[agents].tolist()
    settled = max(entries + [later for _, _, later in nogood if later != OUT])
    first = (min(entries) - 1, (NOT_ENTERED,) * len(agents))
    seen, queue = {first}, [(0, first)]
    while queue:
        time, places = heapq.heappop(queue)[1]
        members = zip(nogood, places, strict=True)
        ways = [list(_moves(tables, a, later, place, time + 1)) for (a, _, later), place in members]
        for moves in product(*ways):
            clock.check(WORK_OF_A_JOINT_MOVE)
            after, to_go = zip(*moves, strict=True)
            state, budget = (min(time + 1, settled), after), budget - 1
            if budget >= 0 and (state in seen or have_conflict(after, places)):
                continue
            if budget < 0 or not any(to_go):
                return False
            seen.add(state)
            heapq.heappush(queue, (sum(to_go), state))
    return True


def _moves(
    tables: DistanceTables, agent: int, later: int, place: int, time: int
) -> Iterator[tuple[int, int]]:
    """Where an agent can be at `time`, a step after `place`, and its steps to go from there."""
    distance = tables.distances.item(agent)
    if place == GONE or (place == tables.goals[agent] and not tables.parks):
        yield GONE, 0
        return
    if place == NOT_ENTERED:
        released = time >= tables.soonest[agent] - distance
        if not (released and tables.standing[agent]) and time + 1 + distance < later:
            yield NOT_ENTERED, distance + 1
        vertices = [tables.starts.item(agent)] if released else []
    else:
        vertices = [place, *tables.targets[tables.offsets[place] : tables.offsets[place + 1]]]
    for vertex in vertices:
        to_go = tables.to_goal.item(agent, vertex)
        if time + to_go < later or (vertex == place and to_go == 0):
            yield int(vertex), to_go
