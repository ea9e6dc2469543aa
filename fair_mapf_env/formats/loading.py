"""Instances and plans from files of any format, which is told by their content."""

from functools import cache
from pathlib import PureWindowsPath

from fair_mapf_env.errors import InputError, InputWarning, warn
from fair_mapf_env.formats.agents import Loaded, build
from fair_mapf_env.formats.format import AgentRow, Contents, InstanceFormat, PlanFormat
from fair_mapf_env.formats.instances import json_lifelong, league
from fair_mapf_env.formats.maps import MapLike, crowded_map, load_map, open_named, random_instance
from fair_mapf_env.formats.parsing.safe_json import to_whole
from fair_mapf_env.formats.parsing.source import Source, positive, quote, split_part
from fair_mapf_env.formats.table import NO_SCALE, detect
from fair_mapf_env.formats.tracks import Cut, to_plan
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance, checked_duration
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.rules import DEFAULT_RULES, rules_named
from fair_mapf_env.support.atomic import FilePath, as_path

# pibt2 keeps its maps in `map/`, some levels above its instances.
_MAP_FOLDERS = ("map", "maps")


def load_scenario(
    map: MapLike,
    scenario: FilePath,
    n_agents: int | None = None,
    seed: int = 0,
    rules: str | None = None,
    cell_size: float | None = None,
) -> Instance:
    """The first `n_agents` agents (by default all) of a file that lists agents but has no map.

    `map` is anything that `load_map` takes. `scenario` is the name of a benchmark scenario, or a
    MovingAI scenario, a CSV file, or the agents of CBSH2 or pibt2. Values and step costs that
    the file lacks are drawn from `seed`. The default `rules` are the garage's. `cell_size` is
    as for `load_map`, and the agents' cells are those of the map at that size.
    """
    return read_instance(scenario, map, n_agents, seed, rules, cell_size).instance


def load_instance(
    path: FilePath,
    n_agents: int | None = None,
    seed: int = 0,
    rules: str | None = None,
    cell_size: float | None = None,
) -> Instance:
    """The first `n_agents` agents (by default all) of an instance file, on its map.

    The file holds its map, or names one that is near it, built in or fetched. Values and step
    costs that it lacks are drawn from `seed`. `rules` replace those that our JSON stores; any
    other file has the garage's. `depot`, `bridge` and `warehouse` are built in. `cell_size` is as
    for `load_map`.
    """
    return read_instance(path, None, n_agents, seed, rules, cell_size).instance


def load_lifelong(path: FilePath, duration: int | None = None) -> LifelongInstance:
    """The instance in our JSON of one or of a run, or a problem of the League of Robot Runners.

    `duration` replaces the one that is stored. The League's problems store none, and get 500.
    """
    source = Source.read(path)
    format = detect(source, InstanceFormat, "a lifelong instance")
    if format.read_lifelong is None:
        cause = f"this is {format.description}, without tasks; use load_instance or load_map"
        raise source.error(None, cause)
    if duration is None:
        return format.read_lifelong(source)
    if format is league.FORMAT:
        # Its lists of tasks have no end, so the duration decides how much of them is kept.
        return league.read_lifelong(source, duration)
    stored = format.read_lifelong(source)
    duration = checked_duration(duration, stored.n_agents)
    return LifelongInstance.of_table(stored.graph, stored.table, duration)


def load_run(path: FilePath) -> LifelongRun:
    """The run that `LifelongRun.save` wrote, with its instance. It is validated."""
    source = Source.read(path)
    format = detect(source, InstanceFormat, "a lifelong run")
    if format is not json_lifelong.RUN_FORMAT:
        raise source.error(None, f"expected a lifelong run, but this is {format.description}")
    return json_lifelong.read_run(source)


def load_plan(path: FilePath, instance: Instance | LifelongInstance) -> Plan:
    """A plan for `instance`, in our JSON or the form of another tool.

    Unless the instance has the classic rules, another tool's paths are cut at their first
    arrival, and an `InputWarning` says so if that drops a move or hides a fault. The plan is not
    judged: pass it to `validate` or `violations`. For a lifelong instance nothing is cut.
    """
    plan, cut = PlanFile(path).plan_for(instance)
    if cut is not None and (cut.steps or cut.classic_faults):
        warn(f"{path}: {'. And '.join(cut.notes())}", InputWarning)
    return plan


def read_instance(
    path: FilePath,
    map: MapLike | None,
    n_agents: int | None,
    seed: int,
    rules: str | None = None,
    cell_size: float | None = None,
) -> Loaded:
    """`load_scenario`, or without a map `load_instance`, with notes on what was drawn."""
    if rules is not None:
        rules_named(rules)
    if map is None and (crowded := crowded_map(path)):
        count = crowded.crowd if n_agents is None else n_agents
        instance = random_instance(
            load_map(crowded, cell_size), count, seed, rules=rules or DEFAULT_RULES
        )
        return Loaded(instance, (f"the agents were drawn from seed {seed}",))
    source = open_named(path, ".scen")
    wanted = "an instance" if map is None else "a scenario or another file of agents"
    format = detect(source, InstanceFormat, wanted)
    if format.read_lifelong is not None:
        raise source.error(None, f"expected {wanted}, but this is {format.description}")
    # Otherwise it is for the map that goes with a file of agents.
    if cell_size is not None and format.has_scale:
        source.cell_size = positive(cell_size, "cell_size")
    contents = format.read(source)
    if contents.graph is not None:
        if map is not None:
            raise source.error(None, f"expected {wanted}, but this is {format.description}")
        if cell_size is not None and not format.has_scale:
            raise source.error(None, f"{format.description} {NO_SCALE}")
        return build(source, contents, n_agents, seed, rules)
    if map is None:
        graph = _map_named_in(source, contents, format, cell_size)
    else:
        graph = load_map(map, cell_size)
    _check_fit(source, contents, graph)
    instance, notes = build(source, contents._replace(graph=graph), n_agents, seed, rules)
    if contents.map_name and map is not None and not isinstance(map, Graph):
        named = PureWindowsPath(contents.map_name)
        if as_path(map).stem != named.stem:
            notes += (f"{source.name} names the map {quote(named.name)}, but {map} is used",)
    return Loaded(instance, notes)


def _map_named_in(
    source: Source, contents: Contents, format: InstanceFormat, cell_size: float | None
) -> Graph:
    if not contents.map_name:
        cause = f"{format.description} has no map; use load_scenario, or --map and --scen"
        raise source.error(None, cause)
    name = PureWindowsPath(contents.map_name).name.removesuffix(".map")
    with source.at(contents.rows[0].line if contents.rows else None, "its map"):
        return load_map(source.find_beside(contents.map_name, _MAP_FOLDERS) or name, cell_size)


def _check_fit(source: Source, contents: Contents, graph: Graph) -> None:
    """Refuse agents that were listed for another kind or size of map."""
    if not isinstance(graph, Grid):
        # RHCR's grids are graphs of cells.
        if any(row.start in graph for row in contents.rows):
            return
        raise source.error(None, "it gives cells (x, y), so its map must be a grid")
    size = contents.map_size
    if size and size != (graph.width, graph.height):
        raise source.error(
            contents.rows[0].line,
            f"the scenario is for a map of another size, {size[0]} wide and {size[1]} high; "
            f"this one is {graph.width} wide and {graph.height} high"
            + ("; x and y may be swapped" if size == (graph.height, graph.width) else ""),
        )


class PlanFile:
    """A plan file that has been parsed, but not yet set beside an instance.

    Attributes:
        n_agents: None if it holds plans for several numbers of agents.
        has_starts: Whether it is another tool's plan that shows each agent's start and goal.
    """

    def __init__(self, path: FilePath) -> None:
        self._source = source = Source.read(*split_part(path))
        self._content = content = detect(source, PlanFormat, "a plan").read(source)
        self.n_agents = len(content.paths) if isinstance(content, Plan) else content.n_agents
        self.is_foreign = not isinstance(content, Plan)
        self._tracks = () if isinstance(content, Plan) else content.tracks
        self.has_starts = bool(self._tracks)
        if self.n_agents == 0:
            raise source.error(None, "the plan has no paths")

    def plan_for(self, instance: Instance | LifelongInstance) -> tuple[Plan, Cut | None]:
        """The plan, with a path for each agent of `instance`, and what was cut to get it."""
        if not isinstance(instance, (Instance, LifelongInstance)):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        if self.n_agents not in (None, instance.n_agents):
            cause = f"the plan has {self.n_agents} paths for {instance.n_agents} agents"
            raise self._source.error(None, cause)
        if not isinstance(self._content, Plan):
            if isinstance(instance, Instance):
                return to_plan(self._content.tracks_for(instance), instance)
            if not self.has_starts:
                raise self._source.error(None, "it gives no starts, as a lifelong plan must")
            # Some tools list their agents in another order, and no two agents share a start.
            number = {start: agent for agent, start in enumerate(instance.starts)}
            tracks = self._tracks
            if all(track.vertices[0] in number for track in tracks):
                tracks = sorted(tracks, key=lambda track: number[track.vertices[0]])
            return Plan(Path(track.entry, track.vertices) for track in tracks), None
        if not isinstance(instance.graph, Grid):
            return self._content, None
        # JSON has one kind of number, so `[3.0, 1.0]` is the cell (3, 1).
        cell, paths = cache(to_whole), self._content.paths
        return Plan(path and Path(path.entry, [*map(cell, path.vertices)]) for path in paths), None

    def implied_instance(self, graph: Graph, seed: int) -> Loaded:
        """If it `has_starts`: agents from each first vertex to the stated goal or last vertex."""
        rows = [AgentRow(t.line, t.vertices[0], t.goal or t.vertices[-1]) for t in self._tracks]
        instance, notes = build(self._source, Contents(graph, rows), None, seed, None)
        return Loaded(instance, ("starts and goals were taken from the plan", *notes))
