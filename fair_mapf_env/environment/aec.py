"""The same environment for code that takes turns."""

from typing import Any

from pettingzoo import AECEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from fair_mapf_env.environment.actions import check_agent, checked_action
from fair_mapf_env.environment.parallel import FairMapfEnv, unwrap_any, unwrap_parallel
from fair_mapf_env.environment.pool import Instances, Maps
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS
from fair_mapf_env.errors import InputError
from fair_mapf_env.maps.streams import Depots
from fair_mapf_env.problem.instance import Instance


class FairMapfAECEnv(parallel_to_aec_wrapper):
    """Collects an action from each agent in turn, then plays them all at once."""

    def __init__(self, parallel_env: FairMapfEnv) -> None:
        unwrap_parallel(parallel_env)
        super().__init__(parallel_env)
        self.agents: list[str] = []

    @property
    def instance(self) -> Instance:
        """This episode's problem."""
        return unwrap_any(self).instance

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        unwrap_any(self).check_reset("agent_iter")
        return super().agent_iter(max_iter)

    def last(self, observe: bool = True) -> Any:
        unwrap_any(self).check_reset("last")
        return super().last(observe)

    def observe(self, agent: str) -> Any:
        unwrap_any(self).check_reset("observe")
        check_agent(agent, self.possible_agents)
        return super().observe(agent)

    def step(self, action: Any) -> None:
        """Take the selected agent's action. A bad one is refused now, not at the cycle's end."""
        core = unwrap_any(self)
        if not self.agents:
            core.check_running("step")
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            action = checked_action(agent, action, core.simulator.n_actions)
        elif action is not None:
            raise InputError(f"{agent}: its episode is over, so the action must be None")
        super().step(action)


def env(
    map: Maps = None,
    n_agents: int | None = None,
    instance: Instances = None,
    resample: str | None = None,
    obs_radius: int = DEFAULT_RADIUS,
    max_cycles: int | None = None,
    render_mode: str | None = None,
    delay_probability: float = 0.0,
    *,
    rules: str | None = None,
    numeric_infos: bool = False,
    rate: float | None = None,
    depots: Depots = None,
    max_degree: int | None = None,
) -> AECEnv:
    """The agent-environment-cycle form of `parallel_env`, with the same options."""
    options = (map, n_agents, instance, resample, obs_radius, max_cycles, render_mode)
    return FairMapfAECEnv(
        FairMapfEnv(
            *options,
            delay_probability,
            rules=rules,
            numeric_infos=numeric_infos,
            rate=rate,
            depots=depots,
            max_degree=max_degree,
        )
    )
