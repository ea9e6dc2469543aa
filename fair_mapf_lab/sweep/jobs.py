"""What a worker is asked to do."""

from typing import Any, NamedTuple

import fair_mapf_env as fm
from fair_mapf_env.environment.parallel import FairMapfEnv
from fair_mapf_env.problem.rules import DEFAULT_RULES

Measurements = dict[str, Any]
"""The measured columns of a row, or of an instance's optimum. `status` is always among them."""


class Size(NamedTuple):
    """How much traffic an instance has: a number of agents, or else a stream's rate."""

    agents: int | None = None
    rate: float | None = None


class Conditions(NamedTuple):
    """What is the same in all runs of a sweep. See `bench`."""

    time_limit: float
    opt_out: bool
    delay_probability: float
    max_steps: int | None
    obs_radius: int
    rules: str = DEFAULT_RULES
    duration: int | None = None
    depots: int | None = None
    lifelong: bool | None = None
    step_limit: float | None = None
    iterations: int | None = None
    stations: int | str | None = None
    shelves: int | str | None = None
    dwell: int | None = None

    def draw(self, graph: fm.Graph, size: Size, seed: int) -> Any:
        """The `Instance` or `LifelongInstance` of the runs with that seed."""
        if self.lifelong:
            return fm.random_lifelong(
                *(graph, size.agents or 0, self.duration or 0, seed),
                stations=self.stations,
                shelves=self.shelves,
                dwell=self.dwell or 0,
            )
        if size.rate is None:
            return fm.random_instance(graph, size.agents or 0, seed, rules=self.rules)
        return fm.random_stream(graph, size.rate, self.duration or 0, seed, self.depots)

    def environment(self, instance: Any) -> FairMapfEnv:
        """The environment in which `instance` is played."""
        radius, delays = self.obs_radius, self.delay_probability
        make: Any = fm.lifelong_env if self.lifelong else fm.parallel_env
        return make(instance=instance, obs_radius=radius, delay_probability=delays)


class Job(NamedTuple):
    """Play the pickled `policy` on an instance; without one, find the plain welfare optimum.

    It holds all that a worker needs, so workers read no files. `allowance` is for how many seconds
    in all a worker may interpret the kernels that are not on disk.
    """

    graph: bytes
    policy: tuple[bytes, ...] | None
    size: Size
    seed: int
    conditions: Conditions
    allowance: float = 0.0


def failure(cause: str) -> Measurements:
    """What is recorded of a run whose policy raised, hung or ended its process."""
    return {"status": "failed", "error": cause}
