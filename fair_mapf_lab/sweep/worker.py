"""What a worker process does with its jobs."""

import math
import os
import pickle
import random
import sys
import threading
import traceback
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numba.core import event

from fair_mapf_env.formats.maps import random_instance, random_lifelong
from fair_mapf_env.support import quick_start
from fair_mapf_lab.sweep.episode import score_run
from fair_mapf_lab.sweep.jobs import Conditions, Job, Measurements, failure
from fair_mapf_lab.sweep.models import Model
from fair_mapf_lab.sweep.policies import Mixed, Solver
from fair_mapf_lab.sweep.shipping import unpack
from fair_mapf_lab.sweep.watch import SETUP_SECONDS, Budget, Watch
from solvers import solve, solve_lifelong

_LONGEST_ERROR = 500
_WARM_UP_SECONDS = 0.25


def serve(jobs: BinaryIO, replies: BinaryIO) -> None:
    """Answer each pickled `Job` with its `Measurements`.

    Meanwhile a `Watch` sends floats. Each says within how many seconds the next message will come.
    """
    lock, pid = threading.Lock(), os.getpid()

    def send(message: float | Measurements) -> None:
        # A policy's forked helpers have this pipe too, and must not speak for the worker.
        if os.getpid() == pid:
            with lock:
                replies.write(pickle.dumps(message))
                replies.flush()

    watch = Watch(send)
    event.register("numba:compiler_lock", watch)
    while jobs.peek(1):  # type: ignore[attr-defined]
        job = pickle.load(jobs)
        send(SETUP_SECONDS)
        watch.allow(SETUP_SECONDS)
        quick_start.limit(job.allowance)
        try:
            measured = perform(job, watch)
        except BaseException as error:  # A policy may even call sys.exit.
            measured = failure(_describe(error))
        sys.stderr.flush()
        send(measured)


def perform(job: Job, watch: Watch) -> Measurements:
    """Do `job` in this process."""
    instance, conditions = _instance(job._replace(policy=None)), job.conditions
    policy = Solver() if job.policy is None else unpack(job.policy)
    prepare(policy, conditions)
    if job.policy is None:
        limit, opt_out = conditions.time_limit, conditions.opt_out
        result = Budget(watch, limit).call(
            lambda: solve(instance, opt_out=opt_out, time_limit=limit, seed=job.seed)
        )
        bound = result.bound if math.isfinite(result.bound) else None
        return {"status": result.status, "social_welfare": result.social_welfare, "bound": bound}
    seed_everything(job.seed)
    return score_run(instance, policy, job.seed, conditions, watch)


def prepare(policy: Any, conditions: Conditions) -> None:
    """Load what `policy` needs, before any time is charged to it."""
    for member in policy.policies if isinstance(policy, Mixed) else [policy]:
        if isinstance(member, Model):
            member.load()
        elif isinstance(member, Solver) and isinstance(member.objective, str):
            _warm_up(member.solver, member.objective, member.epsilon is None, conditions)


@lru_cache(maxsize=2)
def _instance(job: Job) -> Any:
    return job.conditions.draw(pickle.loads(job.graph), job.size, job.seed)


@lru_cache
def _warm_up(solver: str, objective: str, unlimited_envy: bool, conditions: Conditions) -> None:
    """Have the imports and kernels of a search loaded, so that no time limit pays for them."""
    if quick_start.seconds_left() and quick_start.has_interpreted():
        return
    if conditions.lifelong:
        solve_lifelong(random_lifelong("empty-4-4", 8, duration=5), objective, iterations=20)
        return
    crowded = random_instance("gen-random-6-6-30", 6, seed=0, rules=conditions.rules)
    epsilon = None if unlimited_envy else 0.3
    solve(crowded, solver, objective, epsilon, conditions.opt_out, _WARM_UP_SECONDS)


def seed_everything(seed: int) -> None:
    """Seed the global generators, so that a policy which uses them repeats its run."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    torch: Any = sys.modules.get("torch")
    if torch is not None:
        torch.manual_seed(seed % 2**64)


def _describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join("".join(traceback.format_exception_only(error)).split())
    return f"{text[:_LONGEST_ERROR]} ({Path(place.filename).name}, line {place.lineno})"
