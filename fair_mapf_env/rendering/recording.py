"""What the agents did in one episode."""

from dataclasses import dataclass
from typing import NamedTuple

from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan


class Hindrance(NamedTuple):
    """Why an agent did not get where it asked to be at `time`."""

    time: int
    agent: int
    reason: str


@dataclass(frozen=True, repr=False)
class Recording:
    """An episode, from `record_episode`. `save_animation` takes one in place of a plan.

    Attributes:
        instance: The episode's problem.
        stays: Each agent's stays on the map. It has several if it was put back in the garage.
        steps: Its arrival time, or None.
        cut_off: The time at which a deadline, the horizon or `max_cycles` stopped it, or None.
        returns: The sum of its rewards.
        hindrances: Every move that failed, in the order of time.
    """

    instance: Instance
    stays: tuple[tuple[Path, ...], ...]
    steps: tuple[int | None, ...]
    cut_off: tuple[int | None, ...]
    returns: tuple[float, ...]
    hindrances: tuple[Hindrance, ...]

    @property
    def plan(self) -> Plan:
        """The trip of each agent that arrived, and None for the others."""
        trips = zip(self.stays, self.steps, strict=True)
        return Plan(None if steps is None else stays[-1] for stays, steps in trips)

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        arrived = sum(steps is not None for steps in self.steps)
        failed = len(self.hindrances)
        return f"Recording({arrived} of {len(self.steps)} agents arrived, {failed} moves failed)"
