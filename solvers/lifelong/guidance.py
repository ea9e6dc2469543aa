"""Edge costs that sort the traffic into lanes, found from the map and the tasks seen so far.

On shortest routes a crowd meets head-on in every aisle. So an edge is charged for the flow that
comes the other way, and a little for the flow that crosses it, as in Chen et al., *Traffic flow
optimisation for lifelong multi-agent path finding* (2024). Flows and costs are found together, by
the successive averages of traffic assignment: send everybody to one goal at the present costs, add
that to the flows, and price the edges again.

Whichever direction of an aisle happens to have more flow becomes cheaper and draws yet more. Of the
two ways round a block, one so ends up for each direction:

>>> import fair_mapf_env as fm
>>> ring = fm.Grid.from_rows([".....", ".@@@.", "....."])
>>> guidance = FlowGuidance(ring, n_agents=6, seed=0)
>>> guidance.fit(np.array([vertex in [(0, 1), (4, 1)] for vertex in ring.vertices], int))
>>> steps = zip(ring.labels(ring.adjacency.sources), ring.labels(ring.adjacency.targets))
>>> cost = dict(zip(steps, guidance.costs.tolist()))
>>> sorted(cost[(1, y), (2, y)] < cost[(2, y), (1, y)] for y in (0, 2))
[False, True]
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import LimitError
from fair_mapf_env.problem.bfs import UNREACHABLE, Adjacency
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.random_numbers import draw, stream_for

STEP = 8
"""The cost of an edge without traffic."""

MOST_TABLE_BYTES = 2**33

# What a flow of one agent a step adds to an edge's cost, in STEPs, if it comes head-on or crosses.
_HEAD_ON, _MOST_HEAD_ON, _CROSSING = 5.0, 3.0, 1.0
_NO_PASSING = 7.0
"""How many times more a meeting costs in a busy corridor, where one side must back out."""

_CROWDING, _JAM = 2.0, 6.0
"""Times the square and the fourth power of all flow into a vertex, which takes one agent a step."""

_BUSY_AT = 0.5
"""The flow into a vertex below which a meeting is ever easier to dodge."""

_MOST_ROUNDS, _ROUNDS_A_VERTEX, _VERTICES_IN_ALL_ROUNDS, _VERTICES_AT_ONCE = 1500, 4, 2**25, 2**21
_WARM_ROUNDS = 30
_UNIFORM_SHARE = 0.3
"""How much of the demand is spread over all vertices, for the tasks that are yet to come."""

_CACHED_BYTES = 2**28
_BUCKETS, _NONE = 256, -1


class _Dijkstra(NamedTuple):
    """A search against the edges, with a bucket for each cost modulo _BUCKETS, which no edge has.

    Attributes:
        edges: For each step of `backward`, its number among the steps with the edges.
        costs: Those of the steps of `backward`, in their order.
        onward, order: [V] The step by which each vertex was reached; the vertices, nearest first.
        heads, links, items: The buckets, as linked lists.
    """

    backward: Adjacency
    edges: np.ndarray
    costs: np.ndarray
    onward: np.ndarray
    order: np.ndarray
    heads: np.ndarray
    links: np.ndarray
    items: np.ndarray


class _Flows(NamedTuple):
    """Agents along each edge and into each vertex, summed over the rounds with their `total` [1].

    `opposite` is the edge that undoes each, or a spare one without flow. An edge `is_narrow` if
    it leads into, along or out of a corridor.
    """

    forward: Adjacency
    opposite: np.ndarray
    is_narrow: np.ndarray
    along: np.ndarray
    into: np.ndarray
    total: np.ndarray
    costs: np.ndarray


class FlowGuidance:
    """The cost of each edge, and tables of the cost to go to the goals in use.

    Attributes:
        costs: [edges] Whole numbers from STEP up.
        wait: The cost of standing still, which is that of an average step.
        tables: [rows, V] Least costs to a goal, or UNREACHABLE. `rows_for` says which row to read.
    """

    def __init__(self, graph: Graph, n_agents: int, seed: int) -> None:
        size, steps = graph.n_vertices, graph.adjacency
        n_rows = min(size, max(n_agents, _CACHED_BYTES // (4 * size)))
        if 4 * n_rows * size > MOST_TABLE_BYTES:
            raise LimitError(
                f"{n_agents:,} agents on {size:,} vertices need {4 * n_rows * size >> 30} GB of "
                f"distance tables, above the limit of {MOST_TABLE_BYTES >> 30} GB"
            )
        self._n_agents, self._stream, self._rounds = n_agents, stream_for(seed), 0
        self.costs, self.wait = np.full(len(steps.targets), STEP, np.int32), STEP
        self.tables = np.empty((n_rows, size), np.int32)
        self._row_of, self._goal_of = np.full(size, _NONE), np.full(n_rows, _NONE)
        self._next_row = 0
        backward, n_items = graph.reverse, len(steps.targets) + 1
        self._search = _Dijkstra(
            backward=backward,
            edges=_edges_between(steps, backward.targets, backward.sources),
            costs=np.full(len(steps.targets), STEP, np.uint8),
            onward=np.empty(size, np.int32),
            order=np.empty(size, np.int32),
            heads=np.empty(_BUCKETS, np.int32),
            links=np.empty(n_items, np.int32),
            items=np.empty(n_items, np.int32),
        )
        is_in_corridor = _corridors(graph)
        self._flows = _Flows(
            forward=steps,
            opposite=_edges_between(steps, steps.targets, steps.sources),
            is_narrow=is_in_corridor[steps.sources] | is_in_corridor[steps.targets],
            along=np.zeros(n_items),
            into=np.zeros(size),
            total=np.zeros(1),
            costs=self.costs,
        )

    def fit(self, counts: np.ndarray) -> None:
        """Price the edges for trips among the vertices, which were goals as often as `counts` [V].

        A later call starts from the flows of the last, so the lanes keep their directions.
        """
        size, flows = len(self._row_of), self._flows
        demand = counts / max(counts.sum(), 1) + _UNIFORM_SHARE / size
        rounds = min(_MOST_ROUNDS, _WARM_ROUNDS + _ROUNDS_A_VERTEX * size)
        rounds = min(rounds, _WARM_ROUNDS + _VERTICES_IN_ALL_ROUNDS // size)
        chances, scratch = demand.cumsum() / demand.sum(), np.empty(size, np.int32)
        numbers = np.arange(self._rounds, self._rounds + rounds)
        for some in np.array_split(numbers, 1 + rounds * size // _VERTICES_AT_ONCE):
            _assign(
                self._search, flows, self._stream, demand, chances, self._n_agents, some, scratch
            )
        self._rounds += rounds
        if flows.total[0]:
            self.wait = round(self.costs @ flows.along[:-1] / flows.total.item(0))
        self._row_of[:], self._goal_of[:] = _NONE, _NONE

    def rows_for(self, goals: np.ndarray) -> np.ndarray:
        """The row of `tables` for each of `goals`, which must be all that are still needed."""
        if len(missing := np.unique(goals[self._row_of[goals] == _NONE])):
            is_free = np.ones(len(self._goal_of) + 1, bool)
            is_free[self._row_of[goals]] = False
            # Rows are reused in turn, so a table stays for as long as there is room.
            free = np.roll(np.arange(len(self._goal_of)), -self._next_row)
            rows = free[is_free[free]][: len(missing)]
            self._row_of[self._goal_of[rows][self._goal_of[rows] != _NONE]] = _NONE
            self._row_of[missing], self._goal_of[rows] = rows, missing
            self._next_row = rows.item(-1) + 1
            for goal, row in zip(missing.tolist(), rows.tolist(), strict=True):
                _fill_table(self._search, goal, self.tables[row])
        return np.asarray(self._row_of[goals])


def _corridors(graph: Graph) -> np.ndarray:
    """Whether each vertex [V] has no room to pass, nor has a neighbour. A door is no corridor."""
    steps = graph.undirected
    is_tight = np.diff(steps.offsets) <= 2
    return is_tight & (np.bincount(steps.sources, is_tight[steps.targets], len(is_tight)) > 0)


def _edges_between(graph: Adjacency, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The number of the edge from each of `sources` to its target, or one past the last edge."""
    size = len(graph.offsets) - 1
    keys, wanted = graph.sources * size + graph.targets, sources.astype(np.int64) * size + targets
    order = np.append(np.argsort(keys), len(keys))
    found = order[np.searchsorted(keys[order[:-1]], wanted)]
    return np.where(np.append(keys, -1)[found] == wanted, found, len(keys)).astype(np.int32)


@leaf
def _search(search: _Dijkstra, goal: int, to_go: np.ndarray) -> int:
    """Fill in the cost `to_go` [V] to `goal`. Returns how many vertices can reach it."""
    (offsets, sources), heads, links, items = (
        search.backward,
        search.heads,
        search.links,
        search.items,
    )
    for vertex in range(len(to_go)):
        to_go[vertex] = UNREACHABLE
    for bucket in range(_BUCKETS):
        heads[bucket] = _NONE
    to_go[goal], heads[0], links[0], items[0] = 0, 0, _NONE, goal
    cost, pushed, popped, settled = 0, 1, 0, 0
    while popped < pushed:
        item = heads[cost & _BUCKETS - 1]
        if item == _NONE:
            cost += 1
            continue
        heads[cost & _BUCKETS - 1], popped = links[np.uint32(item)], popped + 1
        here = np.uint32(items[np.uint32(item)])
        if to_go[here] != cost:
            continue
        search.order[np.uint32(settled)], settled = here, settled + 1
        for step in range(offsets[here], offsets[np.uint32(here + 1)]):
            source = np.uint32(sources[np.uint32(step)])
            further = cost + int(search.costs[np.uint32(step)])
            if further < to_go[source]:
                to_go[source], search.onward[source] = further, step
                item, bucket = np.uint32(pushed), further & _BUCKETS - 1
                items[item], links[item], heads[bucket], pushed = (
                    source,
                    heads[bucket],
                    pushed,
                    pushed + 1,
                )
    return settled


@kernel
def _fill_table(search: _Dijkstra, goal: int, to_go: np.ndarray) -> None:
    _search(search, goal, to_go)


@leaf
def _price(flows: _Flows, scale: float, stream: np.ndarray, noise: bool) -> None:
    """Set `flows.costs`, where `scale` turns flows into agents a step. `noise` rounds at random."""
    for edge in range(len(flows.costs)):
        into = scale * flows.into[flows.forward.targets[edge]]
        busy = min(into / _BUSY_AT, 1.0)
        head_on = min(_HEAD_ON * scale * flows.along[flows.opposite[edge]], _MOST_HEAD_ON)
        if flows.is_narrow[edge]:
            head_on *= 1 + _NO_PASSING * busy**2
        crossing = _CROSSING * (into - scale * flows.along[edge])
        extra = (head_on + crossing) * busy + _CROWDING * into**2 + _JAM * into**4
        rounding = draw(stream, 1024) / 1024 if noise else 0.5
        flows.costs[edge] = min(int(STEP * (1 + extra) + rounding), _BUCKETS - 1)


@kernel
def _assign(
    search: _Dijkstra,
    flows: _Flows,
    stream: np.ndarray,
    demand: np.ndarray,
    chances: np.ndarray,
    n_agents: int,
    rounds: np.ndarray,
    to_go: np.ndarray,
) -> None:
    """In each of the `rounds`, draw a goal by the running sums `chances` [V], and send the `demand`
    [V] there. Later rounds weigh more, as their costs are better. `to_go` [V] is scratch."""
    loads = np.empty(len(demand))
    for number in rounds:
        goal, lot = 0, draw(stream, 2**30) / 2**30
        while goal < len(chances) - 1 and chances[goal] <= lot:
            goal += 1
        for vertex in range(len(loads)):
            loads[vertex] = demand[vertex] * (number + _WARM_ROUNDS) ** 2
        for place in range(_search(search, goal, to_go) - 1, 0, -1):
            vertex = search.order[place]
            edge, load = search.edges[search.onward[vertex]], loads[vertex]
            loads[flows.forward.targets[edge]] += load
            flows.into[flows.forward.targets[edge]] += load
            flows.along[edge] += load
            flows.total[0] += load
        if flows.total[0]:
            # The first few rounds say too little to be taken at their full size.
            scale = n_agents / flows.total[0] * min(1.0, (number + 1) / _WARM_ROUNDS)
            _price(flows, scale, stream, number != rounds[-1])
            for step in range(len(search.edges)):
                search.costs[step] = flows.costs[search.edges[step]]
