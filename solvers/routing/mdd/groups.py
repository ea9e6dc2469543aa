"""Deciding whether a group can keep its arrival windows, and learning a nogood when it cannot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solvers.model.clock import WORK_IN_PYTHON, Clock
from solvers.model.routes import OUT, Route
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd.builder import build_mdds
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable, prices, trace
from solvers.routing.mdd.constraints import KIND, MUST_BE_AT, NO_CONSTRAINTS, TIME
from solvers.routing.mdd.diagram import Mdds
from solvers.routing.mdd.mutex import surely_conflict
from solvers.routing.mdd.span import Request
from solvers.routing.mdd.timeless import fails_at_any_time

Nogood = tuple[tuple[int, int, int], ...]
"""Rows (agent, earliest, later): if none of these agents arrives before its `earliest`, then one of
them takes at least its `later` steps or is left out. No cost or objective enters into it."""

_FIRST_MARGIN = 2
_RETRY_THRESHOLD = 16
"""The margin at which to ask whether a group fails with any margin at all."""
_STEPS_BEFORE_NEVER = 2
_MOST_PAIRS_REMEMBERED = 2**16


@dataclass(eq=False, slots=True)
class Group:
    """Agents that must each arrive from `earliest` to `latest` [n] and obey `constraints`.

    `mdd` explains `margin`, `relaxed` and a latest of OUT. Open MDDs last at least `until` then.
    All work on the group is told to its `clock`.
    """

    tables: DistanceTables
    agents: Sequence[int]
    earliest: np.ndarray
    latest: np.ndarray
    constraints: np.ndarray = field(default_factory=lambda: NO_CONSTRAINTS)
    margin: int = _FIRST_MARGIN
    relaxed: bool = False
    until: int = 0
    clock: Clock = field(default_factory=Clock)

    def mdds(self) -> Mdds:
        request = Request(
            group=np.array(self.agents, np.int64),
            earliest=self.earliest,
            latest=self.latest,
            constraints=self.constraints,
            margin=self.margin,
            relaxed=self.relaxed,
            last_time=self.last_time,
        )
        mdds = build_mdds(self.tables, request)
        self.clock.check(WORK_IN_PYTHON + len(mdds.next))
        return mdds

    def prices(self, mdds: Mdds, cat: ConflictAvoidanceTable, weights: np.ndarray) -> np.ndarray:
        return prices(mdds, self.tables, np.array(self.agents, np.int64), cat.packed, weights)

    @property
    def last_time(self) -> int:
        """By when every member with a deadline has arrived, and every constraint has begun."""
        times = [time for agent in self.agents if (time := self.latest.item(agent)) != OUT]
        return max([self.until, *times, *self.constraints[:, TIME].tolist()])

    @property
    def is_cut(self) -> bool:
        """Whether the margin leaves out some route."""
        soonest, standing = self.tables.soonest, self.tables.standing
        waits = (self.earliest.item(a) - soonest.item(a) for a in self.agents if not standing[a])
        return any(wait > self.margin for wait in waits)

    @property
    def windows(self) -> list[tuple[int, int, int]]:
        return [(a, self.earliest.item(a), self.latest.item(a)) for a in self.agents]

    def with_latest(self, agent: int, latest: int) -> "Group":
        changed = self.latest.copy()
        changed[agent] = latest
        return replace(self, latest=changed, until=self.last_time if latest == OUT else self.until)


class Verdict(NamedTuple):
    """`core` lists agents that surely cannot all keep their windows. Otherwise it is empty, and
    `routes` has a route for each member if the test is one that finds them."""

    core: Sequence[int] = ()
    routes: Sequence[Route] = ()


Test = Callable[[Group], Verdict]


def decide(group: Group, test: Test) -> tuple[Verdict, Group]:
    """Run `test` with ever wider margins until its verdict holds for all routes.

    On failure the group that comes back is the core, in the relaxed form that proved it.
    """
    while True:
        verdict = test(group)
        if not verdict.core:
            return verdict, group
        core = replace(group, agents=verdict.core, relaxed=True)
        if not core.is_cut or test(core).core:
            return verdict, core
        if group.margin == _RETRY_THRESHOLD and fails_at_any_time(
            group.tables, core.windows, group.clock
        ):
            return verdict, core
        group = replace(group, margin=2 * group.margin)


def learn(core: Group, test: Test, costs: np.ndarray) -> Nogood:
    """Shrink a failing group and put off its deadlines for as long as it still fails.

    The cheapest agents go first: they are the ones that a search would otherwise try next.
    """
    order = sorted(core.agents, key=costs.item)
    for agent in order:
        if agent in core.agents and len(core.agents) > 2:
            rest = [other for other in core.agents if other != agent]
            core = replace(core, agents=test(replace(core, agents=rest)).core or core.agents)
    for agent in order:
        if agent in core.agents:
            core = _put_off(core, agent, test)
    return tuple(
        (agent, earliest, min(latest + 1, OUT)) for agent, earliest, latest in core.windows
    )


def _put_off(core: Group, agent: int, test: Test) -> Group:
    """Gallop, then bisect, to the last deadline of `agent` at which the group fails.

    That is OUT if it fails however late the agent is.
    """
    tables, first = core.tables, core.latest.item(agent)
    pinned = tables.standing[agent] or (core.constraints[:, KIND] == MUST_BE_AT).any()
    # By then the others are done, and from the garage it has a free run unless traffic is left.
    # Any limit is sound, as it only makes the nogood weaker.
    passes = core.last_time + tables.distances.item(agent) + 2
    if pinned or len(tables.traffic.time):
        passes += passes - tables.soonest.item(agent)
    fails = first
    while passes - fails > 1:
        trial = min(fails + max(1, fails - first), (fails + passes) // 2)
        later = core.with_latest(agent, trial)
        if not test(later).core:
            passes = trial
            continue
        core, fails = later, trial
        if pinned and fails - first >= _STEPS_BEFORE_NEVER:
            pinned, never = False, core.with_latest(agent, OUT)
            if test(never).core:
                return never
    return core


def lone_test(lone: Group) -> Verdict:
    """Whether a group of one has any route."""
    return Verdict(() if lone.mdds().all_have_routes else lone.agents)


def mutex_test(pair: Group) -> Verdict:
    """A test of two agents that each have a route."""
    return Verdict(pair.agents if surely_conflict(pair.mdds(), 0, 1) else ())


def why_no_route(lone: Group, costs: np.ndarray) -> Nogood:
    """The nogood of a group of one that has no route."""
    return learn(decide(lone, lone_test)[1], lone_test, costs)


def cheapest_route(lone: Group, cat: ConflictAvoidanceTable, weights: np.ndarray) -> Route | None:
    """The route of a group of one that conflicts least with those in `cat`, if it has any."""

    def test(group: Group) -> Verdict:
        mdds = group.mdds()
        route = trace(mdds, 0, group.prices(mdds, cat, weights))
        return Verdict(routes=[route]) if len(route) else Verdict(group.agents)

    routes = decide(lone, test)[0].routes
    return routes[0] if routes else None


def step_aside(lone: Group, cat: ConflictAvoidanceTable, weights: np.ndarray) -> bool:
    """Move a group of one to a route without conflicts, if its cheapest is one. Returns whether."""
    (agent,) = lone.agents
    held = cat.routes[agent]
    cat.place(agent, cheapest_route(lone, cat, weights))
    if clashes := cat.conflicts(np.array([agent])):
        cat.place(agent, held)
    return not clashes


class Pairs:
    """Tests pairs of agents without constraints, and remembers those that passed."""

    def __init__(self, tables: DistanceTables) -> None:
        self._tables = tables
        self._passed: set[tuple[tuple[int, int, int], ...]] = set()

    def refute(
        self,
        agents: Sequence[int],
        earliest: np.ndarray,
        latest: np.ndarray,
        costs: np.ndarray,
        clock: Clock,
    ) -> Nogood | None:
        """A nogood, if the two cannot both keep their windows."""
        pair = Group(self._tables, sorted(agents), earliest, latest, clock=clock)
        key = tuple(pair.windows)
        if key in self._passed:
            return None
        verdict, core = decide(pair, mutex_test)
        if verdict.core:
            return learn(core, mutex_test, costs)
        if len(self._passed) >= _MOST_PAIRS_REMEMBERED:
            self._passed.clear()
        self._passed.add(key)
        return None
