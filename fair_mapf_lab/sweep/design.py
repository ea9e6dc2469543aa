"""A sweep's options, checked and laid out as the settings to run."""

import hashlib
import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fair_mapf_env.environment.simulator import DEFAULT_RADIUS
from fair_mapf_env.errors import (
    InputError,
    listed,
    non_negative,
    shown,
    true_or_false,
    whole_number,
)
from fair_mapf_env.formats.maps import MapLike, has_scale, load_map
from fair_mapf_env.formats.parsing.source import positive
from fair_mapf_env.formats.table import NO_SCALE
from fair_mapf_env.maps.streams import DEFAULT_DURATION, check_stream
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_HORIZON
from fair_mapf_env.problem.rules import DEFAULT_RULES, require_garage, rules_named
from fair_mapf_lab.records.columns import DAY_CONDITIONS
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.sweep.days import check_day_policy, day_conditions
from fair_mapf_lab.sweep.entrants import Entrant, enter
from fair_mapf_lab.sweep.jobs import Conditions, Size
from fair_mapf_lab.sweep.policies import Solver
from fair_mapf_lab.sweep.sources import module_digests
from solvers.model.clock import checked_limit
from solvers.model.query import Query
from solvers.objectives import STRICT

PRESETS = tomllib.loads(Path(__file__).with_name("presets.toml").read_text("utf-8"))
MAX_RUNS = 1_000_000
MAX_VALUES = 10_000
"""Of one list of options, and of their combinations."""
_LISTS = {
    "agents": [],
    "rates": [],
    "solvers": ["auto"],
    "objectives": ["welfare"],
    "epsilons": [None],
    "delay_limits": [None],
    "periods": [None],
}
"""The options that a sweep takes every combination of, with their defaults."""
_DEFAULTS = {
    **_LISTS,
    **{"runs": 10, "seed": 0, "policies": [], "replan": False, "cell_size": None},
    **{"time_limit": 60.0, "opt_out": False, "delay_probability": 0.0, "max_steps": None},
    **{"obs_radius": DEFAULT_RADIUS, "rules": DEFAULT_RULES, "duration": None, "depots": None},
    **dict.fromkeys(DAY_CONDITIONS),
}
OPTIONS = ("maps", *_DEFAULTS)
"""The arguments of `bench` that decide the rows, and that a preset may set."""


@dataclass(frozen=True)
class Design:
    """Each of `entrants[size]` plays `runs` instances of that size on each map.

    `origins` has the name or path that each map was loaded by, unless it came as a graph.
    `solvers` are the planners that take the sweep's objectives and limits.
    """

    maps: dict[str, Graph]
    origins: dict[str, str]
    entrants: dict[Size, list[Entrant]]
    runs: int
    seed: int
    conditions: Conditions
    solvers: list[str]
    cell_size: float | None = None

    @property
    def everybody(self) -> list[Entrant]:
        """Each entrant once, whatever the sizes that it plays."""
        return list({e.key: e for group in self.entrants.values() for e in group}.values())

    def conditions_for(self, entrant: Entrant) -> Conditions:
        """The sweep's conditions, with the radius at which `entrant` plays."""
        return self.conditions._replace(obs_radius=entrant.radius(self.conditions.obs_radius))

    def as_json(self) -> dict[str, Any]:
        """All that decides the rows. To share a folder, sweeps may differ only in `origins`."""
        conditions = self.conditions._asdict()
        if math.isinf(self.conditions.time_limit):
            conditions["time_limit"] = None
        prints = [each for entrant in self.everybody for each in entrant.prints]
        return {
            "maps": {name: map_digest(graph) for name, graph in self.maps.items()},
            "agents": [size.agents for size in self.entrants if size.agents],
            "rates": [size.rate for size in self.entrants if size.rate],
            "runs": self.runs,
            "seed": self.seed,
            **conditions,
            "settings": [
                {**size._asdict(), **entrant.columns, "source": entrant.source}
                | {"obs_radius": self.conditions_for(entrant).obs_radius}
                for size, entrants in self.entrants.items()
                for entrant in entrants
            ],
            "modules": module_digests(name for each in prints for name in each.imports),
            "origins": {
                "maps": self.origins,
                **({} if self.cell_size is None else {"cell_size": self.cell_size}),
                "policies": {e.name: e.origin for e in self.everybody if e.origin},
            },
        }


def lay_out(preset: str | None, options: Mapping[str, Any]) -> Design:
    """The design of `bench`'s options, in which None stands for the preset's or the default."""
    if preset is not None and (not isinstance(preset, str) or preset not in PRESETS):
        raise InputError(f"unknown preset {shown(preset)}; use {', '.join(PRESETS)}")
    given = {name: value for name, value in options.items() if value is not None}
    # Each is read once for every part, which an iterator would not survive.
    for name in given.keys() & _LISTS:
        given[name] = _listed(given[name], name)
        if not given[name] and name != "solvers":
            raise InputError(f"{name} is empty")
    base = {**_DEFAULTS, **PRESETS.get(preset or "", {})}
    if true_or_false(given.get("lifelong", base["lifelong"] or False), "lifelong"):
        base["objectives"] = PRESETS.get(preset or "", {}).get("objectives", ["throughput"])
    common = {**base, **given}
    if "maps" not in common or not common["agents"] + common["rates"]:
        raise InputError("a sweep needs maps and agents (or the rates of streams), or a preset")
    conditions = day_conditions(_conditions(common), common)
    parts = [{**base, **part, **given} for part in base.get("parts", [{}])]
    entrants = _entrants(parts, common["policies"])
    sources = _named_maps(common["maps"])
    if (size := common["cell_size"]) is not None:
        size = positive(size, "cell_size")
        if not any(map(has_scale, sources.values())):
            raise InputError(f"each of the maps {NO_SCALE}")
    maps = {name: map_at(source, size) for name, source in sources.items()}
    origins = {n: os.fspath(s) for n, s in sources.items() if not isinstance(s, Graph)}
    runs = whole_number(common["runs"], "runs", 1, MAX_RUNS)
    seed = whole_number(common["seed"], "the seed", 0, 2**128)
    solvers = [solver for part in parts for solver in part["solvers"]]
    design = Design(maps, origins, entrants, runs, seed, conditions, solvers, size)
    for name in maps:
        _check_on(name, design)
    return design


def _conditions(options: dict[str, Any]) -> Conditions:
    rules_named(options["rules"])
    steps, duration, depots = (
        None if options[name] is None else whole_number(options[name], name, 1, MAX_HORIZON)
        for name in ("max_steps", "duration", "depots")
    )
    if options["rates"]:
        if options["agents"]:
            raise InputError("a sweep takes numbers of agents or the rates of streams, not both")
        require_garage(options["rules"], "a stream")
        duration = duration or DEFAULT_DURATION
        for rate in options["rates"]:
            check_stream(rate, duration)
    elif (duration or depots) and not options["lifelong"]:
        raise InputError(
            "duration and depots describe streams; give their rates too, or for days, lifelong"
        )
    return Conditions(
        checked_limit(options["time_limit"]),
        true_or_false(options["opt_out"], "opt_out"),
        non_negative(options["delay_probability"], "delay_probability"),
        steps,
        whole_number(options["obs_radius"], "obs_radius"),
        options["rules"],
        duration,
        depots,
    )


def _listed(value: Any, name: str) -> list[Any]:
    """A single value stands for a list of one."""
    is_single = isinstance(value, (str, bytes)) or callable(value) or not np.iterable(value)
    return [value] if is_single else list(listed(value, name, MAX_VALUES))


def _named_maps(given: Any) -> dict[str, MapLike]:
    if not isinstance(given, Mapping):
        given = {
            os.fspath(m) if isinstance(m, (str, os.PathLike)) else f"map-{number}": m
            for number, m in enumerate(_listed(given, "maps"))
        }
    if not given:
        raise InputError("maps is empty")
    return {plain(str(name)): source for name, source in given.items()}


def _entrants(parts: list[dict[str, Any]], policies: Any) -> dict[Size, list[Entrant]]:
    if isinstance(policies, Mapping):
        others = [enter(policy, name) for name, policy in policies.items()]
    else:
        others = [enter(policy) for policy in _listed(policies, "policies")]
    others += map(enter, parts[0].get("beside", []))
    found: dict[Size, list[Entrant]] = {}
    for part in parts:
        count = math.prod(len(part[name]) or 1 for name in _LISTS)
        whole_number(count, "the number of combinations of the options", 0, MAX_VALUES)
        ours = [enter(solver) for solver in _solvers(part)]
        sizes = [Size(agents=whole_number(count, "agents", 1)) for count in part["agents"]]
        for size in sizes or [Size(rate=float(rate)) for rate in part["rates"]]:
            found.setdefault(size, []).extend(ours)
    return {size: _distinct(found[size] + others) for size in sorted(found)}


def _solvers(part: dict[str, Any]) -> Iterator[Solver]:
    lists = (
        part[name] for name in ("objectives", "epsilons", "delay_limits", "periods", "solvers")
    )
    is_online = any(period is not None for period in part["periods"])
    for objective, epsilon, delay_limit, period, solver in product(*lists):
        # Beside periods, a planner that has none is the offline one to compare them with.
        replan = true_or_false(part["replan"], "replan") and not (is_online and period is None)
        yield Solver(solver, objective, epsilon, delay_limit, period, replan)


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


def _check_on(name: str, design: Design) -> None:
    """Refuse now what would fail in every run on this map."""
    conditions = design.conditions
    try:
        instance = conditions.draw(design.maps[name], max(design.entrants), design.seed)
        conditions.environment(instance)
        for entrant in design.everybody:
            for model in entrant.models:
                model.view_in(design.conditions_for(entrant).environment(instance))
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    for entrant in design.everybody:
        for member in entrant.members:
            if conditions.lifelong:
                check_day_policy(entrant.name, member, conditions)
            elif isinstance(member, Solver):
                _check_solver(member, instance, conditions.opt_out)


def _check_solver(solver: Solver, instance: Instance, opt_out: bool) -> None:
    if solver.objective == "throughput":
        raise InputError("only days have the objective 'throughput'; make the sweep lifelong")
    is_strict = solver.objective == STRICT
    if opt_out and (is_strict or solver.epsilon is not None):
        raise InputError("opt_out cannot be combined with an epsilon or the objective 'strict'")
    if solver.period is not None:
        require_garage(instance.rules, "a period")
    Query.of(instance, "proportional" if is_strict else solver.objective, solver.epsilon, opt_out)


def map_at(map: MapLike, cell_size: float | None) -> Graph:
    """One of a sweep's maps, among which `cell_size` is for those that have a scale."""
    return load_map(map, cell_size if cell_size and has_scale(map) else None)


def map_digest(graph: Graph) -> str:
    """Twelve hexadecimal digits that tell a map from others."""
    arrays = [graph.xy] if isinstance(graph, Grid) else [*graph.adjacency]
    # Only maps that have these count them, so that stored sweeps still know their maps.
    if isinstance(graph, Grid) and graph.arrows is not None:
        arrays.append(graph.arrows[graph.free])
    if graph.n_junctions < graph.n_vertices:
        arrays.append(np.array([graph.n_junctions]))
    return hashlib.sha256(b"".join(a.astype("<i4").tobytes() for a in arrays)).hexdigest()[:12]
