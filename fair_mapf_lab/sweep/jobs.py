"""What a worker is asked to do."""

from typing import Any, NamedTuple

Outcome = dict[str, Any]
"""The measured columns of a row, or of an instance's optimum. `status` is always among them."""


class Conditions(NamedTuple):
    """What is the same in all runs of a sweep. See `bench`."""

    time_limit: float
    opt_out: bool
    delay_probability: float
    max_steps: int | None
    obs_radius: int


class Job(NamedTuple):
    """Play the pickled `policy` on an instance; without one, find the plain welfare optimum.

    It holds all that a worker needs, so workers read no files.
    """

    graph: bytes
    policy: tuple[bytes, ...] | None
    n_agents: int
    seed: int
    conditions: Conditions


def failure(cause: str) -> Outcome:
    """The outcome of a run whose policy raised, hung or ended its process."""
    return {"status": "failed", "error": cause}
