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
from mechanism.bidding.wrapper import BiddingWrapper
from mechanism.karma.audit import KarmaReport, audit_karma
from mechanism.karma.evaluation import KarmaEvaluation, evaluate_karma
from mechanism.karma.pacing import pacing
from mechanism.karma.plots import plot_karma_bids
from mechanism.karma.wrapper import KarmaWrapper
from mechanism.outcome import NotProvedError, Outcome
from mechanism.payments.curve import AllocationCurve
from mechanism.plots import plot_audits, plot_bids
from mechanism.rule_error import RuleError
from mechanism.rules.arrays import ArrayRule
from mechanism.rules.exact import Mechanism
from mechanism.rules.online import OnlineMechanism
from mechanism.rules.own_payment import PaymentRule, ServedAgent
from mechanism.rules.priority import PriorityMechanism
from mechanism.rules.sampled import SampledMechanism
from mechanism.training import busy_crossing, crossing_in_waves, train
from solvers.errors import NoPlanError
from solvers.model.routes import OUT as LEFT_OUT

__all__ = [
    "LEFT_OUT",
    "AllocationCurve",
    "ArrayRule",
    "BidderEnv",
    "BiddingWrapper",
    "CoalitionReport",
    "Counterexample",
    "CounterexampleSearch",
    "Evaluation",
    "JointLie",
    "KarmaEvaluation",
    "KarmaReport",
    "KarmaWrapper",
    "Mechanism",
    "NoPlanError",
    "NotProvedError",
    "OnlineBiddingWrapper",
    "OnlineMechanism",
    "Outcome",
    "PaymentRule",
    "PriorityMechanism",
    "Report",
    "RuleError",
    "SampledMechanism",
    "ServedAgent",
    "audit",
    "audit_coalition",
    "audit_karma",
    "busy_crossing",
    "crossing_in_waves",
    "evaluate",
    "evaluate_karma",
    "find_counterexample",
    "pacing",
    "plot_audits",
    "plot_bids",
    "plot_karma_bids",
    "search_counterexample",
    "train",
]
