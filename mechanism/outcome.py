"""What an auction returns, and the error that it raises when time runs out."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from fair_mapf_env.errors import check_type
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.tolerance import difference, net
from fair_mapf_env.problem.validator import validate
from fair_mapf_env.rendering.notebook import plan_card
from fair_mapf_env.rendering.replay import title_of
from mechanism.amounts import Amounts, Bids, checked_bids, checked_payments
from solvers.model.routes import Routes, to_plan, to_route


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

    Build one of your own with `Outcome.from_plan`.

    Attributes:
        instance: The problem, with the true step costs.
        bids: The step costs that the agents reported.
        steps: Arrival times, with None for an agent that is left out.
        payments: What each agent pays. A negative payment is a compensation.
        rule_name: What pictures call the rule. `dataclasses.replace` clears it, since other
            payments make another rule.
    """

    instance: Instance = field(repr=False)
    bids: tuple[float, ...]
    steps: tuple[int | None, ...]
    payments: tuple[float, ...]
    _routes: Routes = field(repr=False, compare=False)
    rule_name: str = field(default="", init=False, repr=False, compare=False)

    @classmethod
    def from_plan(
        cls,
        instance: Instance,
        plan: Plan,
        payments: Amounts,
        bids: Bids | None = None,
        rule_name: str = "",
    ) -> Self:
        """The outcome of a rule of your own.

        Args:
            instance: The problem, with the true step costs.
            plan: The paths, with None for an agent that is left out.
            payments: What each agent pays.
            bids: What each agent bid; by default its true cost.
            rule_name: What pictures call the rule.

        Raises:
            PlanError: The plan is not valid for the instance.
            InputError: A payment or a bid is missing, or is no finite number.
        """
        check_type(instance, Instance, "instance", "an Instance")
        check_type(plan, Plan, "plan", "a Plan, such as the .plan of a Result")
        check_type(rule_name, str, "rule_name", "text")
        validate(instance, plan)
        offers, paid = checked_bids(bids, instance), checked_payments(payments, instance)
        routes = [to_route(instance.graph, path) if path else None for path in plan.paths]
        return cls(instance, offers, plan.steps, paid, routes)._named(rule_name)

    def _named(self, rule_name: str) -> Self:
        object.__setattr__(self, "rule_name", rule_name)
        return self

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
        return plan_card(self.instance, self, title_of(self) or "An auction")
