"""A planner as a policy of the environment."""

from collections.abc import Iterable
from typing import Any

from fair_mapf_env.environment.following.follower import PlanFollower, agent_numbers, part_of
from fair_mapf_env.environment.parallel import unwrap
from solvers.api import solve
from solvers.errors import NoPlanError
from solvers.objectives import Objective
from solvers.online.bookings import checked_period
from solvers.online.following import OnlineFollower
from solvers.online.rounds import Round
from solvers.result import Result


class PlannerPolicy:
    """Plans each episode of `env` with `solve`, and follows the plan: `policy(observations)`.

    It is a central planner: it reads the episode's instance, not the observations. When an agent
    is held up, all keep their routes and the plan's order of visits at each vertex. Agents
    that `opt_out` leaves out withdraw, and earn 0.

    Args:
        env: The environment, with or without wrappers.
        solver, objective, epsilon, opt_out, time_limit, seed, iterations: As for `solve`.
        agents: The names of the agents to plan and act for, as if they were alone; by default all.
        keep_gap: As for `PlanFollower`.
        period: Plan online, in rounds this many steps apart, each of which knows only the agents
            that are released by then. By default one plan knows them all.
        replan: Whether each round plans again for those under way, from where they really stand.
            By itself it means a period of 1.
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
        period: int | None = None,
        replan: bool = False,
    ) -> None:
        self._env, self._core = env, unwrap(env)
        self._numbers = agent_numbers(env, agents)
        self._keep_gap = keep_gap
        self._period, self._replan = None, replan
        if period is not None or replan:
            self._period = checked_period(self._core.instance, 1 if period is None else period)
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
        self._online: OnlineFollower | None = None

    @property
    def result(self) -> Result:
        """What `solve` returns for the present episode; online, what the rounds so far make of it.

        The first use after a reset plans.
        """
        self._keep_up()
        if self._online is not None:
            return self._online.result()
        if self._result is None:
            self._result = solve(part_of(self._core.instance, self._numbers), **self._options)
        return self._result

    @property
    def rounds(self) -> tuple[Round, ...]:
        """The rounds of the present episode so far; none unless it plans online."""
        self._keep_up()
        return () if self._online is None else tuple(self._online.rounds.held)

    def idle_steps(self) -> int:
        """For how many steps from now all of its agents wait, which `env.skip` can pass at once."""
        return self._following().idle_steps()

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of its agents in `env.agents`. Raises `NoPlanError` without a plan."""
        return self._following()(observations)

    def _keep_up(self) -> None:
        """Forget an earlier episode."""
        self._core.check_reset("PlannerPolicy")
        if self._episode != self._core.episode:
            self._result = self._follower = None
            if self._period is not None:
                options = {"period": self._period, "replan": self._replan, **self._options}
                self._online = OnlineFollower(self._env, self._numbers, self._keep_gap, options)
            self._episode = self._core.episode

    def _following(self) -> PlanFollower | OnlineFollower:
        self._keep_up()
        if self._online is not None:
            return self._online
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
