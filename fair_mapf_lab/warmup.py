"""Tiny work that calls every kernel, for `fm.warm_up` and `fair-mapf warmup`."""

from functools import partial

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.environment import play, run_episode
from fair_mapf_env.errors import InputError, shown
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.support import compilers, quick_start
from mechanism import Mechanism, PriorityMechanism, SampledMechanism, audit
from solvers import SOLVERS, PlannerPolicy, solve, solve_lifelong
from solvers.objectives.leximin import Leximin
from solvers.precompile import ALL_PARTS

_MAP, _AGENTS, _SECONDS_EACH = "gen-random-6-6-30", 6, 0.2


def _solves(rules: str) -> None:
    instance = fm.random_instance(_MAP, _AGENTS, rules=rules)
    for solver in SOLVERS:
        for objective in ("welfare", "leximin_delay"):
            solve(instance, solver, objective, time_limit=_SECONDS_EACH, iterations=8)


def _queues_and_ties() -> None:
    solve(fm.random_instance("bridge", 16), "fair-icts", time_limit=_SECONDS_EACH)
    Leximin().compare_sums(*np.eye(3))  # The searches may have met no tie to break.


def _environment() -> None:
    fm.random_instance("empty-256-256", 300)  # Many agents on a large map get no distance tables.
    env = fm.parallel_env(_MAP, 2, delay_probability=0.1)
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, 1))
    road = fm.Instance(fm.Grid.from_rows([".."]), [fm.Agent((0, 0), (1, 0), 1.0, 0.1)])
    play(fm.parallel_env(instance=road), fm.Plan([fm.Path(0, [(0, 0), (1, 0)])]))
    batch = fm.BatchedEnv(2, _MAP, 2)
    batch.reset(seed=0)
    batch.step(np.ones((2, 2), np.int64))
    day = fm.lifelong_env(_MAP, 2)
    day.reset(seed=0)
    day.step(dict.fromkeys(day.agents, 1))


def _planner_as_policy() -> None:
    env = fm.parallel_env(_MAP, 2, delay_probability=0.1)
    run_episode(env, PlannerPolicy(env), seed=0)


def _working_day() -> None:
    tasks = [[fm.Task((2, 1))], [fm.Task((1, 2))]]
    work = fm.LifelongInstance(fm.load_map("crossing"), [(0, 1), (1, 0)], tasks, duration=2)
    solve_lifelong(work, iterations=4)
    fm.Grid.from_rows([">"]).reaches(0, 0)  # One-way lanes need other components.


def _frontiers() -> None:
    # One of these two must give way, or no search for their frontier would be needed.
    crossing = [fm.Agent((0, 1), (2, 1), 1.0, 0.15), fm.Agent((1, 0), (1, 2), 1.0, 0.1)]
    for rules in RULES:
        Mechanism(fm.Instance(fm.load_map("crossing"), crossing, rules=rules), "clarke").run()


def _exact_auctions() -> None:
    for n_agents in (3, 8):
        instance = fm.random_instance(_MAP, n_agents)
        for objective in ("welfare", "max_min", "leximin", "proportional"):
            audit(Mechanism(instance, objective=objective), agents=[0])
        Mechanism(instance, "critical").run()


def _auctions_for_crowds() -> None:
    instance = fm.random_instance(_MAP, 8)
    for rule in (SampledMechanism(instance, samples=2), PriorityMechanism(instance)):
        rule.run()
        audit(rule, agents=[0])


PARTS: dict[str, list[quick_start.Rehearsal]] = {
    "planners": [
        *ALL_PARTS,
        *(partial(_solves, rules) for rules in RULES),
        _working_day,
        _queues_and_ties,
        _planner_as_policy,
    ],
    "environment": [_environment],
    "mechanisms": [_frontiers, _auctions_for_crowds, _exact_auctions],
}
"""A new kernel needs a call in one of these, or in one more. Long ones come first, for balance."""


def warm_up(*subjects: str) -> None:
    """See `fair_mapf_env.warm_up`."""
    for subject in subjects:
        if not isinstance(subject, str) or subject not in PARTS:
            raise InputError(f"cannot warm up {shown(subject)}; use {', '.join(PARTS)}")
    quick_start.limit(0)
    compilers.prepare(
        [part for name in PARTS if name in (subjects or PARTS) for part in PARTS[name]]
    )
