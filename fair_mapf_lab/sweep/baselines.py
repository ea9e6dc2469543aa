"""Simple policies to compare with. Their randomness comes from `random`, which each run seeds."""

import heapq
import random
from typing import Any

import numpy as np

from fair_mapf_env.environment.dynamics import ON_MAP, VERTEX
from fair_mapf_env.environment.playing import Policy
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_lab.sweep.policies import Factory, Planner

_GARAGE = -1
_Visit = tuple[int, int]
"""A time and an integer vertex."""


def random_moves(env: Any) -> Policy:
    """Each agent takes any action, all equally likely."""
    n_actions = env.simulator.n_actions
    return lambda observations: {agent: random.randrange(n_actions) for agent in observations}


def greedy(env: Any) -> Policy:
    """Each agent steps along any shortest path, heedless of the others.

    One that was just blocked waits with probability 1/2, or two agents that want one vertex would
    block each other for ever. Agents that meet head on in a corridor still do.
    """
    fleet, moves = env.simulator.fleet, env.simulator.rules.moves
    numbers = {agent: number for number, agent in enumerate(env.possible_agents)}
    tables = env.graph.distances_from(env.instance.goals)

    def choose(number: int) -> int:
        if fleet.reason[0, number] >= VERTEX and random.random() < 0.5:
            return 0
        if fleet.phase[0, number] != ON_MAP:
            return 1
        table, here = tables[number], fleet.position[0, number]
        targets = enumerate(moves[here].tolist())
        return random.choice([a for a, v in targets if v < len(table) and table[v] < table[here]])

    return lambda observations: {agent: choose(numbers[agent]) for agent in observations}


def first_come_first_served(instance: Instance) -> Plan:
    """In their order, each agent takes the earliest arrival that the ones before have left."""
    held: dict[_Visit, int] = {}
    paths = []
    for agent in range(instance.n_agents):
        visits = _earliest(instance, agent, held)
        held.update(dict.fromkeys(visits, agent))
        vertices = np.array([vertex for _, vertex in visits])
        paths.append(Path(visits[0][0], instance.graph.labels(vertices)))
    return Plan(paths)


def _earliest(instance: Instance, agent: int, held: dict[_Visit, int]) -> list[_Visit]:
    """A* in space and time around the visits in `held`. The garage makes it always succeed."""
    offsets, targets = instance.graph.adjacency
    start, goal = instance.starts.item(agent), instance.goals.item(agent)
    table = instance.graph.distances_from(np.array([goal]))[0]
    parents: dict[_Visit, _Visit] = {}
    # Among equal estimates the latest visit comes first, so a free way is followed straight on.
    queue = [(0, 1, _GARAGE)]
    while (top := heapq.heappop(queue))[2] != goal:
        time, here = -top[1], top[2]
        near = [start] if here == _GARAGE else targets[offsets[here] : offsets[here + 1]].tolist()
        oncoming = held.get((time + 1, here))
        for there in (here, *near):
            visit = time + 1, there
            swaps = oncoming is not None and held.get((time, there)) == oncoming
            if visit not in held and visit not in parents and not swaps:
                parents[visit] = time, here
                left = table.item(start) + 1 if there == _GARAGE else table.item(there)
                heapq.heappush(queue, (time + 1 + left, -time - 1, there))
    visits = [(-top[1], goal)]
    while parents[visits[-1]][1] != _GARAGE:
        visits.append(parents[visits[-1]])
    return visits[::-1]


BASELINES = {
    "random": Factory(random_moves),
    "greedy": Factory(greedy),
    "fcfs": Planner(first_come_first_served),
}
