"""What a search is asked, in integer vertices and arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, non_negative, true_or_false
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.rules import require_garage
from fair_mapf_env.problem.tolerance import net
from fair_mapf_env.support.jit import kernel
from solvers.model.motion import Motion
from solvers.objectives import Objective, get_objective
from solvers.objectives.welfare import Welfare

_VALUE, _COST, _ORIGIN, _DEADLINE, _IS_OPTIONAL = range(5)
_LEAST_POSITIVE = 5e-324


@dataclass(frozen=True, eq=False)
class Query:
    """One optimisation over the plans that `motion` allows. Each array is [n].

    An agent that arrives at time k scores `value - cost * (k - origin)`, and the objective ranks
    the scores. Welfare, delay and plain steps are three ways to fill that in, and the searches
    call them all welfare. Use `dataclasses.replace` for other bids or another motion.

    Attributes:
        epsilon: The envy limit, or None. It cannot be combined with optional agents.
        optional: Who may be left out, with a score of 0. Such an agent is never served at a loss.
        weights: Scale each score before the objective sees it, but not in the envy limit. They
            suit only objectives that do not put the floor first.
    """

    motion: Motion
    objective: Objective
    epsilon: float | None
    optional: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    origins: np.ndarray
    weights: np.ndarray | None = None

    @staticmethod
    def of(
        instance: Instance,
        objective: str | Objective = "welfare",
        epsilon: float | None = None,
        opt_out: bool = False,
    ) -> "Query":
        """Check a user's options, and score the agents as the objective asks."""
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        objective, motion = get_objective(objective), Motion.of(instance)
        opt_out = true_or_false(opt_out, "opt_out")
        for option, given in (("epsilon", epsilon is not None), ("opt_out", opt_out)):
            if given and objective.score != "welfare":
                raise InputError(
                    f"the objective {objective.name!r} ignores values and costs, so it takes no "
                    f"{option}; to limit delays, use with_delay_limit or deadlines"
                )
            if given:
                require_garage(instance.rules, option)
        if epsilon is not None:
            epsilon = non_negative(epsilon, "epsilon")
            if opt_out:
                raise InputError("opt_out cannot be combined with epsilon")
        count, origins = instance.n_agents, instance.releases.copy()
        values, costs = instance.values.copy(), instance.step_costs.copy()
        if objective.score != "welfare":
            values[:], costs[:] = 0.0, 1.0
            origins[:] = {"delay": motion.soonest, "steps": 0}.get(objective.score, origins)
        optional = np.full(count, opt_out)
        return Query(motion, objective, epsilon, optional, values, costs, origins)

    @cached_property
    def opt_out(self) -> bool:
        """Whether any agent may be left out."""
        return bool(np.count_nonzero(self.optional))

    @property
    def has_floor(self) -> bool:
        """Whether the least welfare matters, to the envy limit or to the objective."""
        return self.epsilon is not None or self.objective.floor_first

    @property
    def is_plain_sum(self) -> bool:
        """Whether nothing matters but the sum of the scores."""
        return isinstance(self.objective, Welfare) and not self.has_floor

    @cached_property
    def sizes(self) -> np.ndarray:
        """The figures [n] that the `scores` come from, which tell how much of one is rounding."""
        return self.values if self.weights is None else self.values * self.weights

    @cached_property
    def _facts(self) -> np.ndarray:
        """A row for each agent, as the kernels below read it."""
        columns = self.values, self.costs, self.origins, self.motion.deadlines, self.optional
        return np.array(columns, float, order="F").T

    @cached_property
    def latest(self) -> np.ndarray:
        """The last time [n] at which each agent may arrive; before `soonest` if there is none.

        That is its deadline, and for an optional agent no later than its welfare is positive.
        """
        return _latest(self._facts)

    def welfare(self, steps: np.ndarray, agents: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The welfare of `agents` (default: all) at `steps`. Past its latest, an agent is out."""
        return _welfare(self._facts[agents], np.array(steps, float))

    def scores(self, steps: np.ndarray, agents: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The welfare as the objective sees it."""
        welfare = self.welfare(steps, agents)
        return welfare if self.weights is None else welfare * self.weights[agents]


@kernel
def _latest(facts: np.ndarray) -> np.ndarray:
    latest = np.empty(len(facts), np.int64)
    for agent in range(len(facts)):
        value, cost, origin = facts[agent, _VALUE], facts[agent, _COST], facts[agent, _ORIGIN]
        steps = int(facts[agent, _DEADLINE] - origin)
        if facts[agent, _IS_OPTIONAL]:
            steps = int(min(value / max(cost, _LEAST_POSITIVE), steps))
            steps -= int(net(value, cost, steps) <= 0)
        latest[agent] = int(origin) + steps
    return latest


@kernel
def _welfare(facts: np.ndarray, times: np.ndarray) -> np.ndarray:
    welfare = np.empty(len(facts))
    for agent in range(len(facts)):
        own, time = facts[agent], times[agent]
        served = net(own[_VALUE], own[_COST], time - own[_ORIGIN])
        is_out = own[_IS_OPTIONAL] and (served <= 0 or time > own[_DEADLINE])
        welfare[agent] = 0.0 if is_out else served
    return welfare


@dataclass(slots=True, eq=False)
class Rank:
    """Sorts score vectors with the best sum of terms first, and equal ones by `order`."""

    objective: Objective
    scores: np.ndarray
    sizes: np.ndarray
    order: int = 0

    def __lt__(self, other: "Rank") -> bool:
        lead = self.objective.compare_sums(self.scores, other.scores, self.sizes)
        return lead > 0 if lead else self.order < other.order
