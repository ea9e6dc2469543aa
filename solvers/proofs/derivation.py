"""Writing the proof of an optimum, from what Fair-ICTS learned on the way to it.

A solve may have ended by other means: Fair-CBS, Fair-LNS, or an argument about twins that a proof
cannot state. So Fair-ICTS first goes on, without twins, until its nogoods and queues are enough.
Then those that the bound does not need are dropped.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from solvers.exact.counting.queues import Queue, find_queues
from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.icts.search import FairIcts
from solvers.exact.nogoods.store import Nogood, as_rows, is_broken
from solvers.model.clock import Clock, OutOfRoom, OutOfTime, WorkBudget
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import OUT, steps_of, to_route
from solvers.model.windows import Windows, widest_windows
from solvers.precompile import precompile
from solvers.proofs.proof import Proof, StatedNogood, geometry_of
from solvers.routing.distances import build_tables

_LEAST_SECONDS = 60.0
_FIRST_EFFORT = 2**14
_WORK_TO_SELECT, _WORK_TO_TRIM = 2**27, 2**26


class Grounds(NamedTuple):
    """What a solve leaves for its proof: its options, and the nogoods that it found."""

    objective: str
    opt_out: bool
    seconds: float
    nogoods: tuple[Nogood, ...]


def derive(instance: Instance, plan: Plan, grounds: Grounds) -> Proof:
    """The proof that `plan`, which is optimal, is so."""
    query = Query.of(instance, grounds.objective, None, grounds.opt_out)
    best, windows = Progress(query), widest_windows(query)
    best.offer([None if path is None else to_route(instance.graph, path) for path in plan.paths])
    assert windows is not None
    nogoods: list[Nogood] = []
    queues: list[Queue] = []
    if best.could_gain(windows.first):
        precompile("fair-icts")
        seconds = max(grounds.seconds, _LEAST_SECONDS)
        try:
            nogoods, queues = _complete(best, windows, grounds.nogoods, Clock(seconds))
        except (OutOfTime, OutOfRoom):
            raise LimitError(
                "the plan is optimal, but Fair-ICTS did not put that into nogoods within "
                f"{seconds:g} s and its memory; a larger time_limit gives it longer"
            ) from None
        nogoods = _Selection(best, windows, queues).needed(nogoods)
    return Proof(
        tuple(_claim(nogood, best, windows) for nogood in nogoods),
        tuple((queue.vertex, tuple(sorted(queue.agents.tolist()))) for queue in queues),
        grounds.objective,
        grounds.opt_out,
        geometry_of(instance),
    )


def _claim(nogood: Nogood, best: Progress, windows: Windows) -> StatedNogood:
    """`nogood` as a proof states it.

    That several agents can never all arrive is more than a formula can check. It is enough that
    each cannot by its deadline, or before its own delay has cost all that the best plan loses.
    """
    pairs = [(int(agent), None if later >= OUT else int(later)) for agent, _, later in nogood]
    if sum(later is None for _, later in pairs) < 2:
        return tuple(pairs)
    query = best.query
    loss = query.objective.value(query.scores(windows.first)) - best.value

    def too_late(agent: int) -> int:
        cost, slack = query.costs.item(agent), query.latest.item(agent) - windows.first.item(agent)
        return int(windows.first.item(agent) + 1 + (min(slack, loss / cost) if cost else slack))

    return tuple((agent, too_late(agent) if later is None else later) for agent, later in pairs)


def _complete(
    best: Progress, windows: Windows, known: tuple[Nogood, ...], clock: Clock
) -> tuple[list[Nogood], list[Queue]]:
    motion = best.query.motion
    tables = build_tables(motion, clock)
    search, queues = FairIcts(motion, tables), find_queues(tables, clock)
    for nogood in known:
        # One that asks an agent to arrive no sooner than its twin says less than a proof's does.
        if all(earliest <= motion.soonest[agent] for agent, earliest, _ in nogood):
            search.nogoods.add(nogood)
    search.run(relaxation := Relaxation(best.query, windows, queues, []), best, clock)
    return search.nogoods.all, queues if relaxation.queues else []


class _Selection:
    """Finds few nogoods that leave nothing better than `best`, within budgets of work."""

    def __init__(self, best: Progress, windows: Windows, queues: list[Queue]) -> None:
        assert best.routes is not None
        self._best, self._windows, self._queues = best, windows, queues
        self._hints = [steps_of(best.routes)]

    def needed(self, nogoods: list[Nogood]) -> list[Nogood]:
        with suppress(OutOfTime):
            nogoods = self._gathered(nogoods, WorkBudget(_WORK_TO_SELECT))
        with suppress(OutOfTime):
            budget = WorkBudget(_WORK_TO_TRIM)
            for nogood in sorted(nogoods, key=len, reverse=True):
                rest = [other for other in nogoods if other is not nogood]
                nogoods = rest if self._better(rest, budget) is None else nogoods
        return nogoods

    def _gathered(self, nogoods: list[Nogood], budget: Clock) -> list[Nogood]:
        """From none, take those that a better vector breaks: the small and strong first."""
        kept: list[Nogood] = []
        left = sorted(nogoods, key=lambda rows: (len(rows), -sum(k - e for _, e, k in rows)))
        while (steps := self._better(kept, budget)) is not None:
            times, involved = tuple(steps.tolist()), set[int]()
            for nogood in left:
                if is_broken(nogood, times) and involved.isdisjoint(a for a, _, _ in nogood):
                    involved.update(agent for agent, _, _ in nogood)
                    kept.append(nogood)
            if not involved:
                return nogoods
        return kept

    def _better(self, nogoods: list[Nogood], budget: Clock) -> np.ndarray | None:
        """Steps that beat the plan and break none of `nogoods`, if there are any."""
        windows, rows, effort = self._windows, as_rows(nogoods), _FIRST_EFFORT
        relaxation = Relaxation(self._best.query, windows, self._queues, [])
        while True:
            found = relaxation.best(rows, windows.first, windows.caps, budget, self._hints, effort)
            if found.steps is not None and self._best.could_gain(found.steps):
                self._hints[1:] = [found.steps]
                return found.steps
            if found.is_best:
                return None
            effort *= 4
