import numpy as np

import fair_mapf_env as fm

WAIT, UP, DOWN, LEFT, RIGHT = range(5)


def instance_of(rows, *ends, horizon=10_000_000, cost=0.125):
    agents = [fm.Agent(start, goal, 1.0, cost) for start, goal in ends]
    return fm.Instance(fm.Grid.from_rows(rows), agents, horizon)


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
