"""Meeting a step vector: fit the agents in one by one, and move others only as far as needed."""

import numpy as np

from solvers.clock import Clock
from solvers.icts.joint import route_jointly
from solvers.nogoods.store import Nogood
from solvers.routes import OUT
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.direct import lay_direct
from solvers.routing.distances import DistanceTables
from solvers.routing.groups import (
    Group,
    Pairs,
    Verdict,
    cheapest_route,
    decide,
    learn,
    mutex_test,
    step_aside,
    why_no_route,
)

_WORK_TO_IMPROVE_A_NOGOOD = 2**21
_DIRECT_AT_ONCE = 64
_OUTSIDER = 4
_INVIOLABLE = 1000


class Router:
    """Keeps conflict-free routes on a cat, and changes as few as it can between requests."""

    def __init__(self, tables: DistanceTables) -> None:
        self.tables = tables
        self.cat = ConflictAvoidanceTable(tables)
        self._pairs = Pairs(tables)
        self._ones = np.ones(len(tables.starts), np.int64)
        self._zeros = 0 * self._ones

    def meet(
        self, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Route every agent to arrive from `earliest` to `steps` [n], or return why not.

        `costs` only orders the work: the dearest agents are fitted in first.
        """
        cat = self.cat
        wrong = (cat.steps > steps) | (cat.steps < earliest)
        for agent in ((wrong | (steps == OUT)) & (cat.steps < OUT)).nonzero()[0].tolist():
            cat.place(agent, None)
        waiting = sorted(wrong.nonzero()[0].tolist(), key=costs.item, reverse=True)
        waiting = [agent for agent in waiting if steps[agent] < OUT]
        while waiting:
            clock.check()
            batch = waiting[:_DIRECT_AT_ONCE]
            laid = lay_direct(self.tables, cat, batch, earliest)
            del waiting[:laid]
            if laid == len(batch):
                continue
            agent = waiting.pop(0)
            before, fitted = list(cat.routes), False
            try:
                nogood = self._fit(agent, earliest, steps, costs, clock)
                fitted = nogood is None
            finally:
                if not fitted:
                    cat.restore(before)
            if nogood is not None:
                return nogood
        return None

    def _fit(
        self, agent: int, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Grow a group around `agent`, by those really in its way, until it fits or fails."""
        cat, members = self.cat, [agent]

        def group(agents: list[int]) -> Group:
            return Group(self.tables, agents, earliest, steps)

        def reroute(mover: int, weights: np.ndarray) -> None:
            cat.place(mover, cheapest_route(group([mover]), cat, weights, clock))

        def steps_aside(rival: int) -> bool:
            return step_aside(group([rival]), cat, self._ones, clock)

        reroute(agent, self._ones)
        if cat.routes[agent] is None:
            return why_no_route(group([agent]), costs, clock)
        while conflicts := cat.conflicts(np.array(members)):
            rivals = [r for r in dict.fromkeys(c[1] for c in conflicts) if not steps_aside(r)]
            if not rivals:
                break
            for member, rival, *_ in conflicts:
                if rival in rivals and (
                    nogood := self._pairs.refute((member, rival), earliest, steps, costs, clock)
                ):
                    return nogood
            members += rivals
            verdict, core = self._route(group(members), clock)
            if verdict.core:
                return learn(core, lambda part: self._test(part, clock), costs, clock)
            for member, route in zip(members, verdict.routes, strict=True):
                cat.place(member, route)
            weights = self._ones.copy()
            weights[members] = _INVIOLABLE
            for member in dict.fromkeys(c[0] for c in cat.conflicts(np.array(members))):
                held = cat.routes[member]
                reroute(member, weights)
                if any(c[1] in members for c in cat.conflicts(np.array([member]))):
                    cat.place(member, held)
        return None

    def _route(self, group: Group, clock: Clock) -> tuple[Verdict, Group]:
        weights = self._ones * _OUTSIDER
        weights[group.agents] = 1
        return decide(group, lambda part: route_jointly(part, self.cat, weights, clock), clock)

    def _test(self, group: Group, clock: Clock) -> Verdict:
        if len(group.agents) == 2:
            return mutex_test(group)
        return route_jointly(group, self.cat, self._zeros, clock, _WORK_TO_IMPROVE_A_NOGOOD)
