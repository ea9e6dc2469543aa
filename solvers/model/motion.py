"""How agents may come, move and go. Searches read these fields, and never the name of the rules."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.visits import Visits, visits_of
from solvers.model.routes import OUT, Route, entry_of, to_route, vertices_of

ANY_TIME = OUT
"""The `last_entry` of an agent that may wait in the garage for as long as it likes."""

_MOST_ENTRIES_KEPT = 2**18


@dataclass(frozen=True, eq=False)
class Motion:
    """Everything about a problem that decides which plans exist. Each array is [n].

    Agents in the garage and agents that stand on the map may be mixed, as they are in replanning.

    Attributes:
        starts, goals: Integer vertices.
        distances: From each start to its goal.
        first_entry: The first time at which an agent may be on its start.
        last_entry: `ANY_TIME` for an agent in the garage. For one that stands on the map it equals
            `first_entry`.
        deadlines: The last time at which an agent may arrive.
        parks: Whether agents stay on their goals for ever, and may cross them before. If not, an
            agent is gone a step after it first reaches its goal.
        reserved: Other traffic, which never gives way and is gone after its last vertex. It
            cannot be combined with `parks`.
        to_goal: Distances [n, V] to each goal, if the `distances` were read off such a table.
    """

    graph: Graph
    starts: np.ndarray
    goals: np.ndarray
    distances: np.ndarray
    first_entry: np.ndarray
    last_entry: np.ndarray
    deadlines: np.ndarray
    parks: bool = False
    reserved: tuple[Route, ...] = ()
    to_goal: np.ndarray | None = None

    @staticmethod
    def of(instance: Instance) -> "Motion":
        graph, count, releases = instance.graph, instance.n_agents, instance.releases
        if count * graph.n_vertices <= _MOST_ENTRIES_KEPT:
            to_goal = graph.distances_to(instance.goals)
            distances = to_goal[np.arange(count), instance.starts].astype(np.int64)
        else:
            to_goal, distances = None, instance.distances.copy()
        return Motion(
            graph,
            instance.starts,
            instance.goals,
            distances,
            releases,
            np.full(count, ANY_TIME) if instance.has_garage else releases,
            instance.deadlines,
            instance.parks,
            tuple(to_route(graph, path) for path in instance.reserved),
            to_goal,
        )

    def of_agents(self, agents: np.ndarray) -> "Motion":
        """The motion of these agents alone, in this order."""
        names = ("starts", "goals", "distances", "first_entry", "last_entry", "deadlines")
        to_goal = None if self.to_goal is None else self.to_goal[agents]
        return replace(self, to_goal=to_goal, **{n: getattr(self, n)[agents] for n in names})

    def distances_to_goals(self) -> np.ndarray:
        """The table `to_goal`, or a new one."""
        return self.graph.distances_to(self.goals) if self.to_goal is None else self.to_goal

    @property
    def n_agents(self) -> int:
        return len(self.starts)

    @cached_property
    def soonest(self) -> np.ndarray:
        """When each agent would arrive if nobody were in its way."""
        return np.add(self.first_entry, self.distances, dtype=np.int64)

    @cached_property
    def reserved_visits(self) -> Visits:
        return visits_of([(entry_of(route), vertices_of(route)) for route in self.reserved])

    @cached_property
    def standing(self) -> np.ndarray:
        """Whether each agent has no garage to wait in."""
        return np.equal(self.last_entry, self.first_entry)

    @cached_property
    def crowd(self) -> np.ndarray:
        """The numbers of the standing agents that are on the map first, and so all at one time."""
        standing = np.flatnonzero(self.standing)
        times = self.first_entry[standing]
        return standing[times == times.min(initial=ANY_TIME)]
