"""Meeting a step vector: fit the agents in one by one, and move others only as far as needed."""

import numpy as np

from solvers.clock import Clock
from solvers.icts.joint import route_jointly
from solvers.nogoods.store import Nogood
from solvers.routing.conflict_avoidance import Board
from solvers.routing.direct import lay_direct
from solvers.routing.distances import Atlas
from solvers.routing.groups import (
    Group,
    Pairs,
    Verdict,
    cheapest_route,
    decide,
    learn,
    mutex_test,
    step_aside,
)
from solvers.routing.mdd import NO_BANS
from solvers.task import OUT

_WORK_TO_IMPROVE_A_NOGOOD = 2**21
_DIRECT_AT_ONCE = 64
_OUTSIDER = 4
_INVIOLABLE = 1000


class Router:
    """Keeps conflict-free routes on a board, and changes as few as it can between requests."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self.board = Board(len(atlas.starts), int(atlas.distances.max()))
        self._pairs = Pairs(atlas)
        self._ones = np.ones(len(atlas.starts), np.int64)
        self._zeros = 0 * self._ones

    def meet(
        self, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Route every agent to arrive from `earliest` to `steps` [n], or return why not.

        `costs` only orders the work: the dearest agents are fitted in first.
        """
        board = self.board
        wrong = (board.steps > steps) | (board.steps < earliest)
        for agent in ((wrong | (steps == OUT)) & (board.steps < OUT)).nonzero()[0].tolist():
            board.place(agent, None)
        waiting = sorted(wrong.nonzero()[0].tolist(), key=costs.item, reverse=True)
        waiting = [agent for agent in waiting if steps[agent] < OUT]
        while waiting:
            clock.check()
            batch = waiting[:_DIRECT_AT_ONCE]
            laid = lay_direct(self.atlas, board, batch, earliest)
            del waiting[:laid]
            if laid == len(batch):
                continue
            agent = waiting.pop(0)
            before, fitted = list(board.routes), False
            try:
                nogood = self._fit(agent, earliest, steps, costs, clock)
                fitted = nogood is None
            finally:
                if not fitted:
                    board.restore(before)
            if nogood is not None:
                return nogood
        return None

    def _fit(
        self, agent: int, earliest: np.ndarray, steps: np.ndarray, costs: np.ndarray, clock: Clock
    ) -> Nogood | None:
        """Grow a group around `agent`, by those really in its way, until it fits or fails."""
        board, members = self.board, [agent]

        def group(agents: list[int]) -> Group:
            return Group(self.atlas, agents, earliest, steps, NO_BANS)

        def reroute(mover: int, weights: np.ndarray) -> None:
            board.place(mover, cheapest_route(group([mover]), board, weights, clock))

        def steps_aside(rival: int) -> bool:
            return step_aside(group([rival]), board, self._ones, clock)

        reroute(agent, self._ones)
        while conflicts := board.conflicts(np.array(members)):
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
                board.place(member, route)
            weights = self._ones.copy()
            weights[members] = _INVIOLABLE
            for member in dict.fromkeys(c[0] for c in board.conflicts(np.array(members))):
                held = board.routes[member]
                reroute(member, weights)
                if any(c[1] in members for c in board.conflicts(np.array([member]))):
                    board.place(member, held)
        return None

    def _route(self, group: Group, clock: Clock) -> tuple[Verdict, Group]:
        weights = self._ones * _OUTSIDER
        weights[group.agents] = 1
        return decide(group, lambda part: route_jointly(part, self.board, weights, clock), clock)

    def _test(self, group: Group, clock: Clock) -> Verdict:
        if len(group.agents) == 2:
            return mutex_test(group)
        return route_jointly(group, self.board, self._zeros, clock, _WORK_TO_IMPROVE_A_NOGOOD)
