"""`solve_lifelong`: a whole working day in one call."""

from collections.abc import Callable

import numpy as np

from fair_mapf_env.errors import check_function, check_type
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.lifelong_run import LifelongRun, Workload
from solvers.lifelong.planner import LifelongPlanner
from solvers.model.clock import Clock
from solvers.result import Interrupted


class LifelongResult(LifelongRun):
    """A run that the planner made.

    Attributes:
        runtime: Seconds spent, with the set-up, but not counting the compiling of kernels.
        interrupted: Whether Ctrl-C ended it before the instance's duration.
    """

    def __init__(
        self, instance: LifelongInstance, tracks: np.ndarray, runtime: float, interrupted: bool
    ) -> None:
        super().__init__(instance, tracks)
        self.runtime, self.interrupted = runtime, interrupted

    @property
    def status(self) -> str:
        """Always `feasible`: no lifelong run is proved optimal."""
        return "feasible"


def solve_lifelong(
    instance: LifelongInstance,
    objective: str = "throughput",
    step_limit: float | None = None,
    seed: int = 0,
    *,
    iterations: int | None = None,
    on_step: Callable[[int], object] | None = None,
) -> LifelongResult:
    """Plan and play `instance` a step at a time. No task is seen before it begins.

    Args:
        objective: `throughput`, `welfare` (urgent tasks go first) or `max_delay`.
        step_limit: Seconds for a step in the mean; by default 0.03. Set-up comes on top, and so
            does the least that a step of a very large fleet takes.
        seed: Seeds all that the planner draws.
        iterations: Moves of the search for each step. It takes the place of `step_limit`, and
            makes a run the same on any machine.
        on_step: Called with the time after each step.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the steps that were done.
    """
    check_type(instance, LifelongInstance, "the first argument", "a LifelongInstance")
    if on_step is not None:
        check_function(on_step, "on_step")
    clock, count, done = Clock(), instance.n_agents, 0
    planner = LifelongPlanner(instance.graph, count, objective, step_limit, iterations, seed)
    workload, tracks = Workload(instance.table), np.empty((instance.duration + 1, count), np.int32)
    tracks[0] = instance.table.starts
    try:
        while done < instance.duration:
            tracks[done + 1] = planner.step(workload.situation)
            done += 1
            workload.advance(tracks[done])
            if on_step is not None:
                on_step(done)
    except KeyboardInterrupt:
        cut = LifelongResult(instance, tracks[: done + 1].copy(), clock.elapsed, interrupted=True)
        raise Interrupted(cut) from None
    return LifelongResult(instance, tracks, clock.elapsed, interrupted=False)
