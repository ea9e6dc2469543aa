"""Random agents, in the paper's distribution."""

from bisect import bisect_left, bisect_right
from collections import deque

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.maps.crowded import CrowdedMap
from fair_mapf_env.maps.marked import MarkedGrid
from fair_mapf_env.maps.one_way import match_ends
from fair_mapf_env.problem.agent import Agent, break_even_costs
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS
from fair_mapf_env.problem.rules import DEFAULT_RULES

LEAST_VALUE = 0.001
LEAST_COST = 1e-6


def draw_values(n_agents: int, rng: np.random.Generator) -> np.ndarray:
    """Values from U(0.001, 1)."""
    return rng.uniform(LEAST_VALUE, 1.0, n_agents)


def draw_costs(values: np.ndarray, distances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Step costs from U(1e-6, value / distance), in the shape of `values`."""
    return costs_at(rng.random(np.broadcast(values, distances).shape), values, distances)


def costs_at(shares: np.ndarray, values: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The step costs that lie these shares of the way from 1e-6 to value / distance."""
    ceilings = np.maximum(LEAST_COST, break_even_costs(values, distances))
    return LEAST_COST + (ceilings - LEAST_COST) * shares


def draw_ends(
    graph: Graph, n_agents: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Distinct starts and distinct goals [n], as integer vertices.

    Each goal can be reached from its start and differs from it. No end is inside a long edge.
    """
    whole_number(n_agents, "n_agents", 1, MAX_AGENTS)
    if isinstance(graph, CrowdedMap):
        return _ends_in_zones(graph, n_agents, rng)
    if isinstance(graph, MarkedGrid):
        if n_agents > len(trips := graph.pair_ends(rng)):
            raise InputError(
                f"n_agents is {n_agents}, but the cells that the map marks for starts (@) and "
                f"goals ($) have room for {len(trips)}; mark more, or none"
            )
        chosen = rng.permutation(len(trips))[:n_agents]
        return trips[chosen, 0], trips[chosen, 1]
    if not graph.can_always_return:
        if n_agents > len(trips := match_ends(graph, n_agents, rng)):
            raise _no_room(n_agents, len(trips))
        return trips[:, 0], trips[:, 1]
    # Two shuffles of each component are laid side by side, so that a pair shares a component.
    components = graph.components[: graph.n_junctions]
    starts = np.lexsort((rng.random(len(components)), components))
    goals = np.lexsort((rng.random(len(components)), components))
    labels = components[starts]
    for place in (starts == goals).nonzero()[0].tolist():
        first, end = bisect_left(labels, labels[place]), bisect_right(labels, labels[place])
        if starts[place] == goals[place] and end - first > 1:
            other = first + int(rng.integers(end - first - 1))
            other += other >= place
            goals[place], goals[other] = goals[other], goals[place]
    usable = (starts != goals).nonzero()[0]
    if n_agents > len(usable):
        raise _no_room(n_agents, len(usable))
    chosen = rng.permutation(usable)[:n_agents]
    return starts[chosen], goals[chosen]


def _ends_in_zones(
    grid: CrowdedMap, n_agents: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    unused_starts, unused_goals = (
        {zone: rng.permutation(cells).tolist() for zone, cells in grid.zones.items()}
        for _ in range(2)
    )
    ends: list[tuple[int, int]] = []
    flows = deque(grid.flows)
    while len(ends) < n_agents:
        if not flows:
            raise _no_room(n_agents, len(ends))
        flow = flows.popleft()
        starts, goals = unused_starts[flow[0]], unused_goals[flow[1]]
        if starts and goals:
            ends.append((starts.pop(), goals.pop()))
            flows.append(flow)
    return np.array(ends)[:, 0], np.array(ends)[:, 1]


def _no_room(n_agents: int, room: int) -> InputError:
    return InputError(
        f"n_agents is {n_agents}, but the map has room for {room} with distinct starts"
    )


def with_drawn_types(
    graph: Graph,
    starts: np.ndarray,
    goals: np.ndarray,
    rng: np.random.Generator,
    releases: np.ndarray | None = None,
    horizon: int = DEFAULT_HORIZON,
    rules: str = DEFAULT_RULES,
) -> Instance:
    """The instance of trips between integer vertices, with random values and step costs."""
    values = draw_values(len(starts), rng)
    distances = graph.distances_between(starts, goals)
    costs = draw_costs(values, distances, rng)
    times = [0] * len(starts) if releases is None else releases.tolist()
    facts = (graph.labels(starts), graph.labels(goals), values.tolist(), costs.tolist(), times)
    instance = Instance(graph, map(Agent, *facts), horizon, rules)
    # On a large map the distances are most of a draw's work.
    distances.flags.writeable = False
    vars(instance)["distances"] = distances
    return instance
