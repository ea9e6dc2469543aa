"""Planners for fair multi-agent path finding."""

from solvers.api import SOLVERS, solve
from solvers.certificate import Certificate, certify
from solvers.objectives import Objective
from solvers.policy import PlannerPolicy
from solvers.result import Interrupted, Result

__all__ = [
    "SOLVERS",
    "Certificate",
    "Interrupted",
    "Objective",
    "PlannerPolicy",
    "Result",
    "certify",
    "solve",
]
