"""Planners for fair multi-agent path finding."""

from solvers.api import SOLVERS, solve
from solvers.certificate import Certificate, certify
from solvers.errors import NoPlanError
from solvers.lacam.policy import PibtPolicy
from solvers.lifelong.api import LifelongResult, solve_lifelong
from solvers.lifelong.policy import LifelongPolicy
from solvers.objectives import Objective
from solvers.online.api import OnlineResult, solve_online
from solvers.online.measures import measure_online
from solvers.policy import PlannerPolicy
from solvers.proofs.checker import ProofVerdict, check_proof
from solvers.proofs.proof import Proof
from solvers.result import Interrupted, Result

__all__ = [
    "SOLVERS",
    "Certificate",
    "Interrupted",
    "LifelongPolicy",
    "LifelongResult",
    "NoPlanError",
    "Objective",
    "OnlineResult",
    "PibtPolicy",
    "PlannerPolicy",
    "Proof",
    "ProofVerdict",
    "Result",
    "certify",
    "check_proof",
    "measure_online",
    "solve",
    "solve_lifelong",
    "solve_online",
]
