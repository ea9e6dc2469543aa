"""The seeded instances of the benchmarks, and the options that all of them take."""

import argparse
import random
from pathlib import Path

import numpy as np

import fair_mapf_env as fm

PAPER_MAPS = ["empty-16-16", "random-32-32-20", "empty-48-48", "den312d"]


def draw(name: str, n_agents: int, seed: int) -> fm.Instance:
    """Agents in the paper's distribution. A larger fleet of the same seed extends a smaller one.

    The stream is that of Python's `random`, so these differ from `fm.random_instance`.
    """
    grid = fm.load_map(name)
    rng = random.Random(f"{Path(name).stem}/{seed}")
    ends = [sorted(grid.vertices), sorted(grid.vertices)]
    for vertices in ends:
        rng.shuffle(vertices)
    pairs = [
        (start, goal)
        for start, goal in zip(*ends, strict=True)
        if start != goal and grid.components[grid.index(start)] == grid.components[grid.index(goal)]
    ][:n_agents]
    starts, goals = np.array([[grid.index(end) for end in pair] for pair in pairs]).T
    agents = []
    for pair, distance in zip(pairs, grid.distances_between(starts, goals).tolist(), strict=True):
        value = round(rng.uniform(0.001, 1), 6)
        cost = rng.uniform(1e-6, max(1e-6, value / distance))
        agents.append(fm.Agent(*pair, value, float(f"{cost:.6g}")))
    return fm.Instance(grid, agents)


def rebuilt(instance: fm.Instance) -> fm.Instance:
    """A copy made from text, so that a timing that calls this includes all preprocessing."""
    return fm.Instance(
        fm.Grid.from_rows(instance.graph.rows), instance.agents, rules=instance.rules
    )


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--peer", type=Path, help="the binary of PCBS and MCPP")
    parser.add_argument("--first-seed", type=int, default=1)
    return parser
