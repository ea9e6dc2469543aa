"""Random lifelong instances: goals anywhere, at stations, or at shelves and stations in turn."""

from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np

from fair_mapf_env.errors import InputError, LimitError, listed, shown, whole_number
from fair_mapf_env.maps.marked import MarkedGrid
from fair_mapf_env.maps.sampling import costs_at, draw_values
from fair_mapf_env.problem.agent import moment
from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.lifelong import LifelongInstance, TaskTable, checked_duration
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_SITES, MAX_TASKS

Sites = int | str | Iterable[Vertex] | None
"""Vertices, how many of them to draw, or the letters that mark them on a grid."""

ANYWHERE = "anywhere"

_TASKS_AT_ONCE = 32
_LANDMARKS = 4


class _Stops:
    """The vertices among which goals are drawn, by the component that they are in."""

    def __init__(self, graph: Graph, vertices: np.ndarray) -> None:
        self._components = graph.components
        self._vertices = vertices[np.argsort(graph.components[vertices], kind="stable")]
        self._counts = np.bincount(graph.components[vertices], minlength=graph.n_vertices)
        self._firsts = np.cumsum(self._counts) - self._counts
        self._places = np.full(graph.n_vertices, -1)
        self._places[self._vertices] = np.arange(len(vertices))

    def count(self, origins: np.ndarray) -> np.ndarray:
        """How many stops an agent can go to and come back from."""
        return np.asarray(self._counts[self._components[origins]])

    def tour(
        self, origins: np.ndarray, length: int, may_repeat: bool, rng: np.random.Generator
    ) -> np.ndarray:
        """Goals [length, n]. Unless they `may_repeat`, each is another than the one before."""
        count, first = self.count(origins), self._firsts[self._components[origins]]
        places = self._places[origins]
        places = np.where(places < 0, rng.integers(count), places - first)
        hops = rng.integers(int(not may_repeat), count, (length, len(origins)))
        return np.asarray(self._vertices[first + (places + hops.cumsum(axis=0)) % count])


def draw_lifelong(
    graph: Graph,
    n_agents: int,
    duration: int,
    rng: np.random.Generator,
    stations: Sites = None,
    shelves: Sites = None,
    dwell: int = 0,
) -> LifelongInstance:
    """The instance that `random_lifelong` describes."""
    n_agents = whole_number(n_agents, "n_agents", 1, MAX_AGENTS)
    duration, dwell = checked_duration(duration, n_agents), moment(dwell, "dwell")
    circuit, usable = _circuit(graph, stations, shelves, rng)
    if n_agents > len(usable):
        raise InputError(
            f"n_agents is {n_agents}, but the map has room for {len(usable)} with distinct starts "
            "from which they can go to and fro between goals"
        )
    starts = rng.choice(usable, n_agents, replace=False)
    dwells = np.resize([0, dwell][-len(circuit) :], (_TASKS_AT_ONCE, 1))
    tours = _tours(circuit, starts, rng)
    some = np.arange(_TASKS_AT_ONCE), np.arange(_TASKS_AT_ONCE) % n_agents
    origins, goals = next(_tours(circuit, starts, rng))
    usual_steps = graph.distances_between(origins[some], goals[some]).mean() + dwells.mean()

    # A task is kept if it could begin within the duration, were each before it as quick as can be.
    bearings, soonest = _bearings(graph, starts[0]), np.zeros(n_agents, np.int64)
    blocks, total = [], 0
    while soonest.min() <= duration:
        origins, goals = next(tours)
        fewest = (bearings[:, goals] - bearings[:, origins]).max(axis=0, initial=1) + dwells
        ends = soonest + fewest.cumsum(axis=0)
        is_kept, soonest = ends - fewest <= duration, ends[-1]
        values = draw_values(goals.size, rng).reshape(goals.shape)
        costs = costs_at(rng.random(goals.shape), values, usual_steps)
        columns = np.broadcast_arrays(np.arange(n_agents), goals, values, costs, dwells)
        blocks.append([column[is_kept] for column in columns])
        if (total := total + len(blocks[-1][0])) > MAX_TASKS:
            raise LimitError(
                f"{n_agents:,} agents could finish more than {MAX_TASKS:,} tasks in {duration:,} "
                "steps, which is more than can be stored; lower the duration"
            )
    agents, *facts = map(np.concatenate, zip(*blocks, strict=True))
    order = np.argsort(agents, kind="stable")
    first = np.searchsorted(agents[order], np.arange(n_agents + 1))
    table = TaskTable(starts, first, *(column[order] for column in facts))
    return LifelongInstance.of_table(graph, table, duration)


def _circuit(
    graph: Graph, stations: Sites, shelves: Sites, rng: np.random.Generator
) -> tuple[list[_Stops], np.ndarray]:
    """The kinds of stop that an agent visits in turn, and the starts from which it can."""
    starts = goals = junctions = np.arange(graph.n_junctions)
    if isinstance(graph, MarkedGrid):
        starts, goals = graph.starts, graph.goals
    # Drawn sites are all in the largest component, so that every agent can reach each of them.
    components = graph.components[junctions]
    mainland = junctions[components == np.bincount(components).argmax()]
    if stations is not None:
        goals = _sites(graph, stations, "stations", mainland, rng)
    elif shelves is not None:
        raise InputError("shelves are one end of a round trip; give stations for the other")
    stops = _Stops(graph, goals)
    if shelves is None:
        circuit, is_usable = [stops], stops.count(junctions) > 1
    else:
        sites = _sites(graph, shelves, "shelves", np.setdiff1d(mainland, goals), rng)
        if len(both := np.intersect1d(sites, goals)):
            raise InputError(f"{graph.labels(both)[0]!r} is among both stations and shelves")
        circuit, goals = [_Stops(graph, sites), stops], np.append(sites, goals)
        is_usable = (circuit[0].count(junctions) > 0) & (stops.count(junctions) > 0)
    if stations is not None and len(lone := goals[~is_usable[goals]]):
        other = "another station; add one, or shelves" if shelves is None else "the other kind"
        raise InputError(
            f"there is no way there and back between the {'shelf or ' * (shelves is not None)}"
            f"station {graph.labels(lone)[0]!r} and {other}"
        )
    return circuit, starts[is_usable[starts]]


def _sites(
    graph: Graph, sites: Sites, name: str, spare: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The distinct integer vertices of `sites`. Any that are drawn are among the `spare` ones."""
    if isinstance(sites, Integral):
        count = whole_number(sites, f"the number of {name}", 1, len(spare))
        return np.sort(rng.choice(spare, count, replace=False))
    if isinstance(sites, str):
        marked = graph.lettered if isinstance(graph, Grid) else {}
        if sites != ANYWHERE and not (sites and set(sites) <= set(marked)):
            raise InputError(
                f"{name} is {shown(sites)}, but the map marks cells with "
                f"{' and '.join(marked) or 'no letter'}; give a number, a list or {ANYWHERE!r}"
            )
        return spare if sites == ANYWHERE else np.unique(np.concatenate([marked[c] for c in sites]))
    if not isinstance(sites, Iterable) or not (labels := listed(sites, name, MAX_SITES)):
        raise InputError(f"{name} must be a number or a list of vertices, not {shown(sites)}")
    for number, label in enumerate(labels):
        try:
            if graph.index(label) >= graph.n_junctions:
                raise InputError(f"it is {graph.describe(label)}; choose an end of that edge")
        except InputError as error:
            raise InputError(f"{name}[{number}]: {error}") from None
    return np.unique([graph.index(label) for label in labels])


def _tours(
    circuit: list[_Stops], starts: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The origins and goals [k, n] of everybody's next few tasks, without end."""
    last, kinds = np.tile(starts, (len(circuit), 1)), len(circuit)
    while True:
        goals = np.empty((_TASKS_AT_ONCE, len(starts)), np.int64)
        for kind, stops in enumerate(circuit):
            goals[kind::kinds] = stops.tour(last[kind], _TASKS_AT_ONCE // kinds, kinds > 1, rng)
        yield np.vstack((last[-1], goals[:-1])), goals
        last = goals[-kinds:]


def _bearings(graph: Graph, origin: int) -> np.ndarray:
    """Numbers [k, V] that rise by at most 1 a step within a component, and so bound distances.

    They are the distances from a few landmarks that lie far apart, and less those to them.
    """
    nearest, bearings = graph.distances_from(np.array([origin]))[0], []
    for _ in range(_LANDMARKS):
        landmark = np.array([np.where(nearest < UNREACHABLE, nearest, -1).argmax()])
        bearings += [graph.distances_from(landmark)[0], -graph.distances_to(landmark)[0]]
        nearest = np.minimum(nearest, bearings[-2])
    return np.array(bearings)
