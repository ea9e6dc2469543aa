"""What the page's script is told, as JSON. `model.js` reads it.

A *place* is the number of a vertex in the page's own list. A path is its entry time, then its
first place, then the difference from each place to the next, which takes few digits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.rendering.colours import DELAY_SHADES, N_COLOURS, Colour, colour_of
from fair_mapf_env.rendering.comparison import Comparison
from fair_mapf_env.rendering.day import DayReplay
from fair_mapf_env.rendering.layout import as_point
from fair_mapf_env.rendering.replay import Replay
from fair_mapf_env.rendering.roadmap import Roadmap
from fair_mapf_env.rendering.timeline import busy_spans
from fair_mapf_env.rendering.wording import is_inner

VERSION = 3
_MOST_FAULTS = 2000

Json = dict[str, Any]


class Places:
    """Numbers the vertices, and then the labels off the map to which an invalid plan strays.

    A grid's cell is `y * width + x`, so that the page needs no list of them.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._count = graph.width * graph.height if isinstance(graph, Grid) else graph.n_vertices
        self._known: dict[Vertex, int] = {}
        self._strays: list[Vertex] = []

    def of(self, vertex: Vertex) -> int:
        if vertex not in self._known:
            self._known[vertex] = self._number(vertex)
        return self._known[vertex]

    def _number(self, vertex: Vertex) -> int:
        if vertex not in self._graph:
            self._strays.append(vertex)
            return self._count + len(self._strays) - 1
        if isinstance(self._graph, Grid):
            return int(vertex[1] * self._graph.width + vertex[0])
        return self._graph.index(vertex)

    def path(self, path: Path) -> list[int]:
        return [path.entry, *np.diff([0, *map(self.of, path.vertices)]).tolist()]

    def map(self) -> Json:
        """The map, with the strays that were met so far."""
        graph = self._graph
        strays = [{"label": str(vertex), "point": self._border(vertex)} for vertex in self._strays]
        if isinstance(graph, Grid):
            return {"rows": graph.rows, "strays": strays}
        roadmap = Roadmap(graph)
        # Of the inner vertices, only those on which something happens are ever spoken of.
        inner = (vertex for vertex in self._known if is_inner(graph, vertex))
        return {
            "points": roadmap.points.round(2).tolist(),
            "roads": roadmap.roads,
            "arrows": np.round(roadmap.arrows, 2).tolist(),
            "labels": list(map(str, graph.labels(np.arange(graph.n_junctions)))),
            "nameSides": roadmap.name_sides.tolist(),
            "between": {self.of(vertex): graph.describe(vertex) for vertex in inner},
            "strays": strays,
        }

    def _border(self, vertex: Vertex) -> list[float] | None:
        """A cell off a grid is drawn just past its border, and other strays nowhere."""
        if isinstance(self._graph, Grid) and (point := as_point(vertex)):
            return np.clip(point, -1, (self._graph.width, self._graph.height)).tolist()
        return None


def page_data(replays: Sequence[Replay], title: str) -> Json:
    """Everything about one replay or two, on one instance."""
    instance, is_day = replays[0].instance, isinstance(replays[0], DayReplay)
    places, largest = Places(instance.graph), max(replay.largest_delay for replay in replays)
    return {
        "version": VERSION,
        "title": title,
        "subtitle": _subtitle(instance, is_day),
        "isDay": is_day,
        "hasGarage": instance.has_garage,
        "parks": instance.parks,
        "agents": {
            "start": [places.of(agent.start) for agent in instance.agents],
            "goal": [places.of(agent.goal) for agent in instance.agents],
            "value": instance.values.tolist(),
            "cost": instance.step_costs.tolist(),
            "release": instance.releases.tolist(),
            "deadline": [agent.deadline for agent in instance.agents],
        },
        "reserved": [places.path(path) for path in instance.reserved],
        "replays": [_replay(replay, places, largest) for replay in replays],
        "comparison": _comparison(Comparison(*replays)) if replays[1:] and not is_day else None,
        "spans": [[span.start, span.stop - 1] for span in busy_spans(replays)],
        "largestDelay": largest,
        "agentColours": [_hex(colour_of(agent)) for agent in range(N_COLOURS)],
        "delayColours": list(map(_hex, DELAY_SHADES)),
        # Last, when every stray has been met.
        "map": places.map(),
    }


def _replay(replay: Replay, places: Places, largest_delay: int) -> Json:
    faults = [
        {"time": f.time, "place": places.of(f.vertex), "agents": f.agents, "text": str(f)}
        for f in replay.faults[:_MOST_FAULTS]
    ]
    return {
        "name": replay.name,
        "stays": [[places.path(stay) for stay in stays] for stays in replay.stays],
        "arrivals": replay.arrivals,
        "cutOff": replay.cut_off,
        "columns": {
            name: [None if figure is None else float(figure) for figure in figures]
            for name, figures in replay.columns.items()
        },
        "shades": replay.shades(largest_delay),
        "totals": replay.totals(),
        "faults": faults,
        "faultCount": len(replay.faults),
        "hindrances": replay.hindrances,
        "tasks": _tasks(replay, places) if isinstance(replay, DayReplay) else None,
    }


def _tasks(day: DayReplay, places: Places) -> Json:
    """Every task that began, as columns. Agent i has the rows from `first[i]` to `first[i + 1]`."""
    log, table = day.run.log, day.run.instance.table
    return {
        "first": np.searchsorted(log.agents, np.arange(day.instance.n_agents + 1)).tolist(),
        "goal": [*map(places.of, day.instance.graph.labels(day.goals))],
        "began": log.began.tolist(),
        "ended": np.where(log.is_finished, log.ended, None).tolist(),  # type: ignore[call-overload]
        "delay": log.delays.tolist(),
        "dwell": table.dwells[log.rows].tolist(),
    }


def _comparison(found: Comparison) -> Json:
    return {
        "text": str(found),
        "measure": found.measure,
        "gains": found.gains,
        "signs": found.signs,
    }


def _subtitle(instance: Instance, is_day: bool) -> str:
    graph = instance.graph
    if isinstance(graph, Grid):
        where = f"a grid of {graph.width:,} by {graph.height:,}"
    else:
        where = f"a graph of {graph.n_junctions:,} vertices"
    where += "" if graph.is_two_way else " with one-way lanes"
    agents = f"{instance.n_agents:,} agent{'s' * (instance.n_agents > 1)}"
    rules = "each working through its tasks" if is_day else f"under the {instance.rules} rules"
    return f"{agents} on {where}, {rules}"


def _hex(colour: Colour) -> str:
    return "#" + bytes(colour).hex()
