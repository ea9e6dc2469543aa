"""What a file format must provide to stand in the table, and what its reader returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.grid import Grid, require_grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.rules import DEFAULT_RULES

Cell = tuple[int, int]


class AgentRow(NamedTuple):
    """An agent as a file gives it. A file has values, or costs, for all agents or for none."""

    line: int | None
    start: Vertex
    goal: Vertex
    value: float | None = None
    step_cost: float | None = None
    release: int = 0
    deadline: int | None = None


class Contents(NamedTuple):
    """What a file holds of an instance: a map, agents, or both.

    Attributes:
        map_name: In a file of agents alone, the map file that they are for, if it says.
        map_size: That map's width and height, if it says.
    """

    graph: Graph | None = None
    rows: Sequence[AgentRow] = ()
    horizon: int = DEFAULT_HORIZON
    rules: str = DEFAULT_RULES
    reserved: Sequence[Path] = ()
    map_name: str | None = None
    map_size: tuple[int, ...] | None = None


class Track(NamedTuple):
    """Where another tool's agent stands at each time from `entry`, and the line that says so.

    Unlike a `Path` it may go on after the arrival. `goal` is given if the file states one.
    """

    line: int | None
    vertices: list[Vertex]
    entry: int = 0
    goal: Vertex | None = None


class ForeignPlan(NamedTuple):
    """Another tool's plan.

    Attributes:
        n_agents: None if the file holds plans for several numbers of agents.
        tracks_for: A track for each agent of an instance, in its order.
        tracks: The tracks in the file's order; none if it does not say where the agents start.
    """

    n_agents: int | None
    tracks_for: Callable[[Instance], Sequence[Track]]
    tracks: Sequence[Track] = ()

    @staticmethod
    def of(tracks: Sequence[Track]) -> "ForeignPlan":
        """The plan of tracks that are in the agents' order already."""
        return ForeignPlan(len(tracks), lambda _: tracks, tracks)


class InstanceFormat(NamedTuple):
    """A format of maps, agents or both.

    Attributes:
        name: What `format=` calls it.
        description: What messages call it.
        recognises: Whether a file looks like one, if no earlier format of the table claimed it.
        write: The lines of a file, from an instance and the name of its map file.
        suffixes: The names of files that are written in it unless another format is named.
        loses: The facts of an instance that writing drops, in the words of `write.facts_of`.
        has_parts: Whether a file may hold several, of which `FILE#PART` chooses one.
        has_scale: Whether its reader takes the source's `cell_size`.
        read_lifelong: The reader of a lifelong format, whose `read` gives only the map.
    """

    name: str
    description: str
    recognises: Callable[[Source], object]
    read: Callable[[Source], Contents]
    write: Callable[[Instance, str], Iterable[str]] | None = None
    suffixes: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    has_parts: bool = False
    has_scale: bool = False
    read_lifelong: Callable[[Source], LifelongInstance] | None = None


class PlanFormat(NamedTuple):
    """A format of plans. The attributes that it shares with `InstanceFormat` mean the same.

    Attributes:
        has_garage: Whether it can say that an agent is off the map. If not, a plan is written
            only if it means the same under the classic rules.
    """

    name: str
    description: str
    recognises: Callable[[Source], object]
    read: Callable[[Source], Plan | ForeignPlan]
    write: Callable[[Plan], Iterable[str]] | None = None
    suffixes: tuple[str, ...] = ()
    has_garage: bool = False
    has_parts: bool = False


def two_way_grid(graph: Graph) -> Grid:
    """`graph`, for a format whose maps are only free cells and walls."""
    grid = require_grid(graph)
    if not grid.is_two_way:
        raise InputError("the format cannot hold the directions of one-way lanes; json does")
    return grid


TYPES = ("values", "step costs")
TIMES = ("releases", "deadlines")
SURROUNDINGS = ("horizon", "rules", "reserved paths")
PLACE = ("place in metres",)
"""With `TYPES`, `TIMES` and `SURROUNDINGS`, all that a format of instances may lose."""
