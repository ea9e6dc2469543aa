"""A plan, an auction or an episode in one form, with its figures. Every picture starts here."""

import math
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from os import PathLike
from types import NoneType
from typing import Any, Protocol

import numpy as np

from fair_mapf_env.errors import InputError, PlanError, whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.tolerance import difference
from fair_mapf_env.problem.validator import Violation, violations
from fair_mapf_env.rendering.colours import delay_shade
from fair_mapf_env.rendering.recording import Hindrance, Recording
from fair_mapf_env.rendering.scene import amount_text

_MOST_MONEY, _LONGEST_TITLE = 1e300, 10_000


class HasPlan(Protocol):
    """A `Result`, a `Recording`, a `LifelongRun`, or an outcome, which has `payments` too."""

    @property
    def plan(self) -> Plan | None: ...


Shown = Plan | HasPlan | Mapping[str, Plan | HasPlan]
"""What can be drawn: a plan, something that has one, or two of those by name."""


class Replay:
    """What happens in `source`, which may be invalid. Sequences have an entry for each agent.

    Attributes:
        stays: Its stays on the map.
        arrivals: Its arrival time, or None.
        cut_off: The time at which its episode was cut short, or None.
        columns: Its delay and welfare, and in an auction its payment, utility and any bid.
        faults: The rules that a plan breaks, in the order of time.
        hindrances: The moves that failed in an episode.
    """

    def __init__(self, instance: Instance, source: Any, name: str = "") -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        self.instance, self.name = instance, name
        plan = getattr(source, "plan", source)
        if plan is None and source is not None:
            raise PlanError(f"there is no plan to draw in {source!r}")
        self.faults: list[Violation] = []
        self.hindrances: Sequence[Hindrance] = ()
        self.stays: Sequence[Sequence[Path]]
        self.cut_off: Sequence[int | None] = (None,) * instance.n_agents
        if isinstance(source, Recording):
            if source.instance != instance:
                raise InputError("the episode was played on another instance; pass its .instance")
            self.stays, self.cut_off, welfare = source.stays, source.cut_off, source.returns
            self.hindrances = source.hindrances
        else:
            self.faults = sorted(violations(instance, plan), key=lambda fault: fault.time)
            self.stays = [(path,) if path else () for path in plan.paths]
            welfare = instance.welfare(plan)
        self.arrivals: Sequence[int | None] = plan.steps
        self.sum_of_costs = instance.sum_of_costs(plan)
        self.columns: dict[str, Sequence[Any]] = {
            "delay": instance.delays(plan),
            "welfare": welfare,
        }
        if getattr(source, "payments", None) is not None:
            if getattr(source, "bids", None) is not None:
                self.columns["bid"] = _amounts(source.bids, "bids", instance.n_agents)
            self.columns["payment"] = paid = _amounts(source.payments, "payments", len(welfare))
            kept = difference(np.array(welfare), np.array(paid), instance.values)
            self.columns["utility"] = kept.tolist()

    @property
    def is_auction(self) -> bool:
        return "payment" in self.columns

    @cached_property
    def end(self) -> int:
        """The last time at which anything happens."""
        times = [stay.steps for stays in self.stays for stay in stays]
        times += [fault.time for fault in self.faults]
        return max([0, *times, *filter(None, self.cut_off)])

    @cached_property
    def largest_delay(self) -> int:
        return max([0, *filter(None, self.columns["delay"])])

    def shades(self, largest_delay: int) -> list[int]:
        """Each agent's index into `DELAY_SHADES`, on a scale that ends at `largest_delay`."""
        return [delay_shade(delay or 0, largest_delay) for delay in self.columns["delay"]]

    def totals(self) -> dict[str, str]:
        """The figures of the whole, by name."""
        welfare, count = self.columns["welfare"], self.instance.n_agents
        totals = {
            "sum of costs": f"{self.sum_of_costs:,}",
            "largest delay": f"{self.largest_delay:,}",
            "total welfare": amount_text(math.fsum(welfare)),
            "least welfare": amount_text(min(welfare)),
        }
        if self.is_auction:
            totals["revenue"] = amount_text(math.fsum(self.columns["payment"]))
        if None in self.arrivals:
            totals["arrived"] = f"{count - self.arrivals.count(None):,} of {count:,}"
        return totals


def _amounts(given: Any, name: str, count: int) -> list[float]:
    """A number for each agent, from a sequence or a dict keyed by `0` or by `agent_0`."""
    if isinstance(given, Mapping) and len(given) == count:
        given = [given.get(agent, given.get(f"agent_{agent}")) for agent in range(count)]
    is_listed = np.iterable(given) and not isinstance(given, (str, bytes, Set, Mapping))
    with suppress(TypeError, ValueError, OverflowError):
        amounts = [float(amount) for amount in islice(given, count + 1)] if is_listed else []
        if len(amounts) == count and all(abs(amount) <= _MOST_MONEY for amount in amounts):
            return amounts
    raise InputError(f"the outcome's {name} must be {count} finite numbers, one for each agent")


def checked_title(title: object) -> str:
    """A heading. None stands for no heading, and a number or a path for its text."""
    if not isinstance(title, (str, Real, PathLike, NoneType)):
        raise InputError(f"the title must be text, not {type(title).__name__}")
    text = "" if title is None else str(title)
    whole_number(len(text), "the title's length", 0, _LONGEST_TITLE)
    return text


def title_of(shown: Shown, title: object = "") -> str:
    """The user's `title`, or else one that names the rule of an auction's outcome."""
    rule_name = getattr(shown, "rule_name", "")
    return checked_title(title) or (f"Auction: {rule_name}" if rule_name else "")


def named_sources(shown: Shown) -> list[tuple[str, Plan | HasPlan]]:
    """The one or two things that a user asks to see, after their names."""
    if not isinstance(shown, Mapping):
        return [("", shown)]
    if len(shown) not in (1, 2):
        raise InputError(f"one plan or two can be shown side by side, not {len(shown)}")
    return [(checked_title(str(name)), source) for name, source in shown.items()]


def figure_text(figure: float | None) -> str:
    """An entry of `Replay.columns`, for a table."""
    if figure is None:
        return "-"
    return f"{figure:,}" if isinstance(figure, Integral) else amount_text(figure)
