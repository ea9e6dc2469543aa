"""Instances and plans from files of any format, which is told by their content."""

import os
from collections.abc import Sequence
from pathlib import PureWindowsPath

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.agents import Loaded, Row, build
from fair_mapf_env.formats.instances import agents_csv, movingai_scenario, native
from fair_mapf_env.formats.maps import MapLike, load_map, read_map_and_agents
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans import lacam as text_plans
from fair_mapf_env.formats.table import Kind, detect, wrong_kind
from fair_mapf_env.formats.tracks import Track, match_by_ends, to_plan
from fair_mapf_env.maps.benchmark_data import locate
from fair_mapf_env.problem.graph import Graph, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.support.atomic import FilePath, as_path


def load_scenario(
    map: MapLike,
    scenario: FilePath,
    n_agents: int | None = None,
    seed: int = 0,
    rules: str | None = None,
) -> Instance:
    """The first `n_agents` agents (by default all) of a MovingAI scenario or a CSV file.

    `map` is anything that `load_map` takes, and `scenario` is a path or a benchmark scenario's
    name. Values and step costs that the file lacks are drawn from `seed`.
    """
    return read_instance(scenario, map, n_agents, seed, rules).instance


def load_instance(
    path: FilePath, n_agents: int | None = None, seed: int = 0, rules: str | None = None
) -> Instance:
    """The first `n_agents` agents (by default all) of an instance file, on its map.

    The file is our JSON, libMultiRobotPlanning's YAML, a POGEMA map, or a MovingAI scenario
    whose map is beside it, built in or fetched. Values and step costs that it lacks are drawn
    from `seed`.
    """
    return read_instance(path, None, n_agents, seed, rules).instance


def load_plan(path: FilePath, instance: Instance) -> Plan:
    """A plan for `instance`, in our JSON or the form of libMultiRobotPlanning, CBSH2 or LaCAM.

    Other tools' paths are cut at their first arrival. The plan is not judged: pass it to
    `validate` or `violations`.
    """
    return PlanFile(path).plan_for(instance)


def read_instance(
    path: FilePath, map: MapLike | None, n_agents: int | None, seed: int, rules: str | None = None
) -> Loaded:
    """`load_scenario`, or without a map `load_instance`, with notes on what was drawn."""
    instance, notes = _read(Source.read(locate(path, ".scen")), map, n_agents, seed)
    return Loaded(instance if rules is None else instance.replace(rules=rules), notes)


def _read(source: Source, map: MapLike | None, n_agents: int | None, seed: int) -> Loaded:
    wanted = "an instance" if map is None else "a scenario or a CSV file of agents"
    kind = detect(source, wanted)
    if kind is Kind.SCENARIO:
        return _read_scenario(source, map, n_agents, seed)
    if map is not None:
        if kind is not Kind.CSV:
            raise wrong_kind(source, kind, wanted)
        return build(source, _grid(source, load_map(map)), agents_csv.read(source), n_agents, seed)
    if kind is Kind.CSV:
        raise source.error(None, "a CSV file has no map; use load_scenario, or --map and --scen")
    graph, rows, *setting = read_map_and_agents(source, kind, wanted)
    return build(source, graph, rows, n_agents, seed, *setting)


def _read_scenario(source: Source, map: MapLike | None, n_agents: int | None, seed: int) -> Loaded:
    scenario = movingai_scenario.read(source)
    # The name may carry its author's folders, with either kind of slash.
    named = PureWindowsPath(scenario.map_name)
    if map is None:
        beside = as_path(source.name).parent / named.name
        with source.at(scenario.rows[0].line, "its map"):
            graph = load_map(beside if os.path.isfile(beside) else named.name.removesuffix(".map"))
    else:
        graph = load_map(map)
    grid = _grid(source, graph)
    movingai_scenario.check_size(source, scenario, grid)
    instance, notes = build(source, grid, scenario.rows, n_agents, seed)
    if map is not None and not isinstance(map, Graph) and as_path(map).stem != named.stem:
        notes += (f"{source.name} names the map {quote(named.name)}, but {map} is used",)
    return Loaded(instance, notes)


def _grid(source: Source, graph: Graph) -> Grid:
    if not isinstance(graph, Grid):
        raise source.error(None, "it gives cells (x, y), so its map must be a grid")
    return graph


class PlanFile:
    """A plan file that has been parsed, but not yet set beside an instance."""

    def __init__(self, path: FilePath) -> None:
        self._source = source = Source.read(path)
        self._kind = detect(source, "a plan")
        self._content: Plan | Sequence[Track]
        if self._kind is Kind.JSON:
            self._content = native.read_plan(source)
        elif self._kind is Kind.BY_AGENT:
            self._content = text_plans.read_by_agent(source)
        elif self._kind is Kind.BY_TIME:
            self._content = text_plans.read_by_time(source)
        elif self._kind is Kind.YAML:
            from fair_mapf_env.formats.instances import libmrp

            self._content = libmrp.read_schedule(source)
        else:
            raise wrong_kind(source, self._kind, "a plan")
        self.n_agents = len(
            self._content.paths if isinstance(self._content, Plan) else self._content
        )
        if not self.n_agents:
            raise source.error(None, "the plan has no paths")

    @property
    def is_foreign(self) -> bool:
        return self._kind is not Kind.JSON

    def plan_for(self, instance: Instance) -> Plan:
        """The plan, with a path for each agent of `instance`."""
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        if self.n_agents != instance.n_agents:
            cause = f"the plan has {self.n_agents} paths for {instance.n_agents} agents"
            raise self._source.error(None, cause)
        if isinstance(self._content, Plan):
            is_grid = isinstance(instance.graph, Grid)
            return native.on_cells(self._content) if is_grid else self._content
        if self._kind is Kind.YAML:
            return to_plan(match_by_ends(self._content, instance), instance)
        return to_plan(self._content, instance)

    def implied_instance(self, graph: Graph, seed: int) -> Loaded:
        """For another tool's plan: agents from each first cell to the stated goal or last cell."""
        assert not isinstance(self._content, Plan)
        rows = [Row(t.line, t.cells[0], t.goal or t.cells[-1]) for t in self._content]
        instance, notes = build(self._source, graph, rows, None, seed)
        return Loaded(instance, ("starts and goals were taken from the plan", *notes))
