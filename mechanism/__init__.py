"""Auctions over plans: payments, the audit and the bidding environments."""

from fair_mapf_env.support.shadowing import require_own

require_own("solvers")

# ruff: noqa: E402
from mechanism.auditing.coalitions import CoalitionReport, JointLie, audit_coalition
from mechanism.auditing.counterexample import Counterexample
from mechanism.auditing.lies import Report, audit
from mechanism.auditing.search import (
    CounterexampleSearch,
    find_counterexample,
    search_counterexample,
)
from mechanism.bidding.evaluation import Evaluation, evaluate
from mechanism.bidding.online import OnlineBiddingWrapper
from mechanism.bidding.single import BidderEnv
from mechanism.bidding.training import busy_crossing, crossing_in_waves, train
from mechanism.bidding.wrapper import BiddingWrapper
from mechanism.outcome import NotProvedError, Outcome
from mechanism.plots import plot_audits, plot_bids
from mechanism.rule_error import RuleError
from mechanism.rules.exact import Mechanism
from mechanism.rules.online import OnlineMechanism
from mechanism.rules.priority import PriorityMechanism
from mechanism.rules.sampled import SampledMechanism
from solvers.errors import NoPlanError

__all__ = [
    "BidderEnv",
    "BiddingWrapper",
    "CoalitionReport",
    "Counterexample",
    "CounterexampleSearch",
    "Evaluation",
    "JointLie",
    "Mechanism",
    "NoPlanError",
    "NotProvedError",
    "OnlineBiddingWrapper",
    "OnlineMechanism",
    "Outcome",
    "PriorityMechanism",
    "Report",
    "RuleError",
    "SampledMechanism",
    "audit",
    "audit_coalition",
    "busy_crossing",
    "crossing_in_waves",
    "evaluate",
    "find_counterexample",
    "plot_audits",
    "plot_bids",
    "search_counterexample",
    "train",
]
