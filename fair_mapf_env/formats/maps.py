"""Maps by name or path, and random instances on them."""

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.format import InstanceFormat
from fair_mapf_env.formats.instances import pogema_yaml
from fair_mapf_env.formats.parsing.source import Source, positive, split_part
from fair_mapf_env.formats.table import NO_SCALE, detect
from fair_mapf_env.maps.benchmark_data import is_users_own, locate
from fair_mapf_env.maps.crowded import CROWDED, CrowdedMap
from fair_mapf_env.maps.generators import built_in_map
from fair_mapf_env.maps.sampling import draw_ends, with_drawn_types
from fair_mapf_env.maps.streams import Depots, draw_stream
from fair_mapf_env.maps.workloads import Sites, draw_lifelong
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import DEFAULT_DURATION, LifelongInstance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON
from fair_mapf_env.problem.rules import DEFAULT_RULES
from fair_mapf_env.support.atomic import FilePath

MapLike = FilePath | Graph


def load_map(name_or_path: MapLike, cell_size: float | None = None) -> Graph:
    """A built-in map, a map file, or a benchmark map by name. A `Graph` stands for itself.

    The built-in names are `crossing`; the crowded `depot`, `bridge` and `warehouse`;
    `empty-W-H`, `gen-random-W-H-PERCENT`, `gen-rooms-W-H`, `gen-maze-W-H` and
    `gen-warehouse-W-H`, which has one-way aisles as `gen-oneway-W-H`. A suffix such as `-s7` seeds
    a generated one.
    A file's format is told by its content; of an instance file, only the map is taken.
    `maps.yaml#name` chooses among the maps of one file.

    `cell_size` is the metres to a cell of a ROS map, or to a step of a roadmap. Make it at least a
    robot's size. A bare picture has no metres, so there it counts pixels. Other maps refuse it.

    >>> load_map("empty-4-3")
    Grid(4 wide, 3 high, 12 free)
    """
    return load_maps(name_or_path, only_one=True, cell_size=cell_size)[0]


def load_maps(
    name_or_path: MapLike, only_one: bool = False, cell_size: float | None = None
) -> list[Graph]:
    """As `load_map`, but a `maps.yaml` gives all of its maps, unless there may be `only_one`."""
    if isinstance(ready := _graph_or_file(name_or_path), Graph):
        if cell_size is not None:
            raise InputError(f"the map {name_or_path} {NO_SCALE}")
        return [ready]
    source = open_named(ready, ".map", cell_size)
    format = detect(source, InstanceFormat, "a map")
    if format is pogema_yaml.FORMAT and source.part is None and not only_one:
        return pogema_yaml.read_all(source)
    graph = format.read(source).graph
    if graph is None:
        raise source.error(None, f"expected a map, but this is {format.description}")
    return [graph]


def has_scale(map: MapLike) -> bool:
    """Whether `load_map` takes a `cell_size` for this map."""
    if isinstance(file := _graph_or_file(map), Graph):
        return False
    return detect(open_named(file, ".map"), InstanceFormat, "a map").has_scale


def _graph_or_file(map: MapLike) -> MapLike:
    if isinstance(map, Graph):
        return map
    return (built_in_map(map) if isinstance(map, str) else None) or crowded_map(map) or map


def crowded_map(name: FilePath) -> CrowdedMap | None:
    """The crowded map of that name. The names are plain words, so a user's own file wins."""
    is_built_in = isinstance(name, str) and name in CROWDED and not is_users_own(name)
    return CrowdedMap(*CROWDED[str(name)]) if is_built_in else None


def open_named(name_or_path: FilePath, suffix: str, cell_size: float | None = None) -> Source:
    """A file, `FILE#PART`, or the benchmark's file of that name and suffix."""
    file, part = split_part(name_or_path)
    source = Source.read(locate(file, suffix), part)
    source.cell_size = None if cell_size is None else positive(cell_size, "cell_size")
    return source


def random_instance(
    map: MapLike,
    n_agents: int,
    seed: int = 0,
    horizon: int = DEFAULT_HORIZON,
    rules: str = DEFAULT_RULES,
) -> Instance:
    """Agents with distinct random starts and goals, on anything that `load_map` takes.

    As in the paper, values are from U(0.001, 1) and step costs from U(1e-6, value / distance).
    On `depot`, `bridge` and `warehouse` trips go through or into the map's bottleneck.
    """
    rng = np.random.default_rng(whole_number(seed, "the seed"))
    graph = load_map(map)
    starts, goals = draw_ends(graph, n_agents, rng)
    return with_drawn_types(graph, starts, goals, rng, horizon=horizon, rules=rules)


def random_lifelong(
    map: MapLike,
    n_agents: int,
    duration: int = DEFAULT_DURATION,
    seed: int = 0,
    *,
    stations: Sites = None,
    shelves: Sites = None,
    dwell: int = 0,
) -> LifelongInstance:
    """Agents with distinct random starts, and more tasks than they can finish in `duration` steps.

    No goal is the one before it, and there is always a way back from it. Values are from
    U(0.001, 1), and step costs from U(1e-6, value / the mean steps of a task on an empty map).

    Args:
        map: Anything that `load_map` takes.
        seed: Seeds all that is drawn. A longer day begins with the same tasks.
        stations: Where the goals are: vertices, how many to draw, or the letters that mark them
            in the map's rows, such as "E". By default goals are anywhere.
        shelves: Like `stations`, or "anywhere" else. Agents then make round trips: to a shelf, to
            a station, to a shelf, and so on.
        dwell: The steps that an agent stays on a goal after reaching it, except at a shelf.

    Examples:
        >>> work = random_lifelong("empty-8-8", 3, stations=[(0, 0)], shelves="anywhere", dwell=2)
        >>> [(task.goal == (0, 0), task.dwell) for task in work.tasks[0][:3]]
        [(False, 0), (True, 2), (False, 0)]
    """
    rng = np.random.default_rng(whole_number(seed, "the seed"))
    return draw_lifelong(load_map(map), n_agents, duration, rng, stations, shelves, dwell)


def random_stream(
    map: MapLike, rate: float, duration: int, seed: int = 0, depots: Depots = None
) -> Instance:
    """Agents that are released over time, in the order of their releases. There is at least one.

    Args:
        map: Anything that `load_map` takes.
        rate: The mean number of releases a step. They come as a Poisson process.
        duration: Releases are at the times 0 to `duration - 1`.
        seed: Seeds all that is drawn. Values and step costs are as in `random_instance`.
        depots: Vertices, or how many to draw. Each trip then goes from one of them to a random
            customer. Without depots both ends are uniform, or on a crowded map in its zones.

    >>> stream = random_stream("empty-8-8", rate=0.5, duration=100, depots=[(0, 0), (7, 7)])
    >>> sorted({agent.start for agent in stream.agents})
    [(0, 0), (7, 7)]
    """
    rng = np.random.default_rng(whole_number(seed, "the seed"))
    return draw_stream(load_map(map), rate, duration, rng, depots)
