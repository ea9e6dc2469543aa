"""One moment of an episode or a plan, as the painters need it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance

IN_GARAGE, ON_MAP, ARRIVED, LEFT_OUT, UNFINISHED = range(5)
STATUS_NAMES = ("in the garage", "on the map", "arrived", "left out", "out of time")


@dataclass(frozen=True)
class Scene:
    """What to draw. Sequences have an entry for each agent, or are empty.

    Attributes:
        time: The time on the map, -1 before the first step.
        status: An index into `STATUS_NAMES`.
        steps: The steps that the agent has paid for so far.
        positions: Where it stands, or None.
        routes: The vertices of the route to draw, which begins at its position if it has one.
        progress: How far, from 0 to 1, agents are on the way to their routes' second vertices.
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
    routes: Sequence[Sequence[Vertex]] = ()
    progress: float = 0.0
    remarks: Sequence[str] = ()
    marks: Sequence[Vertex] = ()
    late: Sequence[int] | None = None
    title: str = ""
    notice: str = ""
    alert: str = ""

    @property
    def welfare(self) -> np.ndarray:
        """Each agent's value less the cost so far. Who can no longer arrive has no value."""
        values = np.where(self.status >= LEFT_OUT, 0.0, self.instance.values)
        return values - self.instance.step_costs * self.steps

    @property
    def heading(self) -> str:
        return self.title or ("Before the first step" if self.time < 0 else f"Time {self.time:,}")

    def describe(self, agent: int) -> str:
        """A few words on what an agent is doing."""
        if self.remarks and self.remarks[agent]:
            return self.remarks[agent]
        if self.status[agent] == ARRIVED:
            return f"arrived at {self.steps[agent]:,}"
        return STATUS_NAMES[self.status[agent]]

    def census(self) -> list[tuple[int, int]]:
        """Each status that somebody has, with how many have it."""
        return [(status, n) for status, n in enumerate(np.bincount(self.status).tolist()) if n]


def amount_text(number: float) -> str:
    """A welfare in a few characters, whatever its size."""
    return f"{number:.3f}" if number == 0 or 0.001 <= abs(number) < 1000 else f"{number:.3g}"
