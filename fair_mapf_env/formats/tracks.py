"""Between our plans and those of tools that have no garage and keep agents on their goals."""

from collections import defaultdict, deque
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_EXPORTED_POSITIONS
from fair_mapf_env.problem.plan import Path, Plan

Cell = tuple[int, int]


class Track(NamedTuple):
    """Where another tool's agent stands at each time from `entry`, and the line that says so.

    `goal` is given if the file states one.
    """

    line: int | None
    cells: list[Cell]
    entry: int = 0
    goal: Cell | None = None


def to_plan(tracks: Sequence[Track], instance: Instance) -> Plan:
    """Each track cut at its first arrival. One that never arrives is kept whole, to be judged."""
    paths = []
    for track, agent in zip(tracks, instance.agents, strict=True):
        end = track.cells.index(agent.goal) + 1 if agent.goal in track.cells else None
        paths.append(Path(track.entry, track.cells[:end]))
    return Plan(paths)


def match_by_ends(tracks: Sequence[Track], instance: Instance) -> Sequence[Track]:
    """Tracks known only by name, in the agents' order if their ends settle that order."""
    pairs = zip(tracks, instance.agents, strict=True)
    if all(track.cells[0] == agent.start and agent.goal in track.cells for track, agent in pairs):
        return tracks
    for ends in (2, 1):
        waiting: dict[tuple[Cell, ...], deque[Track]] = defaultdict(deque)
        for track in tracks:
            waiting[(track.cells[0], track.cells[-1])[:ends]].append(track)
        queues = (waiting[(agent.start, agent.goal)[:ends]] for agent in instance.agents)
        matched = [queue.popleft() for queue in queues if queue]
        if len(matched) == len(tracks):
            return matched
    return tracks


def from_plan(plan: Plan, padded: bool) -> list[list[Cell]]:
    """Each agent's cell at every time up to its arrival, standing on its start until it enters.

    `padded` says that the format will repeat each goal up to the last arrival.
    """
    if not plan.paths:
        raise InputError("the plan has no paths")
    paths = []
    for agent, path in enumerate(plan.paths):
        if path is None:
            raise InputError(f"agent {agent} is left out, which only the json format can express")
        if not all(map(_is_cell, set(path.vertices))):
            raise InputError(f"agent {agent} is not on a grid; only the json format holds graphs")
        paths.append(path)
    longest = plan.makespan
    positions = sum(1 + (longest if padded else path.steps) for path in paths)
    if positions > MAX_EXPORTED_POSITIONS:
        raise LimitError(
            f"without a garage the plan takes {positions:,} positions, above the limit of "
            f"{MAX_EXPORTED_POSITIONS:,}; use the json format"
        )
    return [[path.vertices[0]] * path.entry + list(path.vertices) for path in paths]


def losses(plan: Plan) -> list[str]:
    """How a tool without a garage, whose agents stay on their goals, would misread `plan`."""
    paths = [path for path in plan.paths if path is not None]
    found = []
    if late := [agent for agent, path in enumerate(paths) if path.entry]:
        found.append(
            f"agent {late[0]} waits in the garage until time {paths[late[0]].entry}"
            f"{_others(late)}, but the format has no garage, so it would stand on its start"
        )
    last_visits: dict[Cell, list[tuple[int, int]]] = defaultdict(list)
    for agent, path in enumerate(paths):
        for cell, time in {cell: t for t, cell in enumerate(path.vertices, path.entry)}.items():
            last_visits[cell].append((time, agent))
    latest = {cell: max(visits) for cell, visits in last_visits.items()}
    if hit := [a for a, path in enumerate(paths) if latest[path.vertices[-1]][0] > path.steps]:
        goal = paths[hit[0]].vertices[-1]
        time, other = latest[goal]
        found.append(
            f"agent {hit[0]} leaves the map on arrival{_others(hit)}, but the format keeps it on "
            f"its goal {goal}, where agent {other} would hit it at time {time}"
        )
    return found


def _others(agents: list[int]) -> str:
    return f" (likewise {len(agents) - 1} more)" if len(agents) > 1 else ""


def _is_cell(vertex: object) -> bool:
    return (
        isinstance(vertex, tuple)
        and len(vertex) == 2
        and all(isinstance(part, Integral) and not isinstance(part, bool) for part in vertex)
    )
