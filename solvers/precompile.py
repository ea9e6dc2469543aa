"""Having every kernel of a solver compiled, or loaded from disk, before its clock starts.

Compiling cannot be cut short, so one that began in mid-search would overrun the time limit.
"""

from functools import cache

import numpy as np

from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.support import quick_start
from solvers.exact.cbs.meta_agent import route_as_one
from solvers.exact.icts.memory import enlarged, first_state
from solvers.exact.nogoods.single_tree import SingleTree
from solvers.exact.nogoods.store import as_rows
from solvers.exact.solver import ExactSolver
from solvers.lns.precompile import call_lacam_kernels, call_lns_kernels
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import make_route
from solvers.model.windows import Windows
from solvers.routing.distances import build_tables, distances_round
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.mdd.groups import Group, mutex_test
from solvers.routing.mdd.timeless import fails_at_any_time
from solvers.routing.sipp.detours import without_detours


def _corridor() -> Instance:
    agents = [Agent((0, 0), (2, 0), 1.0, 0.1), Agent((2, 0), (0, 0), 1.0, 0.2)]
    return Instance(Grid.from_rows(["..."]), agents)


def _cut_a_triangle(query: Query, clock: Clock) -> None:
    """Hit nogoods that a linear program meets with halves."""
    windows = Windows(query.motion.soonest, query.latest, query.optional)
    rows = as_rows([((one, 2, 3), (other, 2, 3)) for one, other in ((2, 3), (3, 4), (2, 4))])
    SingleTree(Progress(query), windows, windows.first + 1).next(rows, clock)


def precompile(solver: str) -> None:
    """Have the kernels of `solver` ready, unless a quick start may do without them."""
    if not quick_start.seconds_left():
        _call_kernels(solver)


@cache
def _call_kernels(solver: str) -> None:
    """Call each kernel of `solver` once, on a tiny instance."""
    instance, clock = _corridor(), Clock()
    query = Query.of(instance, "max_min")
    without_detours(query.motion, [make_route(0, [0, 1, 0, 1, 2]), None])
    if solver == "fair-lns":
        call_lns_kernels(query, clock)
        return
    if solver == "lacam":
        call_lacam_kernels(query, clock)
        return
    ExactSolver(query.motion, solver).run(Progress(query), clock)
    depot = [Agent((0, 0), (2, 0), 1.0, cost) for cost in (0.01, 0.02, 0.03, 0.04, 0.05)]
    queue = Query.of(instance.replace(agents=depot), "proportional")
    ExactSolver(queue.motion, solver).run(Progress(queue), clock)
    _cut_a_triangle(Query.of(instance.replace(agents=depot)), clock)
    distances_round(query.motion.graph.reverse, 0, np.array([1]))
    tables = build_tables(query.motion, clock)
    fails_at_any_time(tables, [(0, 2, 2)], clock)
    pair = Group(tables, [0, 1], tables.distances, tables.distances + 3)
    if solver == "fair-icts":
        mutex_test(pair)
        enlarged(first_state(query.motion, tables.from_start), query.motion)
    else:
        route_as_one(pair, ConflictAvoidanceTable(tables), np.zeros(2, np.int64))
