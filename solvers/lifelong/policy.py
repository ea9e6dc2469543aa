"""The lifelong planner as a policy of the environment."""

from typing import Any

from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.parallel import unwrap_any
from fair_mapf_env.errors import InputError, whole_number
from solvers.lifelong.planner import LifelongPlanner, checked_effort


class LifelongPolicy:
    """Plans each step of a `lifelong_env` from its `situation`: `policy(observations)`.

    It is central, and sees no task before it begins. Agents that are held up are planned for from
    where they stand. Undisturbed, and with `iterations`, it plays the run of `solve_lifelong`.

    Args:
        env: The environment, with or without wrappers. A wrapper's own `situation` is heeded.
        objective, step_limit, seed, iterations: As for `solve_lifelong`. Each episode begins anew.
    """

    def __init__(
        self,
        env: Any,
        objective: str = "throughput",
        step_limit: float | None = None,
        seed: int = 0,
        *,
        iterations: int | None = None,
    ) -> None:
        core = unwrap_any(env)
        if not isinstance(core, LifelongEnv):
            raise InputError(
                "LifelongPolicy needs an environment from lifelong_env(); "
                "for one from parallel_env(), use PlannerPolicy"
            )
        checked_effort(objective, step_limit, iterations)
        self._env, self._core = env, core
        self._options = objective, step_limit, iterations, whole_number(seed, "seed")
        self._decided_at = (0, 0)
        self._actions: dict[str, int] = {}

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of `env.agents`. Asked again before a step, it gives the same."""
        core = self._core
        core.check_reset("LifelongPolicy")
        if core.agents and self._decided_at != (core.episode, core.time):
            if self._decided_at[0] != core.episode:
                self._planner = LifelongPlanner(core.graph, core.max_num_agents, *self._options)
            now = getattr(self._env, "situation", None) or core.situation
            moves = core.simulator.rules.moves[now.positions]
            actions = (moves == self._planner.step(now)[:, None]).argmax(axis=1).tolist()
            self._actions = dict(zip(core.possible_agents, actions, strict=True))
            self._decided_at = core.episode, core.time
        return {agent: self._actions[agent] for agent in self._env.agents}
