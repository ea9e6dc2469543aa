"""Calling each of Fair-LNS's kernels once, so that none is compiled in mid-search."""

from dataclasses import replace

import numpy as np

from solvers.lacam.guidance import Guidance
from solvers.lacam.search import Lacam
from solvers.lns.delay_costs import stakes_for
from solvers.lns.first_plan import windows_under
from solvers.lns.mover import Mover
from solvers.model.clock import Clock
from solvers.model.query import Task
from solvers.model.windows import Floor
from solvers.routing.sipp.traffic import Traffic


def call_lns_kernels(task: Task, clock: Clock) -> None:
    """`task` is tiny, has a floor, and has two agents that get in each other's way."""
    traffic, windows = Traffic(task.motion, 0), windows_under(task, Floor(-1.0, 0.0), clock)
    assert windows is not None
    mover, stakes = Mover(traffic, 0), stakes_for(task, windows, task.values)
    traffic.fill(np.arange(1), windows.earliest, windows.latest, clock)
    mover.fit(stakes._replace(latest=stakes.earliest), 1, clock)
    mover.fit(stakes, 2, clock)
    traffic.load(traffic.routes)
    # With no floor and a wide leeway a move succeeds, and the judge has it taken back.
    loose = stakes._replace(latest=stakes.earliest + 9)
    mover.move(np.arange(64) % 2, np.full(64, 100.0), loose, clock, judge=lambda _: False)


def call_lacam_kernels(task: Task, clock: Clock) -> None:
    """Those that only agents without a garage need."""
    motion = replace(task.motion, last_entry=task.motion.first_entry)
    heuristic = Traffic(motion, 0).sipp.heuristic
    Lacam(motion, heuristic, 0, Guidance(heuristic, True, 2, 0)).run(1, clock)
