"""Crowds under the classic rules: the sum of costs beside lacam3 and MAPF-LNS2, all on one core.

Each plan, ours or a peer's, is judged by our validator.
"""

import argparse
import os
import resource
import subprocess
import tempfile
from multiprocessing import get_context
from pathlib import Path

from cases import rebuilt

import fair_mapf_env as fm
from fair_mapf_env.maps.benchmark_data import locate
from solvers import solve

ROWS = [
    ("random-32-32-20", 300),
    ("random-32-32-20", 409),
    ("den312d", 500),
    ("warehouse-10-20-10-2-1", 1000),
    ("Paris_1_256", 1000),
]

# MAPF-LNS2 improves its first plan only if it is given a number of iterations.
PEERS = {
    "lacam3": "-m {map} -i {scenario} -N {count} -t {limit} -o {plan}",
    "lns2": "-m {map} -a {scenario} -k {count} -t {limit} --outputPaths {plan} "
    "--maxIterations 1000000000",
}


def ours(instance: fm.Instance, limit: int) -> str:
    crowded = fm.random_instance("empty-16-16", 160, seed=0, rules="classic")
    solve(crowded, objective="sum_of_costs", time_limit=0.5)
    result = solve(rebuilt(instance), objective="sum_of_costs", time_limit=limit)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{cost_of(instance, result.plan)} ({peak:.0f} MB)"


def theirs(binary: Path, flags: str, instance: fm.Instance, **settings: object) -> str:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder) / "plan.txt"
        arguments = [each.format(plan=plan, **settings) for each in flags.split()]
        subprocess.run([binary.resolve(), *arguments], cwd=folder, capture_output=True, check=False)
        solved = plan.exists() and "solved=0" not in plan.read_text()
        return cost_of(instance, fm.load_plan(plan, instance) if solved else None)


def cost_of(instance: fm.Instance, plan: fm.Plan | None) -> str:
    if plan is None:
        return "no plan"
    fm.validate(instance, plan)
    return f"{sum(plan.steps):,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for peer in PEERS:
        parser.add_argument(f"--{peer}", type=Path, help="its binary")
    parser.add_argument("--limit", type=int, default=10, help="seconds")
    parser.add_argument("--scenario", type=int, default=1)
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(ROWS)), help="from 0")
    args = parser.parse_args()
    # The peers inherit this, so lacam3's threads share the core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name, count in (ROWS[row] for row in args.rows):
        grid = Path(locate(name, ".map")).resolve()
        scenario = Path(locate(f"{name}-random-{args.scenario}", ".scen")).resolve()
        instance = fm.load_scenario(grid, scenario, count, rules="classic")
        with get_context("spawn").Pool(1) as pool:
            text = f"{name:24}{count:5}   ours {pool.apply(ours, (instance, args.limit))}"
        settings = {"map": grid, "scenario": scenario, "count": count, "limit": args.limit}
        for peer, flags in PEERS.items():
            if binary := getattr(args, peer):
                text += f"   {peer} {theirs(binary, flags, instance, **settings)}"
        print(text, flush=True)


if __name__ == "__main__":
    main()
