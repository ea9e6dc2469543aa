"""Agent-steps a second of both environments, beside POGEMA's on the same work.

All play whole episodes of random actions, with observations, and resets are timed too. Only
agents that are still in the episode count for us. Rounds alternate, and the median is printed.
"""

import argparse
import json
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np

from fair_mapf_env import Grid, load_map
from fair_mapf_env.environment import BatchedEnv, FairMapfEnv, lifelong_env, parallel_env


def environment(grid: Grid, options: argparse.Namespace) -> FairMapfEnv:
    if options.lifelong:
        return lifelong_env(grid, options.agents, None, options.cycles, options.radius)
    return parallel_env(grid, options.agents, obs_radius=options.radius, max_cycles=options.cycles)


def parallel_rate(grid: Grid, options: argparse.Namespace, seconds: float) -> float:
    env = environment(grid, options)
    actions = np.random.default_rng(0).integers(5, size=(options.cycles, options.agents)).tolist()
    env.reset(seed=0)
    agent_steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < seconds:
        env.reset()
        for row in actions:
            if not env.agents:
                break
            agent_steps += len(env.agents)
            env.step(dict(zip(env.agents, row, strict=False)))
    return agent_steps / (time.perf_counter() - began)


def batched_rate(grid: Grid, options: argparse.Namespace, seconds: float) -> float:
    env = BatchedEnv(
        options.envs,
        grid,
        options.agents,
        obs_radius=options.radius,
        max_cycles=options.cycles,
        threads=options.threads,
        duration=options.cycles if options.lifelong else None,
    )
    shape = (options.cycles, options.envs, options.agents)
    actions = np.random.default_rng(0).integers(5, size=shape)
    _, infos = env.reset(seed=0)
    agent_steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < seconds:
        for row in actions:
            agent_steps += np.count_nonzero(infos["active"])
            *_, infos = env.step(row)
    return agent_steps / (time.perf_counter() - began)


def pogema_rate(grid: Grid, options: argparse.Namespace, seconds: float) -> float:
    work = {name: getattr(options, name) for name in ("agents", "radius", "cycles", "lifelong")}
    # -I keeps this folder, whose files could shadow POGEMA's imports, off the path.
    command = [options.pogema, "-I", str(Path(__file__).with_name("pogema_worker.py"))]
    text = json.dumps({**work, "rows": grid.rows, "seconds": seconds})
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)["rate"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pogema", metavar="PYTHON", help="an interpreter that has POGEMA")
    parser.add_argument("--lifelong", action="store_true", help="beside POGEMA's restart mode")
    parser.add_argument("--map", default="gen-random-32-32-20", help="a name or a .map file")
    parser.add_argument("--agents", type=int, default=64)
    parser.add_argument("--radius", type=int, default=5)
    parser.add_argument("--cycles", type=int, default=256, help="the length of an episode")
    parser.add_argument("--envs", type=int, default=64, help="episodes in the batch")
    parser.add_argument("--threads", type=int, help="for the batch; by default all cores")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each side in each round")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    grid = load_map(options.map)
    single = "lifelong_env" if options.lifelong else "parallel_env"
    sides = {single: parallel_rate, "BatchedEnv": batched_rate}
    if options.pogema:
        sides["POGEMA"] = pogema_rate
    warm = environment(grid, options)
    warm.reset()
    warm.skip(1)
    rates: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(options.rounds):
        for name, measure in sides.items():
            rates[name].append(measure(grid, options, options.seconds))
    print(f"{options.map}, {options.agents} agents, radius {options.radius}")
    for name, found in rates.items():
        line = f"{name:13}{statistics.median(found):13,.0f} agent-steps/s"
        if options.pogema and name != "POGEMA":
            ratios = np.divide(found, rates["POGEMA"])
            line += f"{np.median(ratios):7.1f} x POGEMA, and {ratios.min():.1f} in the worst round"
        print(line)


if __name__ == "__main__":
    main()
