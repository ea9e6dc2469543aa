"""Getting every agent into its window: prioritised planning, then forcing in those left over."""

import numpy as np

from solvers.clock import Clock
from solvers.lns.mover import Fleet
from solvers.lns.moves import Terms
from solvers.task import OUT, Task
from solvers.windows import Windows


def terms_for(task: Task, windows: Windows, welfare: np.ndarray) -> Terms:
    """What moves may do within `windows`, with delays reckoned as they matter at `welfare`."""
    rates = task.costs * task.objective.slopes(welfare)
    patience = np.full(len(rates), float(OUT))
    if task.opt_out:
        ceilings = task.welfare(windows.first)
        np.divide(ceilings, task.costs, out=patience, where=ceilings < task.costs * OUT)
    return Terms(
        *windows[:2], rates, patience, task.values, task.costs, bool(windows.optional.any())
    )


def first_order(
    task: Task, windows: Windows, room: np.ndarray, usual_delay: float = 0
) -> np.ndarray:
    """The agents with most to lose by a delay, for the `room` [n] that they take, go first.

    With opt-out, one whom the `usual_delay` would leave with nothing has little to lose.
    """
    ceilings = task.welfare(windows.first)
    if task.epsilon is not None:
        urgency = (windows.earliest - windows.latest).astype(float)
    elif task.objective.floor_first and not task.opt_out:
        # The inverse of how long each can wait before it is well below the worst off.
        depth = np.median(task.costs) * len(ceilings) ** 0.5 / 2
        urgency = task.costs / (ceilings - ceilings.min() + depth + 1e-100)
    else:
        stakes = np.minimum(task.costs, ceilings / (2 * usual_delay)) if usual_delay else task.costs
        urgency = stakes * task.objective.slopes(ceilings) / np.sqrt(room)
    return np.argsort(-urgency, kind="stable")


def fit(fleet: Fleet, task: Task, windows: Windows, budget: int, clock: Clock) -> bool:
    """Force in every agent that is outside its window, and in turn those it ousts.

    Returns whether that ended within `budget` routes. An agent grows dearer to oust each time that
    it has to oust others, which breaks cycles.
    """
    steps = fleet.steps
    waiting = np.flatnonzero((steps < windows.earliest) | (steps > windows.latest)).tolist()
    rates = 1 / (windows.latest - windows.earliest + 1)
    terms = Terms(*windows[:2], rates, rates, task.values, task.costs, False)
    for _ in range(budget):
        if not waiting:
            break
        clock.check()
        agent = waiting.pop()
        if ousted := fleet.force(agent, terms):
            rates[agent] += 1
            waiting += [other for other in ousted if other not in waiting]
    return not waiting
