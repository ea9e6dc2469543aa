"""Proofs that a nogood cannot be escaped by putting off its most delayed agents any further.

An agent that parks in the only passing place stops two others from ever swapping. If their steps
are cheap, or its deadline is fixed, a search would put them off step by step up to the horizon.
But once every deadline is past, the time no longer matters and the joint states are finitely many.
"""

from collections import Counter

from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.groups import Nogood
from solvers.routing.mdd.timeless import MOST_AGENTS, cannot_arrive

_LONG_DELAY = 16
_DISTANT_DEADLINE = 256
_BUDGET_FOR_A_DEADLINE = 32
_MANY_NOGOODS = 8
_SMALL_GROUP = 3
_MUCH_WORK = 2**20
_WORK_A_UNIT = 2**18
_MOVES_A_UNIT = 2**16
"""Proof budgets are counted in units of this many moves."""


class NeverProver:
    """Turns "A is later than 20" into "A never arrives", where a search can prove that.

    The more often a group fails, the longer we search for a proof. We begin once two of its delays
    are long, once it has been in many nogoods, if this one took much `work` to find, or if only a
    deadline is in the way. A large group has many joint positions, so its proof budget grows more
    slowly.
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
        if fatal and self._is_proved(fatal, _BUDGET_FOR_A_DEADLINE * met, clock):
            return fatal
        is_often = (met >= _MANY_NOGOODS and met.bit_count() == 1) or work >= _MUCH_WORK
        for count in range(len(order), 0 if is_often else 1, -1):
            far, delay = order[:count], delays[order[count - 1]]
            if delay > OUT // 2 or not (is_often or delay >= _LONG_DELAY):
                continue
            stronger = tuple((a, first, OUT if a in far else later) for a, first, later in nogood)
            by_delay = delay if len(nogood) <= _SMALL_GROUP else min(delay, met**2)
            budget = max(by_delay, met // 4, work // _WORK_A_UNIT)
            if self._is_proved(stronger, budget, clock):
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

    def _is_proved(self, nogood: Nogood, budget: int, clock: Clock) -> bool:
        """Search for a proof, unless that has failed with more than half this `budget`."""
        if (attempt := (nogood, budget.bit_length())) in self._tried:
            return False
        self._tried.add(attempt)
        return cannot_arrive(self._tables, nogood, _MOVES_A_UNIT * budget, clock)
