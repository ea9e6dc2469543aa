"""Simple policies to compare with. Their randomness comes from `random`, which each run seeds."""

import random
from functools import lru_cache
from typing import Any

import numpy as np

from fair_mapf_env.environment.following.playing import Policy
from fair_mapf_env.environment.state import ON_MAP, VERTEX
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_lab.sweep.policies import Factory, Planner
from solvers import PibtPolicy
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT, to_plan
from solvers.routing.sipp.traffic import Traffic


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

    @lru_cache(2 * len(numbers))
    def distances_to(goal: int) -> Any:
        return env.graph.distances_to(np.array([goal]))[0]

    def choose(number: int) -> int:
        if fleet.reason[0, number] >= VERTEX and random.random() < 0.5:
            return 0
        if fleet.phase[0, number] != ON_MAP:
            return 1
        table, here = distances_to(fleet.goal[0, number]), fleet.position[0, number]
        targets = enumerate(moves[here].tolist())
        onward = [action for action, v in targets if v < len(table) and table[v] < table[here]]
        return random.choice(onward) if onward else 0

    return lambda observations: {agent: choose(numbers[agent]) for agent in observations}


def first_come_first_served(instance: Instance) -> Plan | None:
    """In the order of release, each agent takes the earliest arrival that those before have left.

    With a garage that serves everybody. Without one an agent can be shut in, and there is no plan.
    """
    motion = Motion.of(instance)
    traffic, order = Traffic(motion, seed=0), np.argsort(instance.releases, kind="stable")
    traffic.fill(order, motion.soonest, motion.deadlines, Clock())
    return None if OUT in traffic.steps else to_plan(instance.graph, traffic.routes)


def pibt(env: Any) -> Policy:
    """Priority inheritance with backtracking, seeded by the run."""
    return PibtPolicy(env, seed=random.getrandbits(32))


BASELINES = {
    "random": Factory(random_moves),
    "greedy": Factory(greedy),
    "fcfs": Planner(first_come_first_served),
    "pibt": Factory(pibt),
}
