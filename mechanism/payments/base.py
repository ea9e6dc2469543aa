"""What a payment is, and what it may ask of the allocation that it charges for."""

from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from mechanism.payments.curve import AllocationCurve
from solvers.model.query import Query
from solvers.objectives import Objective, Welfare


class BidRange(Enum):
    """The part of an allocation curve that a payment reads. The rest need not be searched for."""

    ALL = auto()
    BELOW_THE_BID = auto()
    ABOVE_THE_BID = auto()
    AT_THE_BID = auto()
    """From the last breakpoint below the bid, up to the bid."""


class Allocation(ABC):
    """The plans chosen in e auctions on one query, and what other bids would have got.

    Attributes:
        query: The values, the motion and the objective. Its costs are not the bids.
        bids: [e, n]
        steps: [e, n] Counted from each agent's release; OUT for one that is left out.
    """

    query: Query
    bids: np.ndarray
    steps: np.ndarray

    @property
    def maximises_welfare(self) -> bool:
        """Whether the truthful payments are those of VCG, which need no curve."""
        return type(self.query.objective) is Welfare

    @abstractmethod
    def curves(self, agents: np.ndarray, span: BidRange) -> AllocationCurve:
        """The curves [e, p] of `agents` [p], which are right at least over `span`."""

    def curve(self, agent: int) -> AllocationCurve:
        """The whole curve of one agent in the first auction."""
        breakpoints, steps = self.curves(np.array([agent]), BidRange.ALL)
        return AllocationCurve(breakpoints[0, 0], steps[0, 0])

    @abstractmethod
    def harms(self, agents: np.ndarray) -> np.ndarray:
        """What the others would gain [e, p] if each of `agents` had no value and no cost.

        It would then be left out if agents may be, and otherwise give way to all.
        """


class Payment(ABC):
    """A rule for charging.

    Attributes:
        opt_out: Whether its allocation may leave agents out. If not, everybody is served.
        truthful: Whether it claims to be, in which case it needs curves that never rise.
    """

    name: str
    opt_out = False
    truthful = False

    @abstractmethod
    def charge(self, allocation: Allocation, payers: np.ndarray) -> np.ndarray:
        """What `payers` [p] pay in each auction [e, p]. Those left out pay nothing regardless."""

    def why_not(self, objective: Objective, epsilon: float | None) -> str | None:
        """Why it cannot be combined with these options, or None if it can."""
        if self.truthful and epsilon is not None:
            return (
                "epsilon: under an envy limit a higher bid can mean more steps, so no payment is "
                "truthful"
            )
        if self.truthful and objective.gives_up and not self.opt_out:
            return (
                f"the objective {objective.name!r}: it sends last an agent whose bid leaves it no "
                "welfare, so a higher bid can mean more steps; use 'myerson', which leaves it out"
            )
        return None
