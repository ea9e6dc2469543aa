"""Fair multi-agent path finding: the problem, its files and its PettingZoo environment."""

from fair_mapf_env.errors import FormatError, InputError, LimitError, MissingExtraError, PlanError
from fair_mapf_env.graph import Graph, Grid
from fair_mapf_env.instance import Agent, Instance
from fair_mapf_env.maps import load_map, random_instance
from fair_mapf_env.plan import Path, Plan
from fair_mapf_env.validator import Violation, validate, violations

__all__ = [
    "Agent",
    "FormatError",
    "Graph",
    "Grid",
    "InputError",
    "Instance",
    "LimitError",
    "MissingExtraError",
    "Path",
    "Plan",
    "PlanError",
    "Violation",
    "load_map",
    "random_instance",
    "validate",
    "violations",
]
