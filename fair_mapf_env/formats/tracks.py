"""Between our plans and those of tools that have no garage and keep agents on their goals."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import Track
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.traffic import traffic_violations
from fair_mapf_env.problem.validator import violations

_MOST_IN_A_NOTE = 3


class Cut(NamedTuple):
    """What is lost by reading another tool's plan under rules in which agents leave the map.

    Attributes:
        steps: For each agent that moves on after its first arrival, how many steps were cut.
        whole: The plan as the classic rules read it.
        classic_faults: Every way in which `whole` breaks the classic rules.
    """

    steps: dict[int, int]
    whole: Plan
    classic_faults: list[str]

    def notes(self) -> list[str]:
        """What was cut, and then what the classic rules find."""
        cut = [f"{count} of agent {agent}" for agent, count in self.steps.items()]
        lost = f"that cut steps: {_some(cut, ', ')}" if cut else "no move was cut"
        if self.classic_faults:
            verdict = f"is invalid: {_some(self.classic_faults, '; ')}"
        else:
            cost = sum(steps or 0 for steps in self.whole.steps)
            verdict = f"is valid, with sum of costs {cost} and makespan {self.whole.makespan}"
        return [
            f"each agent leaves the map at its first arrival, where its path ends; {lost}",
            f"under the classic rules, where agents stay on their goals, the plan {verdict}",
        ]


def _some(items: list[str], between: str) -> str:
    more = len(items) - _MOST_IN_A_NOTE
    return between.join(items[:_MOST_IN_A_NOTE] + [f"and {more} more"] * (more > 0))


def to_plan(tracks: Sequence[Track], instance: Instance) -> tuple[Plan, Cut | None]:
    """The paths of `tracks` under the instance's rules. The classic rules cut nothing.

    The others cut a track at its first arrival. One that never arrives, or that jumps or leaves
    the map afterwards, is kept whole, so that the validator finds the fault.
    """
    goals = instance.graph.labels(instance.goals)
    whole = [_until_it_rests(track, goal) for track, goal in zip(tracks, goals, strict=True)]
    if instance.parks:
        return Plan(whole), None
    paths, cut = list(whole), {}
    for agent, (path, goal) in enumerate(zip(whole, goals, strict=True)):
        if goal in path.vertices[:-1]:
            arrival = path.vertices.index(goal)
            rest = Path(0, path.vertices[arrival:])
            if not any(traffic_violations(instance.graph, [rest], (), parks=False)):
                paths[agent] = Path(path.entry, path.vertices[: arrival + 1])
                cut[agent] = rest.steps
    return Plan(paths), Cut(cut, Plan(whole), _classic_faults(instance, Plan(whole)))


def _until_it_rests(track: Track, goal: Vertex) -> Path:
    """The track without the padding that repeats its goal."""
    end = len(track.vertices)
    while end > 1 and track.vertices[end - 1] == goal == track.vertices[end - 2]:
        end -= 1
    return Path(track.entry, track.vertices[:end])


def _classic_faults(instance: Instance, whole: Plan) -> list[str]:
    try:
        classic = instance.replace(rules="classic")
    except InputError as error:
        return [str(error)]
    return [str(violation) for violation in violations(classic, whole)]


def losses(plan: Plan) -> list[str]:
    """How a tool without a garage, whose agents stay on their goals, would misread `plan`."""
    paths = {agent: path for agent, path in enumerate(plan.paths) if path is not None}
    found = []
    if late := [agent for agent, path in paths.items() if path.entry]:
        found.append(
            f"agent {late[0]} waits in the garage until time {paths[late[0]].entry}"
            f"{_others(late)}, but the format has no garage, so it would stand on its start"
        )
    last_visits: dict[Vertex, list[tuple[int, int]]] = defaultdict(list)
    for agent, path in paths.items():
        for cell, time in {cell: t for t, cell in enumerate(path.vertices, path.entry)}.items():
            last_visits[cell].append((time, agent))
    latest = {cell: max(visits) for cell, visits in last_visits.items()}
    if hit := [a for a, path in paths.items() if latest[path.vertices[-1]][0] > path.steps]:
        goal = paths[hit[0]].vertices[-1]
        time, other = latest[goal]
        found.append(
            f"agent {hit[0]} leaves the map on arrival{_others(hit)}, but the format keeps it on "
            f"its goal {goal}, where agent {other} would hit it at time {time}"
        )
    return found


def _others(agents: list[int]) -> str:
    return f" (likewise {len(agents) - 1} more)" if len(agents) > 1 else ""
