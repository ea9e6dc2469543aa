"""The error of whoever needs a plan and has none."""

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from solvers.model.motion import Motion


class NoPlanError(InputError):
    """There is no plan that serves everybody as asked, or a policy found none in time."""

    @staticmethod
    def of(instance: Instance | Motion, epsilon: float | None) -> "NoPlanError":
        """The error of an auction that was proved to have no plan."""
        first, last = instance.deadlines.min(), instance.deadlines.max()
        times = f"time {last:,}" if first == last else f"times {first:,} to {last:,}"
        limit = "" if epsilon is None else f" and within epsilon {epsilon:g} at these bids"
        return NoPlanError(
            f"no plan serves every agent by its deadline or the horizon ({times}){limit}"
        )
