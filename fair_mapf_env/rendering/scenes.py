"""The scenes of a replay: any one moment, or all of its routes at once."""

from collections.abc import Sequence

import numpy as np

from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.validator import Violation
from fair_mapf_env.rendering.replay import Replay
from fair_mapf_env.rendering.scene import (
    ARRIVED,
    IN_GARAGE,
    LEFT_OUT,
    ON_MAP,
    UNFINISHED,
    UNRELEASED,
    Scene,
)

_MOST_ROUTES = 60


def scene_at(replay: Replay, time: int) -> Scene:
    """The moment `time`, with the rest of the routes if there are few enough to read."""
    agents = range(replay.instance.n_agents)
    ahead = [_way_ahead(replay, agent, time) for agent in agents]
    status = [_status(replay, agent, time, bool(ahead[agent])) for agent in agents]
    routed = len(agents) <= _MOST_ROUTES
    faults = [fault for fault in replay.faults if fault.time == time]
    return Scene(
        replay.instance,
        time,
        np.array(status),
        np.minimum(_last_times(replay), time),
        positions=[way[0] if way else None for way in ahead],
        onward=[way[1] if way[1:] else None for way in ahead],
        routes={agent: way for agent, way in enumerate(ahead) if way[1:] and routed},
        remarks=[_remark(replay, agent, time, status[agent]) for agent in agents] if routed else (),
        marks=[fault.vertex for fault in faults],
        alert=_alert(replay, faults),
    )


def overview(replay: Replay) -> Scene:
    """Every route at once, with each agent on its start and its final welfare."""
    instance = replay.instance
    trips = {agent: stays[-1] for agent, stays in enumerate(replay.stays) if stays}
    agents, remarks = range(instance.n_agents), [""] * instance.n_agents
    for agent, trip in trips.items():
        if replay.arrivals[agent] is not None:
            remarks[agent] = f"time {trip.entry:,} to {trip.steps:,}{_delay(replay, agent)}"
    return Scene(
        instance,
        replay.end,
        np.array([_status(replay, agent, replay.end, False) for agent in agents]),
        _last_times(replay),
        positions=[trips[agent].vertices[0] if agent in trips else None for agent in agents],
        routes={agent: trip.vertices for agent, trip in trips.items()},
        remarks=remarks,
        marks=[fault.vertex for fault in replay.faults],
        late=[agent for agent, trip in trips.items() if trip.entry > instance.releases[agent]],
        title="All routes, from start to goal",
        alert=_alert(replay, replay.faults),
    )


def _last_times(replay: Replay) -> np.ndarray:
    """The time up to which each agent pays in the end."""
    return np.array([a or b or 0 for a, b in zip(replay.arrivals, replay.cut_off, strict=True)])


def _way_ahead(replay: Replay, agent: int, time: int) -> Sequence[Vertex]:
    """Where an agent stands at `time` and afterwards; nothing if it is off the map."""
    for stay in replay.stays[agent]:
        if stay.entry <= time <= stay.steps:
            return stay.vertices[time - stay.entry :]
        if stay.steps < time and replay.instance.parks and replay.cut_off[agent] is None:
            return stay.vertices[-1:]
    return ()


def _status(replay: Replay, agent: int, time: int, on_map: bool) -> int:
    arrival, cut_off = replay.arrivals[agent], replay.cut_off[agent]
    if arrival is None and cut_off is None:
        return LEFT_OUT
    if arrival is not None and time >= arrival:
        return ARRIVED
    if cut_off is not None and time >= cut_off:
        return UNFINISHED
    if on_map:
        return ON_MAP
    return UNRELEASED if time < replay.instance.agents[agent].release else IN_GARAGE


def _remark(replay: Replay, agent: int, time: int, status: int) -> str:
    entries = [stay.entry for stay in replay.stays[agent] if stay.entry > time]
    if status == IN_GARAGE and entries:
        return f"garage until {entries[0]:,}"
    if status == UNRELEASED:
        return f"released at {replay.instance.agents[agent].release:,}"
    if status == ARRIVED:
        return f"arrived at {replay.arrivals[agent]:,}{_delay(replay, agent)}"
    return ""


def _delay(replay: Replay, agent: int) -> str:
    delay = replay.columns["delay"][agent]
    return f", delay {delay:,}" if 0 < delay < 1000 else ""


def _alert(replay: Replay, faults: Sequence[Violation]) -> str:
    if faults:
        return f"Invalid: {faults[0]}" + (f" (+{len(faults) - 1:,} more)" if faults[1:] else "")
    return f"This plan is invalid, first at time {replay.faults[0].time:,}" if replay.faults else ""
