"""The arrays under Fair-ICTS's kernels, which start small and are doubled when they fill up."""

import numpy as np

from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.visits import Visits
from solvers.exact.icts.facts import Facts, index_facts
from solvers.exact.icts.search_tree import (
    MOST_CONFLICTS,
    NODES,
    ROOT,
    ROUTE,
    SHORT_OF,
    TREE,
    SearchTree,
)
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import Trips
from solvers.exact.icts.visits import RESERVED, HeldRoutes, enter
from solvers.exact.sat.formula import USED, VARIABLES, Formula, empty_formula
from solvers.model.clock import OutOfRoom
from solvers.model.motion import Motion

_MOST_ENTRIES = 2**23


def _heads(items: int) -> np.ndarray:
    """An empty hash table for that many items."""
    if items > _MOST_ENTRIES:
        raise OutOfRoom
    return np.zeros(2 << int(items).bit_length(), np.int32)


def _doubled(array: np.ndarray) -> np.ndarray:
    return np.concatenate((array, np.zeros_like(array)))


def _doubled_fields(arrays: Facts | Formula, *but: str) -> dict[str, np.ndarray]:
    return {name: _doubled(array) for name, array in arrays._asdict().items() if name not in but}


def _trips(motion: Motion, from_start: np.ndarray) -> Trips:
    graph, count = motion.graph, motion.n_agents
    if isinstance(graph, Grid):
        xy, cells = graph.xy, graph.cells
    else:
        xy, cells = np.zeros((graph.n_vertices, 2), np.int32), np.zeros((0, 0), np.int32)
    parker = np.full(graph.n_vertices, -1, np.int32)
    if motion.parks:
        parker[motion.goals] = np.arange(count)
    return Trips(
        backward=graph.reverse,
        is_two_way=graph.is_two_way,
        xy=xy,
        cells=cells,
        starts=motion.starts.astype(np.int64),
        goals=motion.goals.astype(np.int64),
        from_start=from_start,
        first_entry=motion.first_entry.astype(np.int64),
        last_entry=motion.last_entry.astype(np.int64),
        parker=parker,
        earliest=np.zeros(count, np.int64),
        latest=np.zeros(count, np.int64),
    )


def _visits(count: int, room: int, reserved: Visits) -> HeldRoutes:
    """No routes yet, but room for `count` of that length."""
    first = 1 + room * np.arange(count + 1)
    end = first.item(-1)
    total = end + len(reserved.time)
    heads = _heads(total)
    owner, vertex, time, onward, link = np.zeros((5, total), np.int32)
    visits = HeldRoutes(first, np.zeros(count, np.int64), owner, vertex, time, onward, link, heads)
    owner[end:], vertex[end:] = RESERVED, reserved.vertex
    time[end:], onward[end:] = reserved.time, reserved.onward
    enter(visits, end, total)
    return visits


def _tree(nodes: int, variables: int, vertices: int) -> SearchTree:
    counts, heads = np.zeros(6, np.int64), _heads(nodes)
    counts[NODES] = ROOT + 1
    vertex, time, parent, conflicts, link, below = np.zeros((6, nodes), np.int32)
    return SearchTree(
        counts=counts,
        vertex=vertex,
        time=time,
        parent=parent,
        conflicts=conflicts,
        link=link,
        below=below,
        heads=heads,
        tops=np.zeros(MOST_CONFLICTS + 1, np.int32),
        refusals=np.zeros((nodes, 5), np.int32),
        landmarks=np.zeros(variables, np.int32),
        stamps=np.zeros(2**12, np.uint8),
        verdict=np.zeros(variables, np.int8),
        way_out=np.zeros(vertices, np.int64),
    )


def first_state(motion: Motion, from_start: np.ndarray) -> State:
    """No routes and no clauses, for a motion with the distances `from_start` [n, V]."""
    count, room = motion.n_agents, int(motion.distances.max()) + 16
    variables = 16 * room + 8 * count
    agents, times, links = np.zeros((3, variables), np.int32)
    facts = Facts(agents, np.zeros(variables, np.int64), times, links, _heads(variables))
    visits = _visits(count, room, motion.reserved_visits)
    tree = _tree(1024, variables, motion.graph.n_vertices)
    return State(_trips(motion, from_start), visits, facts, empty_formula(variables), tree)


def enlarged(state: State, motion: Motion) -> State:
    """The same state with more of what the last kernel found too small."""
    formula, tree = state.formula, state.tree
    short_of, tree.counts[SHORT_OF] = tree.counts[SHORT_OF], 0
    nodes, variables, vertices = len(tree.vertex), len(formula.trail), len(tree.way_out)
    if short_of & TREE:
        return state._replace(tree=_tree(2 * nodes, variables, vertices))
    if short_of & ROUTE:
        return state._replace(visits=_with_longer_routes(state.visits, motion))
    if len(formula.arena) > 8 * _MOST_ENTRIES:
        raise OutOfRoom
    if formula.counts[USED] > len(formula.arena) // 2:
        return state._replace(formula=formula._replace(arena=_doubled(formula.arena)))
    facts = Facts(**_doubled_fields(state.facts, "heads"), heads=_heads(2 * variables))
    index_facts(facts, 1, formula.counts[VARIABLES])
    arena = formula.arena if len(formula.arena) >= 32 * variables else _doubled(formula.arena)
    formula = formula._replace(arena=arena, **_doubled_fields(formula, "counts", "arena"))
    return state._replace(facts=facts, formula=formula, tree=_tree(nodes, 2 * variables, vertices))


def _with_longer_routes(old: HeldRoutes, motion: Motion) -> HeldRoutes:
    new = _visits(len(old.size), 2 * int(old.first[1] - old.first[0]), motion.reserved_visits)
    new.size[:] = old.size
    for source, first, size in zip(old.first, new.first, old.size, strict=False):
        for name in ("owner", "vertex", "time", "onward"):
            getattr(new, name)[first : first + size] = getattr(old, name)[source:][:size]
        enter(new, first, first + size)
    return new
