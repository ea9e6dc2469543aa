"""Deciding whether a group can keep its arrival windows, and learning a nogood when it cannot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.clock import Clock
from solvers.nogoods.store import Nogood
from solvers.routes import Route
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable, prices, trace
from solvers.routing.distances import DistanceTables
from solvers.routing.mdd import NO_CONSTRAINTS, Mdds, build_mdds
from solvers.routing.mutex import mutexes
from solvers.routing.timeless import fails_at_any_time

_FIRST_MARGIN = 2
_MARGIN_OF_DOUBT = 16
_MOST_PAIRS_REMEMBERED = 2**16


@dataclass(eq=False, slots=True)
class Group:
    """Agents that must each arrive from `earliest` to `latest` [n] and obey `constraints`.

    `margin` and `relaxed` are those of `mdds.build_mdds`.
    """

    tables: DistanceTables
    agents: Sequence[int]
    earliest: np.ndarray
    latest: np.ndarray
    constraints: np.ndarray
    margin: int = _FIRST_MARGIN
    relaxed: bool = False

    def mdds(self) -> Mdds:
        members = np.array(self.agents, np.int64)
        return build_mdds(
            self.tables,
            members,
            self.earliest,
            self.latest,
            self.constraints,
            self.margin,
            self.relaxed,
        )

    def prices(self, mdds: Mdds, cat: ConflictAvoidanceTable, weights: np.ndarray) -> np.ndarray:
        members = np.array(self.agents, np.int64)
        return prices(mdds, members, cat.packed, weights, len(self.tables.offsets) - 1)

    @property
    def is_cut(self) -> bool:
        """Whether the margin leaves out some route."""
        distances = self.tables.distances
        return any(self.earliest.item(a) - distances.item(a) > self.margin for a in self.agents)

    @property
    def windows(self) -> list[tuple[int, int, int]]:
        return [(a, self.earliest.item(a), self.latest.item(a)) for a in self.agents]

    def with_latest(self, agent: int, latest: int) -> "Group":
        changed = self.latest.copy()
        changed[agent] = latest
        return replace(self, latest=changed)


class Verdict(NamedTuple):
    """`core` lists agents that surely cannot all keep their windows. Otherwise it is empty, and
    `routes` has a route for each member if the test is one that finds them."""

    core: Sequence[int] = ()
    routes: Sequence[Route] = ()


Test = Callable[[Group], Verdict]


def decide(group: Group, test: Test, clock: Clock) -> tuple[Verdict, Group]:
    """Run `test` with ever wider margins until its verdict holds for all routes.

    On failure the group that comes back is the core, in the relaxed form that proved it.
    """
    while True:
        clock.check()
        verdict = test(group)
        if not verdict.core:
            return verdict, group
        core = replace(group, agents=verdict.core, relaxed=True)
        if not core.is_cut or test(core).core:
            return verdict, core
        if group.margin == _MARGIN_OF_DOUBT and fails_at_any_time(
            group.tables, core.windows, clock
        ):
            return verdict, core
        group = replace(group, margin=2 * group.margin)


def learn(core: Group, test: Test, costs: np.ndarray, clock: Clock) -> Nogood:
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
            core = _put_off(core, agent, test, clock)
    return tuple((agent, earliest, latest + 1) for agent, earliest, latest in core.windows)


def _put_off(core: Group, agent: int, test: Test, clock: Clock) -> Group:
    """Gallop, then bisect, to the last deadline of `agent` at which the group fails."""
    # By then everybody else has gone and every constraint is over, so more time cannot help.
    over = max(max(core.latest.item(a) for a in core.agents), core.constraints[:, 1].max(initial=0))
    passes = int(over) + core.tables.distances.item(agent) + 2
    first = fails = core.latest.item(agent)
    while passes - fails > 1:
        clock.check()
        trial = min(fails + max(1, fails - first), (fails + passes) // 2)
        later = core.with_latest(agent, trial)
        if test(later).core:
            core, fails = later, trial
        else:
            passes = trial
    return core


def mutex_test(pair: Group) -> Verdict:
    """A test of two agents that each have a route."""
    return Verdict(pair.agents if mutexes(pair.mdds(), 0, 1, True)[0] else ())


def cheapest_route(
    lone: Group, cat: ConflictAvoidanceTable, weights: np.ndarray, clock: Clock
) -> Route | None:
    """The route of a group of one that conflicts least with those in `cat`, if it has any."""

    def test(group: Group) -> Verdict:
        mdds = group.mdds()
        route = trace(mdds, 0, group.prices(mdds, cat, weights))
        return Verdict(routes=[route]) if len(route) else Verdict(group.agents)

    routes = decide(lone, test, clock)[0].routes
    return routes[0] if routes else None


def step_aside(lone: Group, cat: ConflictAvoidanceTable, weights: np.ndarray, clock: Clock) -> bool:
    """Move a group of one to a route without conflicts, if its cheapest is one. Returns whether."""
    (agent,) = lone.agents
    held = cat.routes[agent]
    cat.place(agent, cheapest_route(lone, cat, weights, clock))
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
        pair = Group(self._tables, sorted(agents), earliest, latest, NO_CONSTRAINTS)
        key = tuple(pair.windows)
        if key in self._passed:
            return None
        verdict, core = decide(pair, mutex_test, clock)
        if verdict.core:
            return learn(core, mutex_test, costs, clock)
        if len(self._passed) >= _MOST_PAIRS_REMEMBERED:
            self._passed.clear()
        self._passed.add(key)
        return None
