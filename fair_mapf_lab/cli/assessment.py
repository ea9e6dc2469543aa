"""A valid plan's welfare and fairness, as `solve` and `check` report them."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.environment import play
from fair_mapf_env.problem import metrics
from fair_mapf_lab.cli.output import cell, print_facts, print_table
from solvers import Certificate, Result, certify, solve
from solvers.clock import Clock, OutOfTime
from solvers.task import ENVY_SLACK

_LEAST_PLAY_SECONDS = 20.0


@dataclass
class Assessment:
    """What is known of a plan. `examine` adds to it piece by piece, so Ctrl-C loses nothing.

    Attributes:
        optimum: A solve for plain welfare, with the same opt-out and no epsilon.
        blocked: How many moves the environment blocked, once the plan has been played.
    """

    instance: fm.Instance
    plan: fm.Plan
    epsilon: float | None
    opt_out: bool
    optimum: Result | None = None
    certificate: Certificate | None = None
    blocked: int | None = None

    def __post_init__(self) -> None:
        self.steps, self.welfare = self.plan.steps, self.instance.welfare(self.plan)

    def examine(self, seconds: float, seed: int) -> None:
        """Play the plan, then spend at most `seconds` on the solves that judge it."""
        # Playing takes agents times busy steps, which no limit on a plan keeps small.
        with suppress(OutOfTime):
            clock = Clock(max(seconds, _LEAST_PLAY_SECONDS))
            score = play(fm.parallel_env(instance=self.instance), self.plan, clock.check)
            self.steps, self.welfare, self.blocked = score.steps, score.returns, sum(score.blocked)
        if seconds <= 0:
            return
        if self.optimum is None:
            share = seconds / 3
            self.optimum = solve(self.instance, opt_out=self.opt_out, time_limit=share, seed=seed)
            seconds -= min(share, self.optimum.runtime)
        self.certificate = certify(self.instance, self.plan, self.epsilon, self.opt_out, seconds)

    def as_json(self) -> dict[str, Any]:
        """The figures. Whatever was not proved is None."""
        return {"totals": self._totals(), "fairness": self._fairness(), "agents": self._agents()}

    def show(self) -> None:
        """Print the table of agents, then the totals and the notions of fairness."""
        agents, totals, fairness = self._agents(), self._totals(), self._fairness()
        print_table([key.replace("_", " ") for key in agents[0]], (a.values() for a in agents))
        print()
        facts = {key.replace("_", " "): value for key, value in totals.items()}
        facts["served"] = f"{totals['served']} of {len(agents)}"
        facts["blocked moves"] = "not played to the end" if self.blocked is None else self.blocked
        if self.epsilon is None:
            facts["envy-free"] = "not asked (no --epsilon)"
        else:
            facts["envy-free"] = f"{cell(fairness['envy_free'])} (epsilon {self.epsilon:g})"
        facts["max-min fair"] = _proved(fairness["max_min"])
        facts["proportionally fair"] = _proved(fairness["proportional"])
        facts["welfare optimum"] = _proved(fairness["welfare_optimum"])
        facts["price of fairness"] = _proved(fairness["price_of_fairness"])
        if fairness["welfare_optimum"] == 0:
            facts["price of fairness"] = "undefined, as the optimum is 0"
        if fairness["welfare_optimum"] is None and fairness["welfare_optimum_range"]:
            least, most = map(cell, fairness["welfare_optimum_range"])
            facts["welfare optimum"] = f"unknown (between {least} and {most})"
        print_facts(facts)

    def _agents(self) -> list[dict[str, Any]]:
        columns = (self.instance.agents, self.instance.distances.tolist(), self.steps, self.welfare)
        return [
            {
                "agent": number,
                **vars(agent),
                "steps": steps,
                "delay": None if steps is None else steps - distance,
                "welfare": welfare,
            }
            for number, (agent, distance, steps, welfare) in enumerate(zip(*columns, strict=True))
        ]

    def _totals(self) -> dict[str, Any]:
        served = [steps for steps in self.steps if steps is not None]
        return {
            "served": len(served),
            "sum_of_steps": sum(served),
            "makespan": self.plan.makespan,
            "blocked_moves": self.blocked,
            "social_welfare": math.fsum(self.welfare),
            "least_welfare": min(self.welfare),
            "nash_welfare": metrics.nash_welfare(self.welfare),
            "envy_gap": metrics.envy_gap(self.welfare),
            "gini_index": metrics.gini(self.welfare),
        }

    def _fairness(self) -> dict[str, Any]:
        # From the plan's own welfare, so that an optimal plan's price is exactly 0.
        social = math.fsum(self.instance.welfare(self.plan))
        best = price = span = None
        if self.optimum is not None:
            found = self.optimum.social_welfare
            least = social if found is None else max(social, found)
            if self.optimum.status == "optimal":
                best, span = least, (least, least)
                price = metrics.price_of_fairness(social, best)
            elif math.isfinite(self.optimum.bound):
                span = least, max(least, self.optimum.bound)
        # The envy limit needs no solve, so it is known even where there was no time for one.
        gap = metrics.envy_gap(self.instance.welfare(self.plan))
        return {
            "epsilon": self.epsilon,
            "envy_free": None if self.epsilon is None else gap <= self.epsilon + ENVY_SLACK,
            "max_min": self.certificate and self.certificate.max_min,
            "proportional": self.certificate and self.certificate.proportional,
            "welfare_optimum": best,
            "welfare_optimum_range": span,
            "price_of_fairness": price,
        }


def _proved(value: object) -> object:
    return "unknown" if value is None else value
