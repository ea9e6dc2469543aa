"""Mechanisms: bids go in, and a plan and payments come out."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from mechanism.allocation.envelope import OBJECTIVES, Ranking
from mechanism.allocation.listed import Table, Terms, settle
from mechanism.allocation.searched import Auction
from mechanism.outcome import NoPlanError, NotProvedError, Outcome
from mechanism.payments.curve import MYERSON, PAYMENTS, Stairs, staircase
from solvers.clock import Clock, checked_limit
from solvers.exact import ExactSolver
from solvers.frontier.cost_tree import quick_frontier
from solvers.task import OUT, Routes, Task, steps_of, to_plan

Bids = Iterable[float] | Mapping[str, float]

_SAMPLED_ROUTES, _LEAST_SAMPLES, _MOST_SAMPLES = 4096, 4, 32
_MOST_SAMPLED_STEPS = 2**22
_MOST_AGENTS_LISTED = 8
_MOST_VECTORS_TRIED = 1000


def checked_bids(bids: Bids, n_agents: int) -> tuple[float, ...]:
    """One valid bid for each agent, from a sequence or a dict keyed `agent_0`, `agent_1`, ..."""
    given: list[object]
    if isinstance(bids, Mapping):
        names = dict.fromkeys(f"agent_{agent}" for agent in range(n_agents))
        if strangers := [name for name in bids if name not in names]:
            raise InputError(f"a bid is for {strangers[0]!r}, not agent_0 to agent_{n_agents - 1}")
        given = [bids.get(name) for name in names]
    elif isinstance(bids, (str, bytes, set, frozenset)) or not np.iterable(bids):
        raise InputError(f"bids must be a sequence with a number for each agent, not {bids!r:.60}")
    else:
        given = list(bids)
    if len(given) != n_agents:
        missing = f"; the bid of agent {len(given)} is missing" if len(given) < n_agents else ""
        raise InputError(f"got {len(given)} bids for {n_agents} agents{missing}")
    for agent, bid in enumerate(given):
        if bid is None:
            raise InputError(f"agent {agent}: the bid is missing")
    return tuple(amount(bid, f"agent {agent}: the bid") for agent, bid in enumerate(given))


class BuiltInRule(ABC):
    """What `Mechanism` and `SampledMechanism` share. Only `instance` and `run` are for users."""

    epsilon: float | None = None

    def __init__(self, instance: Instance, terms: Terms) -> None:
        self._instance, self._terms = instance, terms

    @property
    def instance(self) -> Instance:
        """The problem. Its step costs are the true ones, and only the utilities depend on them."""
        return self._instance

    def run(self, bids: Bids | None = None) -> Outcome:
        """Choose a plan and the payments. Equal bids give equal outcomes.

        Args:
            bids: The step cost that each agent reports; by default the true ones.

        Raises:
            NoPlanError: Everybody must be served, and no plan does so.
            NotProvedError: The time limit ran out.
        """
        count = self.instance.n_agents
        offers = checked_bids(self.instance.step_costs.tolist() if bids is None else bids, count)
        routes, steps, payments = self._decide(np.array(offers), np.arange(count))
        served = tuple(None if k == OUT else k for k in steps.tolist())
        return Outcome(self.instance, offers, served, tuple(payments.tolist()), routes)

    def with_costs(self, step_costs: Iterable[float]) -> Self:
        """The same rule for agents with other true costs. It keeps the plans already found."""
        changed = copy.copy(self)
        changed._instance = self.instance.with_costs(step_costs)
        return changed

    def _settle(self, bids: np.ndarray, payers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steps and the payments of `payers` [e, n], for each row of valid `bids` [e, n]."""
        if (table := self._table()) is not None:
            return settle(self._terms, table.steps, bids, payers)[1:]
        _, steps, payments = zip(*(self._decide(row, payers) for row in bids), strict=True)
        return np.array(steps), np.array(payments)

    def _decide(
        self, bids: np.ndarray, payers: np.ndarray
    ) -> tuple[Routes, np.ndarray, np.ndarray]:
        table = self._table()
        assert table is not None
        chosen, steps, payments = settle(self._terms, table.steps, bids[None], payers)
        return table.routes[chosen.item()], steps[0], payments[0]

    def _stairs(self, bids: np.ndarray, agent: int) -> Stairs:
        """The steps of `agent` for all of its bids. There must be no envy limit."""
        table = self._table()
        assert table is not None
        return staircase(self._terms.ranking, table.steps, self._terms.values, bids, agent)

    @abstractmethod
    def _table(self) -> Table | None:
        """All the plans that can win, if they are few enough to list."""


def _check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")


class Mechanism(BuiltInRule):
    """Plans optimally for the bids, and charges for it.

    Args:
        instance: The problem, with the true step costs.
        payment: `myerson` is truthful and individually rational, and may leave agents out.
            `critical`, the payment of Anand, Ali and Banerjee, and `none` serve everybody and
            are neither.
        objective: `welfare`, `max_min`, `leximin` or `proportional`.
        epsilon: An envy limit, for `critical` and `none`. The critical bid is then searched for, in
            32 even steps down from the bid and by bisection to 1e-7 of it.
        time_limit: Seconds for all the solves of one `run`; None for no limit.
    """

    def __init__(
        self,
        instance: Instance,
        payment: str = "myerson",
        objective: str = "welfare",
        epsilon: float | None = None,
        *,
        time_limit: float | None = 60.0,
    ) -> None:
        _check_instance(instance)
        if payment not in PAYMENTS:
            raise InputError(f"unknown payment {payment!r}; use {', '.join(PAYMENTS)}")
        if objective not in OBJECTIVES:
            raise InputError(
                f"no mechanism takes the objective {objective!r}; use {', '.join(OBJECTIVES)}"
            )
        opt_out = payment == "myerson"
        if opt_out and epsilon is not None:
            raise InputError(
                "the payment 'myerson' cannot be combined with epsilon: under an envy limit a "
                "higher bid can mean more steps, so no payment is truthful"
            )
        self._task = task = Task.of(instance, objective, epsilon, opt_out)
        self.payment, self.objective, self.epsilon = payment, objective, task.epsilon
        self.time_limit = checked_limit(time_limit)
        ranking = Ranking(OBJECTIVES.index(objective), opt_out, task.values.max().item())
        # An agent that starts on its goal is served at any bid, and then the two formulas differ.
        clarke = (instance.starts != instance.goals) & (opt_out and objective == "welfare")
        super().__init__(instance, Terms(ranking, PAYMENTS.index(payment), task.values, clarke))
        self._listed: list[Table | None] = []

    def __repr__(self) -> str:
        options = f"payment={self.payment!r}, objective={self.objective!r}, epsilon={self.epsilon}"
        return f"Mechanism({self.instance!r}, {options})"

    def _table(self) -> Table | None:
        if not self._listed:
            self._listed.append(self._list_plans(Clock(self.time_limit)))
        if (table := self._listed[0]) is not None and len(table.steps) == 0:
            raise NoPlanError.of(self.instance, None)
        return table

    def _list_plans(self, clock: Clock) -> Table | None:
        """The Pareto frontier within the horizon, which holds an optimum for all bids."""
        instance = self.instance
        if self.time_limit == 0:
            raise NotProvedError
        if self.epsilon is not None or instance.n_agents > _MOST_AGENTS_LISTED:
            return None
        if (table := quick_frontier(instance)) is None:
            # A quarter of the time is enough to lose on a list that the auction can do without.
            found = ExactSolver(self._task.motion).frontier(
                _MOST_VECTORS_TRIED, Clock(clock.remaining / 4)
            )
            if found is None:
                return None
            table = Table(np.array(list(found), np.int64), list(found.values()))
        late = table.steps > instance.horizon
        if self._task.opt_out or not late.any():
            return Table(np.where(late, OUT, table.steps), table.routes)
        kept = np.flatnonzero(~late.any(axis=1))
        return Table(table.steps[kept], [table.routes[plan] for plan in kept.tolist()])

    def _decide(
        self, bids: np.ndarray, payers: np.ndarray
    ) -> tuple[Routes, np.ndarray, np.ndarray]:
        clock = Clock(self.time_limit)
        if self._table() is not None:
            return super()._decide(bids, payers)
        auction = Auction(self.instance, replace(self._task, costs=bids), self._terms, clock)
        payments = np.zeros(len(bids))
        payments[payers] = [auction.payment(agent) for agent in payers.tolist()]
        return auction.routes, auction.steps, payments

    def _stairs(self, bids: np.ndarray, agent: int) -> Stairs:
        clock = Clock(self.time_limit)
        if self._table() is not None:
            return super()._stairs(bids, agent)
        return Auction(self.instance, replace(self._task, costs=bids), self._terms, clock).stairs(
            agent
        )


class SampledMechanism(BuiltInRule):
    """VCG over plans that are fixed before the bids, for fleets too large to plan exactly.

    It chooses among `samples` prioritised plans, each with any agents left out. They are built from
    starts, goals and values alone, so it is truthful and individually rational, and never pays out.

    Args:
        instance: The problem, with the true step costs.
        samples: How many plans to build. The default falls from 32 to 4 as the fleet grows.
        seed: Seeds the orders of priority.
    """

    def __init__(self, instance: Instance, samples: int | None = None, seed: int = 0) -> None:
        _check_instance(instance)
        count, values = instance.n_agents, instance.values.copy()
        if samples is None:
            samples = min(max(_SAMPLED_ROUTES // count, _LEAST_SAMPLES), _MOST_SAMPLES)
        self.samples = whole_number(samples, "samples", 1, _MOST_SAMPLED_STEPS // count)
        self.seed = whole_number(seed, "the seed")
        ranking = Ranking(OBJECTIVES.index("welfare"), True, values.max().item())
        super().__init__(instance, Terms(ranking, MYERSON, values, np.ones(count, bool)))
        self._listed: list[Table] = []

    def __repr__(self) -> str:
        return f"SampledMechanism({self.instance!r}, samples={self.samples}, seed={self.seed})"

    @property
    def plans(self) -> tuple[Plan, ...]:
        """The plans that it chooses among, before any agent is left out for its bid."""
        return tuple(to_plan(self.instance.graph, routes) for routes in self._table().routes)

    def _table(self) -> Table:
        if not self._listed:
            from solvers.sampled import sample_plans

            # The sampler is not even shown the true costs.
            public = self.instance.with_costs([0.0] * self.instance.n_agents)
            plans = sample_plans(public, self.samples, self.seed)
            steps = np.array([steps_of(routes) for routes in plans])
            self._listed.append(Table(np.where(steps > public.horizon, OUT, steps), plans))
        return self._listed[0]
