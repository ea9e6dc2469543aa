"""Play whole episodes and keep the score."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fair_mapf_env.environment.following.follower import PlanFollower
from fair_mapf_env.environment.parallel import FairMapfEnv, unwrap, unwrap_parallel
from fair_mapf_env.environment.reports import Observations
from fair_mapf_env.environment.state import ARRIVED, DELAY, EXPIRED, VERTEX
from fair_mapf_env.errors import InputError, check_function
from fair_mapf_env.problem.plan import Plan

Policy = Callable[[Observations], Mapping[str, Any]]


@dataclass(frozen=True)
class Score:
    """How an episode went, with an entry for each agent.

    Attributes:
        returns: The sum of its rewards, which is its welfare if it arrived or withdrew.
        steps: Its arrival time, or None.
        blocked: How many of its moves other agents blocked.
        delayed: How many of its moves a random delay held up.
        unfinished: Whether `max_cycles`, its deadline or the horizon ended its episode.
    """

    returns: tuple[float, ...]
    steps: tuple[int | None, ...]
    blocked: tuple[int, ...]
    delayed: tuple[int, ...]
    unfinished: tuple[bool, ...]


class _Tally:
    """Adds up what the simulator reports after each step."""

    def __init__(self, core: FairMapfEnv) -> None:
        self.fleet = core.simulator.fleet
        self.returns = np.zeros(core.max_num_agents)
        self.blocked, self.delayed = np.zeros((2, core.max_num_agents), np.int64)

    def add(self) -> None:
        self.returns += self.fleet.reward[0]
        self.blocked += self.fleet.reason[0] >= VERTEX
        self.delayed += self.fleet.reason[0] == DELAY

    def score(self) -> Score:
        phase = self.fleet.phase[0]
        steps = np.where(phase == ARRIVED, self.fleet.steps[0], np.array(None))
        columns: Any = (self.returns, steps, self.blocked, self.delayed, phase >= EXPIRED)
        return Score(*(tuple(column.tolist()) for column in columns))


def play(env: Any, plan: Plan, after_step: Callable[[], object] | None = None) -> Score:
    """Play a valid `plan` in the episode that `env` has just begun, or else in a new one.

    It steps the environment under any wrappers, builds no observations, and passes the
    stretches in which nobody moves at once. `after_step` is called after each, say to render.
    """
    core = unwrap(env)
    if after_step is not None:
        check_function(after_step, "after_step")
    if not core.agents:
        core.new_episode()
    follower, tally = PlanFollower(core, plan), _Tally(core)
    while core.agents:
        actions, idle = follower.decide()
        core._advance(actions[None], max(1, idle))
        tally.add()
        if after_step is not None:
            after_step()
    return tally.score()


def run_episode(
    env: Any,
    policy: Policy,
    seed: int | None = None,
    after_step: Callable[[], object] | None = None,
) -> Score:
    """Reset `env` and play `policy(observations) -> actions` to the end.

    If `env` has no wrapper and the policy has `idle_steps()`, as `PlannerPolicy` does, the
    steps in which everybody waits are passed at once. The score is that under any wrappers.
    `after_step` is called after the reset, and after each step or stretch of waiting.
    """
    core = unwrap_parallel(env)
    check_function(policy, "policy")
    after_step = (lambda: None) if after_step is None else after_step
    check_function(after_step, "after_step")
    observations, _ = env.reset(seed=seed)
    tally = _Tally(core)
    idle_steps = getattr(policy, "idle_steps", None) if env is core else None
    after_step()
    with core._watched_by(tally.add):
        while core.agents:
            if not env.agents:
                raise InputError(
                    "env ended before its agents had finished moving; "
                    "for a bidding environment, use mechanism.evaluate"
                )
            idle = idle_steps() if idle_steps else 0
            observations, *_ = core.skip(idle) if idle else env.step(policy(observations))
            if len(observations) > len(env.agents):
                observations = {agent: observations[agent] for agent in env.agents}
            after_step()
    return tally.score()
