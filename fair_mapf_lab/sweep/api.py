"""`bench`: run or resume a sweep."""

import os
import pickle
import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import product
from typing import Any

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.maps import MapLike
from fair_mapf_env.support.atomic import FilePath, as_path
from fair_mapf_lab.records.results import SETTING, Ledger, Results, Row, expected_rows, load_results
from fair_mapf_lab.records.store import Store, open_store
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.sweep.cluster import connected, run_on_cluster
from fair_mapf_lab.sweep.design import Design, lay_out
from fair_mapf_lab.sweep.jobs import Job
from fair_mapf_lab.sweep.processes import IN_WORKER, run_locally, usable_cores
from fair_mapf_lab.sweep.shipping import Parcel, pack
from solvers import Objective

MAX_WORKERS = 1024


def bench(
    out: FilePath,
    *,
    maps: Iterable[MapLike] | Mapping[str, MapLike] | None = None,
    agents: Iterable[int] | None = None,
    runs: int | None = None,
    solvers: Iterable[str] | None = None,
    objectives: Iterable[str | Objective] | None = None,
    epsilons: Iterable[float | None] | None = None,
    policies: Iterable[Any] | Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    opt_out: bool | None = None,
    delay_probability: float | None = None,
    max_steps: int | None = None,
    obs_radius: int | None = None,
    preset: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    report: bool = True,
) -> Results:
    """Play every policy on the same seeded instances, and store the rows in the folder `out`.

    The same call resumes an interrupted sweep. An option that is None takes the preset's value,
    or else the default that is named here.

    Args:
        out: The sweep's folder. One that holds a sweep with other options is refused.
        maps: Anything that `load_map` takes; a dict names them.
        agents: The numbers of agents.
        runs: How many instances of each map and number; 10.
        solvers: Our planners; `auto`. Each runs with every objective and epsilon. `[]` for none.
        objectives: As for `solve`; `welfare`.
        epsilons: Envy limits, among which None is no limit; `[None]`.
        policies: Others to run; a dict names them. Each is a callable from observations to
            actions, a `Planner`, `Factory`, `Model`, `Solver` or `Mixed`, a baseline (`random`,
            `greedy`, `fcfs`), a `module:function`, or a Stable-Baselines3 model or its file.
        time_limit: The seconds that a policy may think in one run; 60. `math.inf` for no limit.
        seed: Run r plays `random_instance(map, agents, seed + r)`; 0.
        opt_out: Whether planners may leave agents in the garage; False.
        delay_probability: As for `parallel_env`; 0.
        max_steps: The steps after which a policy that follows no plan is stopped; four times the
            sum of the longest distance and the number of agents, and at least 256.
        obs_radius: As for `parallel_env`; 5.
        preset: `paper` or `quick`.
        workers: How many local processes; one for each core.
        scheduler: The address of a Dask scheduler, or a `Client`, to run on instead.
        progress: Whether to show a progress bar.
        report: Whether to write the report at the end.
    """
    if os.environ.get(IN_WORKER):
        raise InputError(
            "a sweep cannot start inside another's worker; in a module that holds a policy, "
            'call bench under if __name__ == "__main__"'
        )
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes, so it cannot go with a scheduler")
    workers = whole_number(
        usable_cores() if workers is None else workers, "workers", 1, MAX_WORKERS
    )
    folder = as_path(out)
    options = {
        **{"maps": maps, "agents": agents, "runs": runs, "seed": seed, "policies": policies},
        **{"solvers": solvers, "objectives": objectives, "epsilons": epsilons, "opt_out": opt_out},
        **{"time_limit": time_limit, "max_steps": max_steps, "obs_radius": obs_radius},
        "delay_probability": delay_probability,
    }
    design = lay_out(preset, options)
    entrants = {entrant.key: entrant for group in design.entrants.values() for entrant in group}
    parcels = {key: pack(e.policy, e.name, scheduler is not None) for key, e in entrants.items()}
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        store = stack.enter_context(open_store(folder, design.as_json()))
        jobs = _missing_jobs(design, parcels, store.ledger)
        outcomes = run_locally(jobs, workers) if client is None else run_on_cluster(jobs, client)
        session = _session(preset, workers if client is None else None)
        _collect(stack.enter_context(closing(outcomes)), store, session, progress)
    if report:
        from fair_mapf_lab.report import write_report  # It reads what this package writes.

        if progress:
            print("fair-mapf: writing the report", file=sys.stderr)
        write_report(folder)
    return load_results(folder)


def _missing_jobs(
    design: Design, parcels: dict[Any, Parcel], ledger: Ledger
) -> Iterator[tuple[Row, Job]]:
    """Run 0 of every setting comes first, then run 1, so that a part of a sweep is balanced."""
    graphs = {name: pickle.dumps(graph) for name, graph in design.maps.items()}
    for run, count, name in product(range(design.runs), design.entrants, design.maps):
        job = Job(graphs[name], None, count, design.seed + run, design.conditions)
        entry = {"kind": "optimum", "run": run, "map": name, "agents": count}
        if not ledger.has(entry):
            yield entry, job
        for entrant in design.entrants[count]:
            entry = {**entry, "kind": "run", **dict(zip(SETTING[2:], entrant.key, strict=True))}
            if not ledger.has(entry):
                yield entry, job._replace(policy=parcels[entrant.key])


def _collect(outcomes: Iterable[tuple[Row, Row]], store: Store, session: Row, show: bool) -> None:
    from tqdm import tqdm

    ledger = store.ledger
    total = expected_rows(ledger.options)
    failed = sum(entry["status"] == "failed" for entry in ledger.runs.values())
    with tqdm(total=total, initial=len(ledger.runs), unit="run", disable=not show) as bar:
        for number, (entry, outcome) in enumerate(outcomes):
            if number == 0:
                store.record(session)
            if "error" in outcome:
                outcome["error"] = plain(outcome["error"])
            store.record({**entry, **outcome})
            if entry["kind"] == "run":
                if outcome["status"] == "failed":
                    failed += 1
                    bar.set_postfix(failed=failed, refresh=False)
                bar.update()


def _session(preset: str | None, workers: int | None) -> Row:
    """What the report says of how the runs came about. `workers` is None on a cluster."""
    return {
        "kind": "session",
        "started": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "preset": preset,
        "workers": workers,
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
        "software": f"fair-mapf {version('fair-mapf')}, Python {platform.python_version()}",
    }
