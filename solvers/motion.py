"""How agents may come, move and go. Searches read these fields, and never the name of the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from solvers.routes import OUT, Route, to_route

ANY_TIME = OUT
"""The `last_entry` of an agent that may wait in the garage for as long as it likes."""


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

    @staticmethod
    def of(instance: Instance) -> "Motion":
        releases = instance.releases
        return Motion(
            instance.graph,
            instance.starts,
            instance.goals,
            instance.distances,
            releases,
            np.full(instance.n_agents, ANY_TIME) if instance.has_garage else releases,
            instance.deadlines,
            instance.parks,
            tuple(to_route(instance.graph, path) for path in instance.reserved),
        )

    @property
    def n_agents(self) -> int:
        return len(self.starts)

    @cached_property
    def soonest(self) -> np.ndarray:
        """When each agent would arrive if nobody were in its way."""
        return np.add(self.first_entry, self.distances, dtype=np.int64)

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
