"""Lifelong instances, and the rules stated again without the product's code."""

import random
from itertools import pairwise

import fair_mapf_env as fm


def day(graph, n_agents, duration, seed=0, goals=None, dwell=0, n_tasks=60):
    graph = fm.Grid.from_rows(graph) if isinstance(graph, list) else fm.load_map(graph)
    rng, vertices = random.Random(seed), graph.vertices[: graph.n_junctions]
    tasks = [
        [fm.Task(rng.choice(goals or vertices), dwell=dwell) for _ in range(n_tasks)]
        for _ in range(n_agents)
    ]
    return fm.LifelongInstance(graph, rng.sample(vertices, n_agents), tasks, duration)


def replayed_finishes(instance, paths):
    """When each agent finished its tasks, after checking that the paths obey the rules."""
    assert tuple(path[0] for path in paths) == instance.starts
    for before, after in pairwise(zip(*paths, strict=True)):
        moves = {(a, b) for a, b in zip(before, after, strict=True) if a != b}
        assert len(set(after)) == len(after)
        assert all(b in instance.graph.neighbors(a) and (b, a) not in moves for a, b in moves)
    finishes = []
    for path, tasks in zip(paths, instance.tasks, strict=True):
        times = [0]
        for task in tasks:
            ends = range(times[-1] + task.dwell + 1, len(path))
            times += [t for t in ends if set(path[t - task.dwell : t + 1]) == {task.goal}][:1] or [
                None
            ]
            if times[-1] is None:
                break
        finishes.append(tuple(filter(None, times)))
    return tuple(finishes)


def longest_task(run):
    return max(b - a for times in run.finishes for a, b in pairwise([0, *times, run.duration]))
