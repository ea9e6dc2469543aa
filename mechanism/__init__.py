"""Auctions over plans: payments, the audit and the bidding environments."""

from fair_mapf_env.support.shadowing import require_own

require_own("solvers")

# ruff: noqa: E402
from mechanism.auditing.lies import Report, audit
from mechanism.bidding.evaluation import Evaluation, evaluate
from mechanism.bidding.single import BidderEnv
from mechanism.bidding.training import busy_crossing, train
from mechanism.bidding.wrapper import BiddingWrapper
from mechanism.outcome import NoPlanError, NotProvedError, Outcome
from mechanism.plots import plot_audits, plot_bids
from mechanism.rules.exact import Mechanism
from mechanism.rules.online import OnlineMechanism
from mechanism.rules.priority import PriorityMechanism
from mechanism.rules.sampled import SampledMechanism

__all__ = [
    "BidderEnv",
    "BiddingWrapper",
    "Evaluation",
    "Mechanism",
    "NoPlanError",
    "NotProvedError",
    "OnlineMechanism",
    "Outcome",
    "PriorityMechanism",
    "Report",
    "SampledMechanism",
    "audit",
    "busy_crossing",
    "evaluate",
    "plot_audits",
    "plot_bids",
    "train",
]
