"""Calling each of Fair-LNS's kernels once, so that none is compiled in mid-search."""

from dataclasses import replace

import numpy as np

from solvers.lacam.guidance import Guidance
from solvers.lacam.search import Lacam
from solvers.lns.delay_costs import delay_costs_for
from solvers.lns.first_plan import windows_under
from solvers.lns.mover import Mover
from solvers.model.clock import Clock
from solvers.model.query import Query
from solvers.model.windows import Floor
from solvers.routing.sipp.traffic import Traffic


def call_lns_kernels(query: Query, clock: Clock) -> None:
    """`query` is tiny, has a floor, and has two agents that get in each other's way."""
    traffic, windows = Traffic(query.motion, 0), windows_under(query, Floor(-1.0, 0.0), clock)
    assert windows is not None
    mover, delay_costs = Mover(traffic, 0), delay_costs_for(query, windows, query.values)
    traffic.fill(np.arange(1), windows.earliest, windows.latest, clock)
    mover.fit(delay_costs._replace(latest=delay_costs.earliest), 1, clock)
    mover.fit(delay_costs, 2, clock)
    traffic.load(traffic.routes)
    # With no floor and a wide leeway a move succeeds, and the judge has it taken back.
    loose = delay_costs._replace(latest=delay_costs.earliest + 9)
    mover.move(np.arange(64) % 2, np.full(64, 100.0), loose, clock, judge=lambda _: False)


def call_lacam_kernels(query: Query, clock: Clock) -> None:
    """Those that only agents without a garage need."""
    motion = replace(query.motion, last_entry=query.motion.first_entry)
    heuristic = Traffic(motion, 0).sipp.heuristic
    Lacam(motion, heuristic, 0, Guidance(heuristic, True, 2, 0)).run(1, clock)
