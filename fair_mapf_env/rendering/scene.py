"""One moment of an episode or a plan, as the painters need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.tolerance import net
from fair_mapf_env.rendering.colours import Colour, colour_of

IN_GARAGE, ON_MAP, ARRIVED, LEFT_OUT, UNFINISHED, UNRELEASED = range(6)
STATUS_NAMES = ("in the garage", "on the map", "arrived", "left out", "out of time", "not released")


@dataclass(frozen=True)
class Scene:
    """What to draw. Sequences have an entry for each agent, or are empty.

    Attributes:
        time: The time on the map, -1 before the first step.
        status: An index into `STATUS_NAMES`.
        steps: The time up to which the agent has paid: its arrival time, once it has arrived.
        positions: Where it stands, or None.
        onward: Where it will stand one step later, or None.
        progress: How far, from 0 to 1, that step has gone.
        goals: On a working day, the goal of each agent that has a task.
        routes: The routes to draw, by agent. Each begins where its agent is drawn.
        colours: Its colour, in place of its own.
        remarks: What to say about it in place of its status, if not empty.
        marks: The vertices at which something is wrong; not by agent.
        late: In a view of all times, the agents that wait before they enter.
        title: Stands in place of the time, if not empty.
        notice: A line across the map, such as that time is skipped.
        alert: Says what is wrong.
    """

    instance: Instance
    time: int
    status: np.ndarray
    steps: np.ndarray
    positions: Sequence[Vertex | None]
    onward: Sequence[Vertex | None] = ()
    progress: float = 0.0
    goals: Mapping[int, Vertex] | None = None
    routes: Mapping[int, Sequence[Vertex]] = field(default_factory=dict)
    colours: Sequence[Colour] = ()
    remarks: Sequence[str] = ()
    marks: Sequence[Vertex] = ()
    late: Sequence[int] | None = None
    title: str = ""
    notice: str = ""
    alert: str = ""

    @property
    def welfare(self) -> np.ndarray:
        """Each agent's value less the cost so far. Only who arrives, or still may, has a value."""
        values = np.where(self.status <= ARRIVED, self.instance.values, 0.0)
        return net(values, self.instance.step_costs, (self.steps - self.instance.releases).clip(0))

    @property
    def heading(self) -> str:
        return self.title or ("Before the first step" if self.time < 0 else f"Time {self.time:,}")

    def colour(self, agent: int) -> Colour:
        return self.colours[agent] if self.colours else colour_of(agent)

    def present(self) -> list[int]:
        """The agents that are in the garage or on the map."""
        drawn = [vertex is not None for vertex in self.positions]
        return np.flatnonzero((self.status < ARRIVED) | drawn).tolist()

    def step_of(self, agent: int) -> Sequence[Vertex]:
        """Where an agent on the map stands, and then where it goes, if that is known."""
        there = self.onward[agent] if self.onward else None
        return [self.positions[agent], *([] if there is None else [there])]

    def traffic(self) -> list[Sequence[Vertex]]:
        """The way ahead of each reserved path that is on the map; in an overview, of all."""
        if self.late is not None:
            return [path.vertices for path in self.instance.reserved]
        running = (path for path in self.instance.reserved if path.entry <= self.time <= path.steps)
        return [path.vertices[self.time - path.entry :] for path in running]

    def describe(self, agent: int) -> str:
        """A few words on what an agent is doing."""
        status, deadline = self.status[agent], self.instance.agents[agent].deadline
        if self.remarks and self.remarks[agent]:
            return self.remarks[agent]
        if status == ARRIVED:
            return f"arrived at {self.steps[agent]:,}"
        due = f", due by {deadline:,}" if status < ARRIVED and deadline is not None else ""
        return STATUS_NAMES[status] + due

    def census(self) -> list[tuple[int, int]]:
        """Each status that somebody has, with how many have it."""
        return [(status, n) for status, n in enumerate(np.bincount(self.status).tolist()) if n]


def amount_text(number: float) -> str:
    """A welfare in a few characters, whatever its size."""
    return f"{number:.3f}" if number == 0 or 0.001 <= abs(number) < 1000 else f"{number:.3g}"
