"""The YAML output of libMultiRobotPlanning: for each agent, states `{x, y, t}` or `{v, t}`."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.format import ForeignPlan, PlanFormat, Track
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.safe_yaml import field, line_of
from fair_mapf_env.formats.parsing.source import Source, parse_whole, quote
from fair_mapf_env.formats.plans.timesteps import UNSOLVED, Allowance, cells_of
from fair_mapf_env.problem.agent import moment
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan


def recognises(source: Source) -> bool:
    is_input = safe_yaml.has_key(source, "dimensions|roadmap")
    return safe_yaml.has_key(source, "schedule" if is_input else "schedule|statistics")


def read(source: Source) -> ForeignPlan:
    """The agents' tracks: by number if their names are numbered, else in the file's order."""
    source.check_agent_count(len(re.findall(r"t: 0\b(?<!cost: 0)", source.text)))
    document = safe_yaml.load(source)
    with source.at():
        statistics = document.get("statistics") if isinstance(document, dict) else None
        if isinstance(statistics, dict) and not safe_yaml.flag(statistics, "success", True):
            raise InputError(f"success is false: {UNSOLVED}")
        schedule = field(document, "schedule", "the file")
        if not isinstance(schedule, dict):
            raise InputError("the schedule must map each agent's name to its states")
    source.check_agent_count(len(schedule))
    names = list(schedule)
    if len({name.rstrip("0123456789") for name in names}) == 1:
        # Dumpers sort keys as text, which puts agent10 before agent2.
        names.sort(key=lambda name: (len(name), name))
    allowance = Allowance()
    tracks = [_read_track(source, name, schedule, allowance) for name in names]
    return ForeignPlan(len(tracks), partial(_match_by_ends, tracks), tracks)


def _read_track(source: Source, name: str, schedule: dict[str, Any], allowance: Allowance) -> Track:
    states = schedule[name]
    if not states or not isinstance(states, list):
        raise source.error(line_of(states, schedule), f"{quote(name)} has no list of states")
    entry, vertices = 0, list[Vertex]()
    for state in states:
        with source.at(line_of(state, states), f"{quote(name)}:"):
            time = moment(parse_whole(field(state, "t", "a state"), "t"), "the time")
            entry = entry if vertices else time
            allowance.arrive(vertices, _vertex(state), time, entry)
    return Track(line_of(states), vertices, entry)


def _vertex(state: dict[str, Any]) -> Vertex:
    if isinstance(state.get("v"), str):
        return state["v"]
    return tuple(parse_whole(field(state, key, "a state"), key) for key in "xy")


def _match_by_ends(tracks: Sequence[Track], instance: Instance) -> Sequence[Track]:
    """Tracks known only by name, in the agents' order if their ends settle that order."""
    pairs = zip(tracks, instance.agents, strict=True)
    if all(t.vertices[0] == agent.start and agent.goal in t.vertices for t, agent in pairs):
        return tracks
    for ends in (2, 1):
        waiting: dict[tuple[Vertex, ...], deque[Track]] = defaultdict(deque)
        for track in tracks:
            waiting[(track.vertices[0], track.vertices[-1])[:ends]].append(track)
        queues = (waiting[(agent.start, agent.goal)[:ends]] for agent in instance.agents)
        matched = [queue.popleft() for queue in queues if queue]
        if len(matched) == len(tracks):
            return matched
    return tracks


def write(plan: Plan) -> Iterator[str]:
    tracks = cells_of(plan)
    yield "statistics:"
    yield f"  cost: {sum(map(len, tracks)) - len(tracks)}"
    yield f"  makespan: {plan.makespan}"
    yield "schedule:"
    for number, cells in enumerate(tracks):
        yield f"  agent{number}:"
        for t, (x, y) in enumerate(cells):
            yield f"    - x: {x}\n      y: {y}\n      t: {t}"


FORMAT = PlanFormat(
    "libmrp", "a schedule of libMultiRobotPlanning", recognises, read, write, (".yaml", ".yml")
)
