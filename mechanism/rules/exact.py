"""The mechanism that plans optimally for the bids."""

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from mechanism.payments import PAYMENTS
from mechanism.payments.base import Payment
from mechanism.rules.auctioneer import Auctioneer
from mechanism.rules.base import BuiltInRule
from solvers.model.clock import checked_limit
from solvers.model.query import Query
from solvers.objectives import OBJECTIVES, WELFARE_OBJECTIVES, Objective


def checked_terms(
    instance: Instance, payment: str, objective: str | Objective, epsilon: float | None
) -> tuple[Query, Payment]:
    """The query and the payment that a user's options name, if they fit together and the rules."""
    if not isinstance(payment, str) or payment not in PAYMENTS:
        raise InputError(f"unknown payment {payment!r}; use {', '.join(PAYMENTS)}")
    charged = PAYMENTS[payment]
    ranking = OBJECTIVES.get(objective) if isinstance(objective, str) else objective
    if not isinstance(ranking, Objective) or not ranking.fits_mechanisms:
        raise InputError(
            f"no mechanism takes the objective {objective!r}; use {', '.join(WELFARE_OBJECTIVES)}, "
            "or an Objective that ranks welfare and gives its tie_point"
        )
    if reason := charged.why_not(ranking, epsilon):
        raise InputError(f"the payment {payment!r} cannot be combined with {reason}")
    if charged.opt_out and not instance.has_garage:
        others = ", ".join(name for name, other in PAYMENTS.items() if not other.opt_out)
        raise InputError(
            f"the payment {payment!r} may leave agents in the garage, and the {instance.rules} "
            f"rules have none; use a payment that serves everybody: {others}"
        )
    return Query.of(instance, ranking, epsilon, charged.opt_out), charged


def described_terms(payment: str, query: Query) -> str:
    """As in `critical, leximin, epsilon 0.1`."""
    limit = "" if query.epsilon is None else f", epsilon {query.epsilon:g}"
    return f"{payment}, {query.objective.name}{limit}"


class Mechanism(BuiltInRule):
    """Plans optimally for the bids, and charges for it.

    Args:
        instance: The problem, with the true step costs.
        payment: `myerson` is truthful and individually rational, and may leave agents in the
            garage. The others serve everybody, under any rules, and are not individually rational.
            `clarke` is truthful and never pays out. `critical`, the payment of Anand, Ali and
            Banerjee, and `none` are not truthful.
        objective: `welfare`, `max_min`, `leximin`, `proportional` (not with `clarke`), or an
            `Objective` that gives its tie points.
        epsilon: An envy limit, for `critical` and `none`. The critical bid is then searched for, in
            32 even steps down from the bid and by bisection to 1e-7 of it.
        time_limit: Seconds for all the solves of one `run`; None for no limit.
    """

    seller: Auctioneer

    def __init__(
        self,
        instance: Instance,
        payment: str = "myerson",
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        *,
        time_limit: float | None = 60.0,
    ) -> None:
        super().__init__(instance)
        query, charged = checked_terms(instance, payment, objective, epsilon)
        self.payment, self.objective, self.epsilon = payment, objective, query.epsilon
        self.seller = Auctioneer(query, charged, checked_limit(time_limit))

    @property
    def time_limit(self) -> float:
        """Seconds for one `run`. It may be raised after a `NotProvedError`."""
        return self.seller.time_limit

    @time_limit.setter
    def time_limit(self, seconds: float | None) -> None:
        self.seller.time_limit = checked_limit(seconds)

    def _describe(self) -> str:
        return described_terms(self.payment, self.seller.query)

    def __repr__(self) -> str:
        options = f"payment={self.payment!r}, objective={self.objective!r}, epsilon={self.epsilon}"
        return f"Mechanism({self.instance!r}, {options})"
