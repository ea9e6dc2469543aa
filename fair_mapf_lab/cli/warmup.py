"""`fair-mapf warmup`: compile every kernel now, as for a container's image or a cluster."""

import argparse
import os
import sys
import time
from collections.abc import Callable

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.environment import play, run_episode
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.support import quick_start
from fair_mapf_env.support.jit import KERNELS
from fair_mapf_lab.cli.options import add_json_argument
from fair_mapf_lab.cli.output import one_line, print_json
from mechanism import Mechanism, PriorityMechanism, SampledMechanism, audit
from solvers import SOLVERS, PlannerPolicy, solve
from solvers.exact.solver import EXACT_SEARCHES
from solvers.objectives.leximin import Leximin
from solvers.precompile import precompile

_MAP, _AGENTS, _SECONDS_EACH = "gen-random-6-6-30", 6, 0.2


def _planners() -> None:
    for part in (*EXACT_SEARCHES, "fair-lns", "lacam"):
        precompile(part)
    for rules in RULES:
        instance = fm.random_instance(_MAP, _AGENTS, rules=rules)
        for solver in SOLVERS:
            for objective in ("welfare", "leximin_delay"):
                solve(instance, solver, objective, time_limit=_SECONDS_EACH, iterations=8)
    solve(fm.random_instance("bridge", 16), "fair-icts", time_limit=_SECONDS_EACH)
    Leximin().compare_sums(*np.eye(3))  # The searches above may have met no tie to break.


def _environment() -> None:
    fm.random_instance("empty-256-256", 300)  # Many agents on a large map get no distance tables.
    env = fm.parallel_env(_MAP, 2, delay_probability=0.1)
    run_episode(env, policy := PlannerPolicy(env), seed=0)
    if (plan := policy.result.plan) is not None:
        play(fm.parallel_env(instance=env.instance), plan)
    batch = fm.BatchedEnv(2, _MAP, 2)
    batch.reset(seed=0)
    batch.step(np.ones((2, 2), np.int64))


def _mechanisms() -> None:
    # One of these two must give way, or no search for their frontier would be needed.
    crossing = [fm.Agent((0, 1), (2, 1), 1.0, 0.15), fm.Agent((1, 0), (1, 2), 1.0, 0.1)]
    for rules in RULES:
        Mechanism(fm.Instance(fm.load_map("crossing"), crossing, rules=rules), "clarke").run()
    for n_agents in (3, 8):
        instance = fm.random_instance(_MAP, n_agents)
        for objective in ("welfare", "max_min", "leximin", "proportional"):
            audit(Mechanism(instance, objective=objective), agents=[0])
        Mechanism(instance, "critical").run()
    for rule in (SampledMechanism(instance, samples=2), PriorityMechanism(instance)):
        rule.run()
        audit(rule, agents=[0])


_PARTS: dict[str, Callable[[], None]] = {
    "planners": _planners,
    "environment": _environment,
    "mechanisms": _mechanisms,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    seconds = {}
    with quick_start.allowance(0):
        for name, part in _PARTS.items():
            began = time.perf_counter()
            part()
            seconds[name] = time.perf_counter() - began
            print(f"{name}: ready after {seconds[name]:.1f} s", file=sys.stderr, flush=True)
    files = {cache: cache.files() for kernel, cache in KERNELS.items() if kernel.signatures}
    if not files:
        raise OSError("nothing was compiled; is NUMBA_DISABLE_JIT set?")
    if unsaved := [cache for cache, stored in files.items() if not stored]:
        raise OSError(
            f"{len(unsaved)} compiled kernels could not be stored in {unsaved[0].cache_path}; set "
            "NUMBA_CACHE_DIR to a folder that can be written, now and in later runs"
        )
    folder = os.path.commonpath([stored[0].absolute().parent for stored in files.values()])
    if args.json:
        print_json("warmup", {"seconds": seconds, "folder": folder})
    else:
        print(f"the kernels are compiled, and stored under {one_line(folder)}")
    return 0
