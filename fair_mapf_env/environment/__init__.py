"""The environment: PettingZoo's two forms, a batched one, and ways to play plans in them."""

import pettingzoo

from fair_mapf_env.environment.aec import FairMapfAECEnv, env
from fair_mapf_env.environment.batched import BatchedEnv
from fair_mapf_env.environment.draws import DEFAULT_AGENTS, DEFAULT_MAP
from fair_mapf_env.environment.following.follower import PlanFollower
from fair_mapf_env.environment.following.playing import Score, play, run_episode
from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.parallel import FairMapfEnv
from fair_mapf_env.environment.recorder import record_episode
from fair_mapf_env.environment.roster import FixedRoster
from fair_mapf_env.environment.state import REASONS

parallel_env = FairMapfEnv
lifelong_env = LifelongEnv

ENV_ID = "fair_mapf/fair_mapf-v0"
if ENV_ID not in pettingzoo.parallel_registry:
    pettingzoo.register("parallel", ENV_ID, f"{__name__}:parallel_env")
    pettingzoo.register("aec", ENV_ID, f"{__name__}:env")

__all__ = [
    "DEFAULT_AGENTS",
    "DEFAULT_MAP",
    "ENV_ID",
    "REASONS",
    "BatchedEnv",
    "FairMapfAECEnv",
    "FairMapfEnv",
    "FixedRoster",
    "LifelongEnv",
    "PlanFollower",
    "Score",
    "env",
    "lifelong_env",
    "parallel_env",
    "play",
    "record_episode",
    "run_episode",
]
