"""A sweep's options, checked and laid out as the settings to run."""

import hashlib
import math
import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fair_mapf_env.environment import parallel_env
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.maps import load_map
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.sweep.entrants import Entrant, enter
from fair_mapf_lab.sweep.jobs import Conditions
from fair_mapf_lab.sweep.models import Model
from fair_mapf_lab.sweep.policies import Solver
from solvers.clock import checked_limit
from solvers.objectives import STRICT

PRESETS = tomllib.loads(Path(__file__).with_name("presets.toml").read_text("utf-8"))
MAX_RUNS = 1_000_000
_DEFAULTS = {
    "runs": 10,
    "solvers": ["auto"],
    "objectives": ["welfare"],
    "epsilons": [None],
    "policies": [],
    "time_limit": 60.0,
    "seed": 0,
    "opt_out": False,
    "delay_probability": 0.0,
    "max_steps": None,
    "obs_radius": DEFAULT_RADIUS,
}


@dataclass(frozen=True)
class Design:
    """Each of `entrants[n]` plays `runs` instances of n agents on each map."""

    maps: dict[str, Graph]
    entrants: dict[int, list[Entrant]]
    runs: int
    seed: int
    conditions: Conditions

    def as_json(self) -> dict[str, Any]:
        """All that decides the rows. Two sweeps may share a folder only if this is equal."""
        conditions = self.conditions._asdict()
        if math.isinf(self.conditions.time_limit):
            conditions["time_limit"] = None
        columns = ("agents", "policy", "objective", "epsilon", "source")
        return {
            "maps": {name: _digest(graph) for name, graph in self.maps.items()},
            "agents": list(self.entrants),
            "runs": self.runs,
            "seed": self.seed,
            **conditions,
            "settings": [
                dict(zip(columns, (count, *entrant.key, entrant.source), strict=True))
                for count, entrants in self.entrants.items()
                for entrant in entrants
            ],
        }


def lay_out(preset: str | None, options: Mapping[str, Any]) -> Design:
    """The design of `bench`'s options, in which None stands for the preset's or the default."""
    if preset is not None and preset not in list(PRESETS):
        raise InputError(f"unknown preset {preset!r}; use {' or '.join(PRESETS)}")
    given = {name: value for name, value in options.items() if value is not None}
    # Each is read once for every part, which an iterator would not survive.
    for name in given.keys() & {"agents", "solvers", "objectives", "epsilons"}:
        given[name] = _listed(given[name])
    base = {**_DEFAULTS, **PRESETS.get(preset or "", {})}
    common = {**base, **given}
    if "maps" not in common or "agents" not in common:
        raise InputError("a sweep needs maps and agents, or a preset")
    steps = common["max_steps"]
    conditions = Conditions(
        checked_limit(common["time_limit"]),
        bool(common["opt_out"]),
        common["delay_probability"],
        None if steps is None else whole_number(steps, "max_steps", 1),
        whole_number(common["obs_radius"], "obs_radius"),
    )
    parts = [{**base, **part, **given} for part in base.get("parts", [{}])]
    entrants = _entrants(parts, common["policies"])
    maps = _maps(common["maps"])
    for name, graph in maps.items():
        conditions = _checked_on(name, graph, entrants, conditions)
    runs = whole_number(common["runs"], "runs", 1, MAX_RUNS)
    return Design(maps, entrants, runs, whole_number(common["seed"], "the seed"), conditions)


def _listed(value: Any) -> list[Any]:
    """A single value stands for a list of one."""
    is_single = isinstance(value, str) or callable(value) or not isinstance(value, Iterable)
    return [value] if is_single else list(value)


def _maps(given: Any) -> dict[str, Graph]:
    if not isinstance(given, Mapping):
        given = {
            os.fspath(m) if isinstance(m, (str, os.PathLike)) else f"map-{number}": m
            for number, m in enumerate(_listed(given))
        }
    if not given:
        raise InputError("maps is empty")
    return {plain(str(name)): load_map(source) for name, source in given.items()}


def _entrants(parts: list[dict[str, Any]], policies: Any) -> dict[int, list[Entrant]]:
    if isinstance(policies, Mapping):
        others = [enter(policy, name) for name, policy in policies.items()]
    else:
        others = [enter(policy) for policy in _listed(policies)]
    found: dict[int, list[Entrant]] = {}
    for part in parts:
        for name in ("agents", "objectives", "epsilons"):
            if not part[name]:
                raise InputError(f"{name} is empty")
        grid = product(part["objectives"], part["epsilons"], part["solvers"])
        ours = [enter(Solver(solver, objective, epsilon)) for objective, epsilon, solver in grid]
        for count in part["agents"]:
            found.setdefault(whole_number(count, "agents", 1), []).extend(ours)
    return {count: _distinct(found[count] + others) for count in sorted(found)}


def _distinct(entrants: list[Entrant]) -> list[Entrant]:
    if not entrants:
        raise InputError("there is nothing to run; give solvers or policies")
    by_key: dict[object, Entrant] = {}
    for entrant in entrants:
        first = by_key.setdefault(entrant.key, entrant)
        if first.policy is not entrant.policy and first.policy != entrant.policy:
            raise InputError(
                f"two different policies are called {entrant.name!r}; name them, with a dict in "
                "Python or as NAME=POLICY in the command"
            )
    return list(by_key.values())


def _checked_on(
    name: str, graph: Graph, entrants: dict[int, list[Entrant]], conditions: Conditions
) -> Conditions:
    """Refuse now what would fail in every run on this map."""
    try:
        env = parallel_env(graph, max(entrants), obs_radius=conditions.obs_radius)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    env.delay_probability = conditions.delay_probability
    size = env.simulator.space.shape[0]
    for member in (m for group in entrants.values() for entrant in group for m in entrant.members):
        if isinstance(member, Model) and member.shape != [size]:
            raise InputError(
                f"{member.name} observes the shape {member.shape}, but {name} with obs_radius "
                f"{conditions.obs_radius} gives [{size}]; use the radius that it was trained with"
            )
        limited = isinstance(member, Solver) and member.epsilon is not None
        if conditions.opt_out and (limited or getattr(member, "objective", None) == STRICT):
            raise InputError("opt_out cannot be combined with an epsilon or the objective 'strict'")
    return conditions._replace(delay_probability=env.delay_probability)


def _digest(graph: Graph) -> str:
    arrays = (graph.xy,) if isinstance(graph, Grid) else graph.adjacency
    return hashlib.sha256(b"".join(a.astype("<i4").tobytes() for a in arrays)).hexdigest()[:12]
