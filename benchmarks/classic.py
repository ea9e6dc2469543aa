"""Proved optima under the classic rules, beside CBSH2-RTC and Lazy CBS, each on one core.

A row counts the ten scenarios whose least sum of costs is proved within the limit. Each plan is
judged by our validator, and a peer's that costs more or less than our optimum is reported.
With `--gap`, it counts those that are solved to within that share, beside EECBS.
"""

import argparse
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from cases import rebuilt

import fair_mapf_env as fm
from fair_mapf_env.maps.benchmark_data import locate
from solvers import solve

ROWS = [
    "empty-16-16:60",
    "random-32-32-20:60",
    "empty-48-48:260",
    "den312d:70",
    "room-32-32-4:30",
    "maze-32-32-2:20",
    "warehouse-10-20-10-2-1:100",
]

# Lazy CBS writes its plan to standard output.
PEERS = {
    "cbsh2": "-m {map} -a {scenario} -k {count} -t {limit} --outputPaths {plan}",
    "lazycbs": "--map {map} --agents {scenario} --upto {count}",
    "eecbs": "-m {map} -a {scenario} -k {count} -t {limit} --outputPaths {plan} "
    "--suboptimality {factor}",
}


class Attempt(NamedTuple):
    """The sum of costs of a plan that is claimed good enough, or None, and the seconds taken."""

    cost: int | None
    seconds: float


def ours(instance: fm.Instance, objective: str, limit: float, gap: float = 0.0) -> Attempt:
    began = time.perf_counter()
    result = solve(rebuilt(instance), objective=objective, time_limit=limit, gap=gap)
    took = time.perf_counter() - began
    is_near = gap and result.plan and abs(result.value - result.bound) <= gap * abs(result.bound)
    if result.status != "optimal" and not is_near:
        return Attempt(None, took)
    fm.validate(instance, result.plan)
    return Attempt(sum(result.plan.steps), took)


def theirs(
    binary: Path, flags: str, instance: fm.Instance, limit: float, **facts: object
) -> Attempt:
    with tempfile.TemporaryDirectory() as folder:
        plan, began = Path(folder) / "plan.txt", time.perf_counter()
        settings = {"plan": plan, "count": instance.n_agents, "limit": limit, **facts}
        command = [binary.resolve(), *(each.format(**settings) for each in flags.split())]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return Attempt(None, limit)
        took = time.perf_counter() - began
        if "{plan}" not in flags and b"Agent" in done.stdout:
            plan.write_bytes(done.stdout[done.stdout.index(b"Agent") :])
        if not plan.exists():
            return Attempt(None, took)
        found = fm.load_plan(plan, instance)
        fm.validate(instance, found)
        return Attempt(sum(found.steps), took)


def cell(name: str, attempts: list[Attempt], optima: list[Attempt]) -> str:
    solved = sum(attempt.cost is not None for attempt in attempts)
    text = f"{name} {solved:2}/10 {statistics.median(a.seconds for a in attempts):6.2f} s"
    for attempt, optimum in zip(attempts, optima, strict=True):
        if None not in (attempt.cost, optimum.cost) and attempt.cost != optimum.cost:
            text += f" ({attempt.cost} FOR OUR {optimum.cost})"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS, metavar="MAP:AGENTS")
    for peer in PEERS:
        parser.add_argument(f"--{peer}", type=Path, help="its binary")
    parser.add_argument("--objective", default="sum_of_costs", help="peers run only for this one")
    parser.add_argument("--limit", type=float, default=10, help="seconds")
    parser.add_argument("--gap", type=float, default=0.0, help="such as 0.02; for --eecbs")
    parser.add_argument("--first-scenario", type=int, default=1)
    args = parser.parse_args()
    peers = [peer for peer in PEERS if getattr(args, peer) and args.objective == "sum_of_costs"]
    if args.gap and set(peers) - {"eecbs"}:
        parser.error("only --eecbs takes a --gap")
    ours(fm.random_instance("empty-16-16", 120, seed=0, rules="classic"), args.objective, 1)
    for name, count in (row.split(":") for row in args.rows):
        runs: dict[str, list[Attempt]] = {who: [] for who in ("ours", *peers)}
        grid = Path(locate(name, ".map")).resolve()
        for number in range(args.first_scenario, args.first_scenario + 10):
            scenario = Path(locate(f"{name}-random-{number}", ".scen")).resolve()
            instance = fm.load_scenario(grid, scenario, int(count), rules="classic")
            runs["ours"].append(ours(instance, args.objective, args.limit, args.gap))
            for peer in peers:
                asked = getattr(args, peer), PEERS[peer], instance, args.limit
                runs[peer].append(theirs(*asked, map=grid, scenario=scenario, factor=1 + args.gap))
        cells = (
            cell(who, attempts, attempts if args.gap else runs["ours"])
            for who, attempts in runs.items()
        )
        print(f"{name:24}{count:>4}", *cells, sep="   ", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
