"""Having every kernel of a solver compiled, or loaded from disk, before its clock starts.

Compiling cannot be cut short, so one that began in mid-search would overrun the time limit.
"""

from functools import partial

import numpy as np

from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.support import compilers
from fair_mapf_env.support.quick_start import Rehearsal
from solvers.exact.cbs.meta_agent import route_as_one
from solvers.exact.icts.memory import enlarged, first_state
from solvers.exact.nogoods.single_tree import SingleTree
from solvers.exact.nogoods.store import as_rows
from solvers.exact.solver import EXACT_SEARCHES, ExactSolver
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


def _pair() -> Query:
    return Query.of(_corridor(), "max_min")


def _depot(objective: str) -> Query:
    agents = [Agent((0, 0), (2, 0), 1.0, cost) for cost in (0.01, 0.02, 0.03, 0.04, 0.05)]
    return Query.of(_corridor().replace(agents=agents), objective)


def _cut_a_triangle() -> None:
    """Hit nogoods that a linear program meets with halves."""
    query = _depot("welfare")
    windows = Windows(query.motion.soonest, query.latest, query.optional)
    rows = as_rows([((one, 2, 3), (other, 2, 3)) for one, other in ((2, 3), (3, 4), (2, 4))])
    SingleTree(Progress(query), windows, windows.first + 1).next(rows, Clock())


def _straighten() -> None:
    without_detours(_pair().motion, [make_route(0, [0, 1, 0, 1, 2]), None])


def _search(solver: str) -> None:
    for query in (_pair(), _depot("proportional")):
        ExactSolver(query.motion, solver).run(Progress(query), Clock())


def _test_a_group(solver: str) -> None:
    motion, clock = _pair().motion, Clock()
    distances_round(motion.graph.reverse, 0, np.array([1]))
    tables = build_tables(motion, clock)
    fails_at_any_time(tables, [(0, 2, 2)], clock)
    pair = Group(tables, [0, 1], tables.distances, tables.distances + 3)
    if solver == "fair-icts":
        mutex_test(pair)
        enlarged(first_state(motion, tables.from_start), motion)
    else:
        route_as_one(pair, ConflictAvoidanceTable(tables), np.zeros(2, np.int64))


def _lns() -> None:
    call_lns_kernels(_pair(), Clock())


def _lacam() -> None:
    call_lacam_kernels(_pair(), Clock())


_PARTS: dict[str, list[Rehearsal]] = {
    **{
        name: [partial(_search, name), partial(_test_a_group, name), _cut_a_triangle, _straighten]
        for name in EXACT_SEARCHES
    },
    "fair-lns": [_lns, _straighten],
    "lacam": [_lacam, _straighten],
}
"""Between them, a solver's parts call each of its kernels on a tiny instance."""
ALL_PARTS = list(dict.fromkeys(part for parts in _PARTS.values() for part in parts))


def precompile(*solvers: str) -> None:
    """Have the kernels of `solvers` ready, unless a quick start may do without them."""
    compilers.prepare(list(dict.fromkeys(part for name in solvers for part in _PARTS[name])))
