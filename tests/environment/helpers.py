import random

import numpy as np

import fair_mapf_env as fm

WAIT, UP, DOWN, LEFT, RIGHT = range(5)


def instance_of(rows, *ends, horizon=10_000_000, cost=0.125, **setting):
    agents = [fm.Agent(start, goal, 1.0, cost) for start, goal in ends]
    return fm.Instance(fm.Grid.from_rows(rows), agents, horizon, **setting)


def started(instance, **options):
    env = fm.parallel_env(instance=instance, **options)
    env.reset(seed=0)
    return env


def step(env, *actions):
    return env.step(dict(zip(env.possible_agents, actions, strict=True)))


def random_steps(env, seed, most=200):
    """What each step returns under random actions, until the episode ends."""
    rng, history = np.random.default_rng(seed), []
    while env.agents and len(history) < most:
        history.append(env.step({a: rng.integers(env.action_space(a).n) for a in env.agents}))
    return history


def reasons(infos):
    return [info["reason"] for info in infos.values()]


def timed(rows, *trips, **setting):
    """An instance of `(start, goal, release, deadline)` trips; the last two are optional."""
    agents = [fm.Agent(start, goal, 1.0, 0.125, *times) for start, goal, *times in trips]
    return fm.Instance(fm.Grid.from_rows(rows), agents, **setting)


GRAPHS = [
    fm.Grid.from_rows(["...", "..."]),
    fm.Grid.from_rows(["...", ".@.", "..."]),
    fm.Graph.from_edges(["ab", "bc", "ca", "cd", "ce", "de", "ef"]),
    fm.Grid.from_rows([">>v", "^.."]),
    fm.Graph.from_edges(
        [("a", "b", 2)], one_way=[("b", "c", 2), ("c", "b", 2), "ca", "cd", "ce", "de", "eb"]
    ),
]


def tiny_instance(seed, rules, most=6, deadlines=True):
    """A crowd on a tiny graph. With a garage there are releases and reserved paths too."""
    rng = random.Random(seed)
    graph, count = rng.choice(GRAPHS), rng.randint(2, most)
    starts = (rng.choices if rules == "garage" else rng.sample)(graph.vertices, k=count)
    goals = (rng.sample if rules == "classic" else rng.choices)(graph.vertices, k=count)
    agents = [
        fm.Agent(
            start,
            goal,
            1.0,
            rng.randrange(8) / 64,
            rng.choice([0, 0, 1, 3, 12]) if rules == "garage" else 0,
            rng.randrange(14) if deadlines and rng.random() < 0.3 else None,
        )
        for start, goal in zip(starts, goals, strict=True)
    ]
    reserved = []
    for entry in (rng.randrange(3), 8) if rules == "garage" and rng.random() < 0.6 else ():
        walk = [rng.choice(graph.vertices)]
        for _ in range(rng.randrange(6)):
            walk.append(rng.choice([walk[-1], *graph.neighbors(walk[-1])]))
        reserved.append(fm.Path(entry, walk))
    return fm.Instance(graph, agents, rules=rules, reserved=reserved)
