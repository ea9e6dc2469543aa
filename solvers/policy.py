"""A planner as a policy of the environment."""

from collections.abc import Iterable
from typing import Any

from fair_mapf_env.environment.follower import PlanFollower, agent_numbers, part_of
from fair_mapf_env.environment.parallel import unwrap
from solvers.api import solve
from solvers.errors import NoPlanError
from solvers.objectives import Objective
from solvers.result import Result


class PlannerPolicy:
    """Plans each episode of `env` with `solve`, and follows the plan: `policy(observations)`.

    It is a central planner: it reads the episode's instance, not the observations. When an agent
    is held up, all keep their routes and the plan's order of passage at each vertex. Agents
    that `opt_out` leaves out withdraw, and earn 0.

    Args:
        env: The environment, with or without wrappers.
        solver, objective, epsilon, opt_out, time_limit, seed, iterations: As for `solve`.
        agents: The names of the agents to plan and act for, as if they were alone; by default all.
        keep_gap: As for `PlanFollower`.
    """

    def __init__(
        self,
        env: Any,
        solver: str = "auto",
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        opt_out: bool = False,
        time_limit: float | None = 60.0,
        seed: int = 0,
        *,
        iterations: int | None = None,
        agents: Iterable[str] | None = None,
        keep_gap: bool | None = None,
    ) -> None:
        self._env, self._core = env, unwrap(env)
        self._numbers = agent_numbers(env, agents)
        self._keep_gap = keep_gap
        self._options: dict[str, Any] = {
            "solver": solver,
            "objective": objective,
            "epsilon": epsilon,
            "opt_out": opt_out,
            "time_limit": time_limit,
            "seed": seed,
            "iterations": iterations,
        }
        self._episode = 0
        self._result: Result | None = None
        self._follower: PlanFollower | None = None

    @property
    def result(self) -> Result:
        """What `solve` returns for the present episode. The first use after a reset plans."""
        self._core.check_reset("PlannerPolicy")
        if self._result is None or self._episode != self._core.episode:
            result = solve(part_of(self._core.instance, self._numbers), **self._options)
            self._result, self._episode, self._follower = result, self._core.episode, None
        return self._result

    def idle_steps(self) -> int:
        """For how many steps from now all of its agents wait, which `env.skip` can pass at once."""
        return self._following().idle_steps()

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of its agents in `env.agents`. Raises `NoPlanError` without a plan."""
        return self._following()(observations)

    def _following(self) -> PlanFollower:
        result = self.result
        if result.plan is None:
            asked = ", ".join(f"{k}={self._options[k]!r}" for k in ("objective", "epsilon"))
            if result.status == "infeasible":
                raise NoPlanError(f"no plan to play: with {asked}, this episode is infeasible")
            raise NoPlanError(
                f"no plan to play: with {asked}, the search ended in a {result.status}; "
                f"raise time_limit (now {self._options['time_limit']} s)"
            )
        if self._follower is None:
            names = [self._core.possible_agents[number] for number in self._numbers]
            self._follower = PlanFollower(self._env, result.plan, names, self._keep_gap)
        return self._follower
