"""`bench`: run or resume a sweep."""

import os
import pickle
import platform
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import product
from typing import Any

from fair_mapf_env.errors import InputError, true_or_false, whole_number
from fair_mapf_env.formats.maps import MapLike
from fair_mapf_env.support import quick_start
from fair_mapf_env.support.atomic import FilePath, as_path
from fair_mapf_env.support.cores import usable_cores
from fair_mapf_lab.records.columns import Row
from fair_mapf_lab.records.ledger import OPTIONS_FILE, Ledger, expected_rows
from fair_mapf_lab.records.ranking import baseline_named
from fair_mapf_lab.records.results import Results, load_results, sampling_advice
from fair_mapf_lab.records.store import Store, open_store
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.report import write_report
from fair_mapf_lab.sweep.cluster import connected, run_on_cluster
from fair_mapf_lab.sweep.design import OPTIONS, Design, lay_out
from fair_mapf_lab.sweep.idle import idle_options
from fair_mapf_lab.sweep.jobs import Job
from fair_mapf_lab.sweep.processes import IN_WORKER, run_locally
from fair_mapf_lab.sweep.shipping import Parcel, pack
from solvers import Objective

MAX_WORKERS = 1024
_FEW_RUNS = 30
_SECONDS_INTERPRETED = 6.0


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
    rules: str | None = None,
    delay_limits: Iterable[int | None] | None = None,
    rates: Iterable[float] | None = None,
    duration: int | None = None,
    depots: int | None = None,
    periods: Iterable[int | None] | None = None,
    replan: bool | None = None,
    cell_size: float | None = None,
    lifelong: bool | None = None,
    step_limit: float | None = None,
    iterations: int | None = None,
    stations: int | str | None = None,
    shelves: int | str | None = None,
    dwell: int | None = None,
    preset: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    report: bool = True,
    baseline: str | None = None,
) -> Results:
    """Play every policy on the same seeded instances, and store the rows in the folder `out`.

    The same call resumes an interrupted sweep. An option that is None takes the preset's value,
    or else the default that is named here. One that no policy would read gets a warning.

    Args:
        out: The sweep's folder. One that holds a sweep with other options is refused.
        maps: Anything that `load_map` takes; a dict names them.
        agents: The numbers of agents.
        runs: How many instances of each map and number; 10.
        solvers: Our planners; `auto`. Each runs with every objective, epsilon, delay limit and
            period. `[]` for none.
        objectives: As for `solve`; `welfare`. For days, as for `solve_lifelong`; `throughput`.
        epsilons: Envy limits, among which None is no limit; `[None]`.
        policies: Others to run; a dict names them. Each is a callable from observations to
            actions, a `Planner`, `Factory`, `Model`, `Solver` or `Mixed`, a baseline (`random`,
            `greedy`, `fcfs`, `pibt`), a `module:function`, or a Stable-Baselines3 model or its
            file. A model takes its likeliest actions; `sampled:model.zip`, or a `Model` that is
            not `deterministic`, samples them.
        time_limit: The seconds that a policy may think in one run; 60. `math.inf` for no limit.
        seed: Run r plays `random_instance(map, agents, seed + r)`; 0.
        opt_out: Whether planners may leave agents in the garage; False.
        delay_probability: As for `parallel_env`; 0.
        max_steps: The steps after which a policy that follows no plan is stopped; four times the
            sum of the longest distance and the number of agents, and at least 256.
        obs_radius: As for `parallel_env`; 5. A model's own is read from its shape.
        rules: `garage`, `vanish` or `classic`; `garage`.
        delay_limits: The most steps by which our planners may delay anybody; `[None]`.
        rates: In place of `agents`: run r plays `random_stream(map, rate, duration, seed + r)`.
        duration: For how many steps a stream releases agents; 100. Or those of a day; 500.
        depots: From how many random depots a stream's trips start; by default from anywhere.
        periods: Our planners plan online, in rounds this far apart; `[None]`, which is offline.
        replan: Whether online planners plan again for the agents under way; False.
        cell_size: As for `load_map`, for those of the maps that have a scale.
        lifelong: Whether run r plays `random_lifelong(map, agents, duration, seed + r)`; False.
        step_limit, iterations: For days, as for `solve_lifelong`.
        stations, shelves, dwell: As for `random_lifelong`; sites are a number or letters.
        preset: `paper`, `quick`, `crowded`, `online` or `lifelong`.
        workers: How many local processes; one for each core.
        scheduler: The address of a Dask scheduler, or a `Client`, to run on instead.
        progress: Whether to show a progress bar.
        report: Whether to write the report at the end.
        baseline: The policy that the report and the ranking set the others beside; by default
            the best. It may differ when a sweep resumes.
    """
    options = {name: value for name, value in locals().items() if name in OPTIONS}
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
    progress, report = (
        true_or_false(progress, "progress"),
        true_or_false(report, "report"),
    )
    folder = as_path(out)
    design, is_remote = lay_out(preset, options), scheduler is not None
    described = design.as_json()
    if baseline is not None:
        baseline_named(baseline, described["settings"])
    # A sweep that was begun with an idle option can be resumed only with it.
    if not os.path.exists(folder / OPTIONS_FILE):
        for names, reason in idle_options(design, options):
            warnings.warn(f"{reason}; leave out {' and '.join(names)}", stacklevel=2)
    parcels = {each.key: pack(each.policy, each.name, is_remote) for each in design.everybody}
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        store = stack.enter_context(open_store(folder, described))
        _say_what_is_unseen(design, store.ledger, progress)
        # A cluster's workers could not tell the user that they interpret.
        allowance = _SECONDS_INTERPRETED if _is_a_trial(design) and not is_remote else 0.0
        jobs = _missing_jobs(design, parcels, store.ledger, allowance)
        finished = run_locally(jobs, workers) if client is None else run_on_cluster(jobs, client)
        session = _session(preset, workers if client is None else None)
        _collect(stack.enter_context(closing(finished)), store, session, progress)
    if report:
        if progress:
            print("fair-mapf: writing the report", file=sys.stderr)
        write_report(folder, baseline)
    results = replace(load_results(folder), baseline=baseline)
    for advice in sampling_advice(results):
        print(f"fair-mapf: {advice}", file=sys.stderr)
    return results


def _say_what_is_unseen(design: Design, ledger: Ledger, show: bool) -> None:
    """A sweep that resumes keeps its rows, so tell of any change that it could have missed."""
    coded = [entrant for entrant in design.everybody if entrant.prints and ledger.runs]
    for entrant in coded:
        if ledger.version == 1:
            cause = "this sweep is of version 1, which kept no digest of its source"
        elif not all(each.is_whole for each in entrant.prints):
            cause = "some of its code has no source file"
        else:
            continue
        warnings.warn(
            f"cannot tell whether the policy {entrant.name!r} has changed, as {cause}. The stored "
            "runs are kept; if you have edited it or a module that it imports, use another folder",
            stacklevel=3,
        )
    if coded and show:
        print(
            f"fair-mapf: resuming with {len(ledger.runs)} stored runs. A change to an installed "
            "package, or to a data file that a policy reads as it runs, cannot be seen",
            file=sys.stderr,
        )


def _is_a_trial(design: Design) -> bool:
    """Whether a sweep is too small to wait for the compiler, and has time to spare in each run."""
    runs = design.runs * len(design.maps) * sum(map(len, design.entrants.values()))
    is_small = all(
        size.agents and size.agents <= quick_start.FEW_AGENTS for size in design.entrants
    )
    has_time = design.conditions.time_limit >= 10 * _SECONDS_INTERPRETED
    return runs <= _FEW_RUNS and is_small and has_time and not design.conditions.lifelong


def _missing_jobs(
    design: Design, parcels: dict[Any, Parcel], ledger: Ledger, allowance: float
) -> Iterator[tuple[Row, Job]]:
    """Run 0 of every setting comes first, then run 1, so that a part of a sweep is balanced."""
    graphs = {name: pickle.dumps(graph) for name, graph in design.maps.items()}
    for run, size, name in product(range(design.runs), design.entrants, design.maps):
        job = Job(graphs[name], None, size, design.seed + run, design.conditions, allowance)
        entry = {"kind": "optimum", "run": run, "map": name, **size._asdict()}
        # Nobody can prove the optimum of a day.
        if not design.conditions.lifelong and not ledger.has(entry):
            yield entry, job
        for entrant in design.entrants[size]:
            entry = {**entry, "kind": "run", **entrant.columns}
            if not ledger.has(entry):
                conditions = design.conditions_for(entrant)
                yield entry, job._replace(policy=parcels[entrant.key], conditions=conditions)


def _collect(finished: Iterable[tuple[Row, Row]], store: Store, session: Row, show: bool) -> None:
    from tqdm import tqdm

    ledger = store.ledger
    total = expected_rows(ledger.options)
    failed = sum(entry["status"] == "failed" for entry in ledger.runs.values())
    with tqdm(total=total, initial=len(ledger.runs), unit="run", disable=not show) as bar:
        for number, (entry, measured) in enumerate(finished):
            if number == 0:
                store.record(session)
            if "error" in measured:
                measured["error"] = plain(measured["error"])
            store.record({**entry, **measured})
            if entry["kind"] == "run":
                if measured["status"] == "failed":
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
