"""One run of a stored sweep, played again in this process."""

import math
from typing import Any, NamedTuple

from numba.core import event

from fair_mapf_env import Graph, LifelongRun, Recording
from fair_mapf_env.errors import InputError
from fair_mapf_env.support.atomic import FilePath
from fair_mapf_lab.records.columns import Row, models_in
from fair_mapf_lab.records.results import load_results
from fair_mapf_lab.sweep.design import map_at, map_digest
from fair_mapf_lab.sweep.entrants import enter
from fair_mapf_lab.sweep.episode import record_run
from fair_mapf_lab.sweep.jobs import Conditions, Size
from fair_mapf_lab.sweep.policies import Solver
from fair_mapf_lab.sweep.sources import module_digests
from fair_mapf_lab.sweep.watch import Watch
from fair_mapf_lab.sweep.worker import prepare, seed_everything


class Rerun(NamedTuple):
    """The stored `row`, and its episode now: None if a planner has no plan for it."""

    row: Row
    recording: Recording | LifelongRun | None
    notes: list[str]


def replay(folder: FilePath, number: int, map: str | None, policy: str | None) -> Rerun:
    """Play row `number`. `map` and `policy` stand in for those that the sweep was given."""
    results = load_results(folder)
    options, row = results.options, next((r for r in results.rows if r["row"] == number), None)
    if row is None:
        raise InputError(f"{folder} has no row {number}; see the column 'row' of results.csv")
    conditions = Conditions(*(row[name] for name in Conditions._fields))
    if row["time_limit"] is None:
        conditions = conditions._replace(time_limit=math.inf)
    size, seed = Size(row["agents"], row["rate"]), row["seed"]
    instance = conditions.draw(_map_of(row, options, map), size, seed)
    entrant = enter(_policy_of(row, options) if policy is None else policy)
    # The row says how its models played, wherever their files are now.
    for model, (_, actions) in zip(entrant.models, models_in(row["source"]), strict=False):
        model.deterministic = actions == "likeliest"
    entrant = enter(entrant.policy) if entrant.models else entrant
    conditions = conditions._replace(obs_radius=entrant.radius(options["obs_radius"]))
    modules = module_digests(name for each in entrant.prints for name in each.imports)
    notes = []
    if entrant.source != row["source"] or not modules.items() <= options["modules"].items():
        notes.append("the policy may have changed since the sweep ran")
    prepare(entrant.policy, conditions)
    seed_everything(seed)
    with event.install_listener("numba:compiler_lock", watch := Watch(lambda seconds: None)):
        return Rerun(row, record_run(instance, entrant.policy, seed, conditions, watch), notes)


def _map_of(row: Row, options: dict[str, Any], given: str | None) -> Graph:
    name, origins = row["map"], options["origins"]
    try:
        graph = map_at(given or origins["maps"].get(name, name), origins.get("cell_size"))
    except InputError as error:
        raise InputError(f"cannot load the sweep's map {name}: {error}. Give --map") from error
    if map_digest(graph) != options["maps"][name]:
        raise InputError(f"{given or name} is not the map that the sweep ran on; give it as --map")
    return graph


def _policy_of(row: Row, options: dict[str, Any]) -> Any:
    kind, name = row["source"].split()[:2]
    if kind == "baseline":
        return name
    if kind == "solver" and "#" not in row["source"]:
        asked = {key: row[key] for key in ("objective", "epsilon", "delay_limit", "period")}
        return Solver(name, **asked, replan=bool(row["replan"]))
    # A version 1 sweep has no origins, but a policy of the command is called by its own.
    origin = options["origins"]["policies"].get(row["policy"], row["policy"])
    try:
        return enter(origin).policy
    except InputError as error:
        raise InputError(
            f"cannot find the policy {row['policy']!r} ({error}). Give it as --policy"
        ) from error
