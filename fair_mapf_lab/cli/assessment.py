"""A valid plan's delays, welfare and fairness, as `solve` and `check` report them."""

import argparse
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.environment import play
from fair_mapf_env.formats.parsing.source import listing
from fair_mapf_env.problem import metrics
from fair_mapf_env.rendering.wording import place_name
from fair_mapf_lab.cli.flags import refuse
from fair_mapf_lab.cli.levelling import LevellingDown, find_levelling_down
from fair_mapf_lab.cli.output import cell, print_facts, print_notes, print_table
from solvers import Certificate, Result, certify, measure_online, solve
from solvers.certificate import is_envy_free
from solvers.model.clock import Clock, OutOfTime

_LEAST_PLAY_SECONDS = 20.0
LONGEST_TABLE = 30
_WORST_FEW = 10
_OF_WELFARE = {
    *("value", "step_cost", "welfare", "social_welfare", "least_welfare", "nash_welfare"),
    *("envy_gap", "gini_index"),
}


def add_all_agents_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all-agents",
        action="store_true",
        help=f"print a row for each agent (default: of more than {LONGEST_TABLE}, the worst off)",
    )


def check_all_agents(args: argparse.Namespace) -> None:
    if args.json:
        refuse(args, ["--all-agents"], "--json always holds every agent")


def words(key: str) -> str:
    """What a table calls a key of the JSON."""
    return "largest delay" if key == "max_delay" else key.replace("_", " ")


@dataclass
class Assessment:
    """What is known of a plan. `examine` adds to it piece by piece, so Ctrl-C loses nothing.

    Attributes:
        optimum: A solve for plain welfare, with the same opt-out and no epsilon.
        blocked: How many moves the environment blocked, once the plan has been played.
        is_online: Whether it was made in rounds. It is then set beside the offline optimum only.
    """

    PARTS = ("totals", "fairness", "agents")

    instance: fm.Instance
    plan: fm.Plan
    epsilon: float | None
    opt_out: bool
    is_online: bool = False
    optimum: Result | None = None
    certificate: Certificate | None = None
    blocked: int | None = None
    levelling: LevellingDown | None = None

    def __post_init__(self) -> None:
        self.steps, self.welfare = self.plan.steps, self.instance.welfare(self.plan)
        self.service = self._service(0) if self.is_online else None

    def _service(self, seconds: float) -> dict[str, Any]:
        return measure_online(self.instance, self.plan, self.opt_out, seconds)

    def examine(self, seconds: float, seed: int) -> None:
        """Play the plan, then spend at most `seconds` on the solves that judge it."""
        # Playing takes agents times busy steps, which no limit on a plan keeps small.
        with suppress(OutOfTime):
            clock = Clock(max(seconds, _LEAST_PLAY_SECONDS))
            score = play(fm.parallel_env(instance=self.instance), self.plan, clock.check)
            self.steps, self.welfare, self.blocked = score.steps, score.returns, sum(score.blocked)
        if self.is_online:
            self.service = self._service(seconds)
            return
        if self.epsilon is not None and self._is_envy_free():
            self.levelling = find_levelling_down(self.instance, self.plan, self.epsilon)
        if seconds <= 0:
            return
        if self.optimum is None:
            share = seconds / 3
            self.optimum = solve(self.instance, opt_out=self.opt_out, time_limit=share, seed=seed)
            seconds -= min(share, self.optimum.runtime)
        self.certificate = certify(self.instance, self.plan, self.epsilon, self.opt_out, seconds)

    def as_json(self) -> dict[str, Any]:
        """The figures. Whatever was not proved is None."""
        return dict(zip(self.PARTS, (self.totals(), self._fairness(), self._agents()), strict=True))

    def show(self, all_agents: bool, with_welfare: bool = True) -> None:
        """Print the table of agents, then the totals and the notions of fairness."""
        agents, totals = self._agents(), self.totals()
        hidden = {"most_delayed"} | (set() if with_welfare else _OF_WELFARE)
        if not self.instance.releases.any():
            hidden |= {"release", "sum_of_steps"}
        if all(agent.deadline is None for agent in self.instance.agents):
            hidden.add("deadline")
        keys = [key for key in agents[0] if key not in hidden]
        is_cut = not all_agents and len(agents) > LONGEST_TABLE
        shown = _worst_off(agents, with_welfare) if is_cut else agents
        for agent in shown:
            agent |= {end: place_name(self.instance.graph, agent[end]) for end in ("start", "goal")}
        print_table(list(map(words, keys)), (map(agent.get, keys) for agent in shown))
        if is_cut:
            how = "by delay and by welfare" if with_welfare else "by delay"
            which = f"the {len(shown)} worst off of {len(agents)} agents, {how}"
            print_notes([f"these are {which}; --all-agents prints all"])
        print()
        facts = {words(key): value for key, value in totals.items() if key not in hidden}
        facts["served"] = f"{totals['served']} of {len(agents)}"
        if bearers := totals["most_delayed"]:
            who = f"agent{'s' * (len(bearers) > 1)} {listing(bearers)}"
            facts["largest delay"] = f"{totals['max_delay']} ({who})"
        facts["blocked moves"] = "not played to the end" if self.blocked is None else self.blocked
        if self.service is not None:
            facts |= _service_facts(self.service)
        elif with_welfare:
            facts |= self._verdicts()
        print_facts(facts)
        if self.levelling is not None:
            print_notes([str(self.levelling)])

    def _verdicts(self) -> dict[str, object]:
        fairness = self._fairness()
        facts: dict[str, object] = {}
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
        return facts

    def _agents(self) -> list[dict[str, Any]]:
        soonest = (self.instance.releases + self.instance.distances).tolist()
        columns = (self.instance.agents, soonest, self.steps, self.welfare)
        return [
            {
                "agent": number,
                **vars(agent),
                "steps": steps,
                "delay": None if steps is None else steps - alone,
                "welfare": welfare,
            }
            for number, (agent, alone, steps, welfare) in enumerate(zip(*columns, strict=True))
        ]

    def totals(self) -> dict[str, Any]:
        """The figures of the whole plan that take no further solve."""
        served = [steps for steps in self.steps if steps is not None]
        delays = self.instance.delays(self.plan)
        largest = max((delay for delay in delays if delay is not None), default=None)
        return {
            "served": len(served),
            "sum_of_steps": sum(served),
            "sum_of_costs": self.instance.sum_of_costs(self.plan),
            "makespan": self.plan.makespan,
            "max_delay": largest,
            "most_delayed": [n for n, delay in enumerate(delays) if delay and delay == largest],
            "blocked_moves": self.blocked,
            **metrics.welfare_measures(self.welfare),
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
        return {
            "epsilon": self.epsilon,
            "envy_free": self._is_envy_free(),
            "levelling_down": self.levelling and self.levelling._asdict(),
            "max_min": self.certificate and self.certificate.max_min,
            "proportional": self.certificate and self.certificate.proportional,
            "welfare_optimum": best,
            "welfare_optimum_range": span,
            "price_of_fairness": price,
        }

    def _is_envy_free(self) -> bool | None:
        """This needs no solve, so it is known even where there was no time for one."""
        if self.epsilon is None:
            return None
        return is_envy_free(self.instance, self.plan, self.epsilon)


def _worst_off(agents: list[dict[str, Any]], with_welfare: bool) -> list[dict[str, Any]]:
    """The most delayed first, counting those left out as such. Half are those of least welfare."""
    by_delay = sorted(agents, key=lambda a: -math.inf if a["delay"] is None else -a["delay"])
    poorest = sorted(agents, key=lambda a: a["welfare"])[: _WORST_FEW // 2 * with_welfare]
    chosen = list(dict.fromkeys(a["agent"] for a in poorest + by_delay))[:_WORST_FEW]
    return [agent for agent in by_delay if agent["agent"] in chosen]


def _service_facts(service: dict[str, Any]) -> dict[str, object]:
    offline = "offline optimum" if service["offline_proved"] else "offline bound"
    return {
        "share served": service["share_served"],
        "throughput": service["throughput"],
        "mean delay": service["mean_delay"],
        "95th percentile delay": service["p95_delay"],
        offline: service["offline_welfare"],
        f"share of {offline}": service["offline_share"],
    }


def _proved(value: object) -> object:
    return "unknown" if value is None else value
