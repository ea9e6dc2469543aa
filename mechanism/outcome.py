"""What an auction returns, and the error that it raises when time runs out."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.tolerance import difference, net
from fair_mapf_env.rendering.notebook import plan_card
from solvers.model.routes import Routes, to_plan


class NotProvedError(TimeoutError):
    """Time ran out before every plan that an auction rests on was proved optimal."""

    def __str__(self) -> str:
        return (
            "the time limit ended the auction before its plans were proved optimal, so nobody is "
            "charged; raise the limit, or use the priority or the sampled mechanism"
        )


@dataclass(frozen=True)
class Outcome:
    """The result of one auction. Each tuple has an entry for each agent.

    Attributes:
        instance: The problem, with the true step costs.
        bids: The step costs that the agents reported.
        steps: Arrival times, with None for an agent that is left out.
        payments: What each agent pays. A negative payment is a compensation.
    """

    instance: Instance = field(repr=False)
    bids: tuple[float, ...]
    steps: tuple[int | None, ...]
    payments: tuple[float, ...]
    _routes: Routes = field(repr=False, compare=False)

    @cached_property
    def plan(self) -> Plan:
        """The paths that give these steps."""
        return to_plan(self.instance.graph, self._routes)

    @cached_property
    def welfare(self) -> tuple[float, ...]:
        """Value less true cost, before payments; 0 for an agent that is left out."""
        pairs = zip(self.instance.agents, self.steps, strict=True)
        return tuple(
            0.0 if k is None else net(a.value, a.step_cost, k - a.release) for a, k in pairs
        )

    @cached_property
    def utilities(self) -> tuple[float, ...]:
        """Welfare less payment."""
        accounts = zip(self.instance.agents, self.welfare, self.payments, strict=True)
        return tuple(difference(welfare, paid, agent.value) for agent, welfare, paid in accounts)

    @property
    def social_welfare(self) -> float:
        return math.fsum(self.welfare)

    @property
    def revenue(self) -> float:
        """The sum of the payments, which is negative if the mechanism runs at a loss."""
        return math.fsum(self.payments)

    @property
    def subsidy(self) -> float:
        """The sum of the compensations that are paid out."""
        return math.fsum(-payment for payment in self.payments if payment < 0)

    def __repr__(self) -> str:
        served = f"{len(self.steps) - self.steps.count(None)} of {len(self.steps)} agents served"
        totals = f"social_welfare={self.social_welfare:g}, revenue={self.revenue:g}"
        return f"Outcome({served}, {totals})"

    def _repr_html_(self) -> str:
        return plan_card(self.instance, self, "An auction")
