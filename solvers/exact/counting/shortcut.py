"""Settling windows by counting alone, which is enough for a depot, a shared goal or a one-way door.

Agents that take shortest routes through one vertex, at different times, are always at different
distances from it, so they never meet. Routing them in the order of their turns then gives a plan
as good as the bound, and no search is needed.
"""

import numpy as np

from solvers.exact.counting.relaxation import Relaxation
from solvers.exact.nogoods.store import NO_ROWS
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.routes import OUT, Route, make_route
from solvers.routing.distances import DistanceTables
from solvers.routing.sipp.traffic import Traffic


def settle_by_counting(
    relaxation: Relaxation, tables: DistanceTables, progress: Progress, clock: Clock
) -> bool:
    """Whether the windows are dealt with: their best plan was offered, or none is better."""
    query, windows = relaxation.query, relaxation.windows
    if (late := (windows.earliest > windows.latest) & ~windows.optional).any():
        relaxation.wanted[late] = windows.earliest[late]
        return True
    if not relaxation.queues:
        return False
    steps = relaxation.best(NO_ROWS, windows.first, windows.caps, clock).steps
    if steps is None or not progress.could_gain(steps):
        return True
    if query.is_plain_sum:
        progress.limit_by(steps)
    turns, traffic = relaxation.turns(steps), Traffic(query.motion, 0)
    # One that stands on the map must wait on its start, or it may shut in those behind it.
    # Where agents park, a shortest route may be closed by then.
    waits = (tables.standing & (turns < OUT) & (not tables.parks)).tolist()
    traffic.load([_wait_then_go(tables, a, steps[a]) if w else None for a, w in enumerate(waits)])
    order = np.argsort(turns, kind="stable")
    traffic.fill(order[(traffic.steps > steps)[order]], windows.earliest, steps, clock)
    if is_met := bool(((windows.earliest <= traffic.steps) & (traffic.steps <= steps)).all()):
        progress.offer(traffic.routes)
    return is_met


def _wait_then_go(tables: DistanceTables, agent: int, arrival: int) -> Route:
    """A shortest route, after as long a wait on the start as brings it in at `arrival`."""
    to_goal, soonest = tables.to_goal[agent], tables.soonest.item(agent)
    vertices = [tables.starts.item(agent)]
    while to_goal[here := vertices[-1]]:
        around = tables.forward.of(here)
        vertices.append(around.item(to_goal[around].argmin()))
    wait = vertices[:1] * (arrival - soonest) if len(vertices) > 1 else []
    return make_route(soonest - tables.distances.item(agent), wait + vertices)
