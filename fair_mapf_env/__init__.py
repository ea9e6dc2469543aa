"""Fair multi-agent path finding: the problem, its files and its PettingZoo environment."""

from fair_mapf_env.environment import (
    BatchedEnv,
    FixedRoster,
    PlanFollower,
    env,
    lifelong_env,
    parallel_env,
    play,
    record_episode,
    run_episode,
)
from fair_mapf_env.errors import (
    FormatError,
    InputError,
    InputWarning,
    LimitError,
    MissingExtraError,
    PlanError,
)
from fair_mapf_env.formats.instances.pogema import instance_from_pogema, map_from_pogema
from fair_mapf_env.formats.loading import (
    load_instance,
    load_lifelong,
    load_plan,
    load_run,
    load_scenario,
)
from fair_mapf_env.formats.maps import load_map, random_instance, random_lifelong, random_stream
from fair_mapf_env.formats.write import ExportWarning, save_map
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.handover import warm_up
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance, Task
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.traffic import Violation
from fair_mapf_env.problem.validator import validate, violations
from fair_mapf_env.rendering import Recording, replay_page, save_animation, save_picture
from fair_mapf_env.support.shadowing import report_shadowing

report_shadowing()

__all__ = [
    "Agent",
    "BatchedEnv",
    "ExportWarning",
    "FixedRoster",
    "FormatError",
    "Graph",
    "Grid",
    "InputError",
    "InputWarning",
    "Instance",
    "LifelongInstance",
    "LifelongRun",
    "LimitError",
    "MissingExtraError",
    "Path",
    "Plan",
    "PlanError",
    "PlanFollower",
    "Recording",
    "Task",
    "Violation",
    "env",
    "instance_from_pogema",
    "lifelong_env",
    "load_instance",
    "load_lifelong",
    "load_map",
    "load_plan",
    "load_run",
    "load_scenario",
    "map_from_pogema",
    "parallel_env",
    "play",
    "random_instance",
    "random_lifelong",
    "random_stream",
    "record_episode",
    "replay_page",
    "run_episode",
    "save_animation",
    "save_map",
    "save_picture",
    "validate",
    "violations",
    "warm_up",
]
