"""The validated problem that agents pose on a graph."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, PlanError, check_function, listed, shown, whole_number
from fair_mapf_env.problem.agent import NO_DEADLINE, Agent, amount, checked, moment
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.handover import save, show
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS, MAX_HORIZON, MAX_RESERVED
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.rules import DEFAULT_RULES, RULES, require_garage, rules_named
from fair_mapf_env.problem.tolerance import net
from fair_mapf_env.problem.traffic import traffic_violations
from fair_mapf_env.support import quick_start
from fair_mapf_env.support.atomic import FilePath

# The fields of `Agent`, as an instance holds them.
_COLUMNS = {
    "starts": np.int32,
    "goals": np.int32,
    "values": np.float64,
    "step_costs": np.float64,
    "releases": np.int64,
    "_own_deadlines": np.int64,
}


def _frozen(items: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(items, dtype)
    array.setflags(write=False)
    return array


def _columns(facts: Iterable[object]) -> dict[str, np.ndarray]:
    named = zip(_COLUMNS.items(), facts, strict=True)
    return {name: _frozen(column, dtype) for (name, dtype), column in named}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """Agents on a graph, none of which may arrive after `horizon`. Immutable and validated.

    `rules` says how agents come and go: `garage`, `vanish` or `classic`. `reserved` paths are
    other traffic, fixed beforehand, that a plan must avoid.

    `starts`, `goals` (integer vertices), `values`, `step_costs`, `releases`, `deadlines` and
    `distances` hold the agents' facts as read-only arrays with an entry for each.
    """

    graph: Graph
    horizon: int
    rules: str
    reserved: tuple[Path, ...]
    starts: np.ndarray
    goals: np.ndarray
    values: np.ndarray
    releases: np.ndarray
    _own_deadlines: np.ndarray
    # Where the step costs are to come from, if there are none yet.
    _costs_by_distance: Callable[[np.ndarray], Iterable[float]] | None = None

    def __init__(
        self,
        graph: Graph,
        agents: Iterable[Agent],
        horizon: int = DEFAULT_HORIZON,
        rules: str = DEFAULT_RULES,
        reserved: Iterable[Path] = (),
    ) -> None:
        if not isinstance(graph, Graph):
            raise InputError(f"expected a Grid or a Graph, not {type(graph).__name__}")
        rules_named(rules)
        given = listed(agents, "agents", MAX_AGENTS)
        whole_number(len(given), "the number of agents", 1, MAX_AGENTS)
        quick_start.expect(len(given))
        rows = [checked(graph, agent, f"agent {number}") for number, agent in enumerate(given)]
        vars(self).update(
            _columns(zip(*rows, strict=True)),
            graph=graph,
            horizon=moment(horizon, "the horizon"),
            rules=rules,
            reserved=_checked_traffic(graph, reserved, rules),
        )
        self._check_rules()

    def _check_rules(self) -> None:
        if not self.has_garage:
            if len(late := np.flatnonzero(self.releases)):
                require_garage(self.rules, f"agent {late[0]}: a release after time 0")
            self._refuse_shared("start", self.starts, "both would stand on it at time 0")
        if self.parks:
            self._refuse_shared("goal", self.goals, "the first to arrive would stay on it")

    def _refuse_shared(self, end: str, vertices: np.ndarray, reason: str) -> None:
        first_at: dict[int, int] = {}
        for number, vertex in enumerate(vertices.tolist()):
            if (other := first_at.setdefault(vertex, number)) != number:
                raise InputError(
                    f"agent {other} and agent {number} share the {end} "
                    f"{getattr(self.agents[number], end)!r}, which the {self.rules} rules forbid: "
                    f"{reason}. The garage rules allow it"
                )

    @cached_property
    def agents(self) -> tuple[Agent, ...]:
        ends = self.graph.labels(self.starts), self.graph.labels(self.goals)
        facts = self.values.tolist(), self.step_costs.tolist(), self.releases.tolist()
        deadlines = [None if time == NO_DEADLINE else time for time in self._own_deadlines.tolist()]
        return tuple(map(Agent, *ends, *facts, deadlines))

    @property
    def n_agents(self) -> int:
        return len(self.starts)

    @property
    def has_garage(self) -> bool:
        """Whether agents begin off the map, rather than on their starts at time 0."""
        return RULES[self.rules].has_garage

    @property
    def parks(self) -> bool:
        """Whether agents stay on their goals for ever, rather than leave the map."""
        return RULES[self.rules].parks

    @cached_property
    def step_costs(self) -> np.ndarray:
        assert self._costs_by_distance is not None
        return self.with_costs(self._costs_by_distance(self.distances)).step_costs

    @cached_property
    def deadlines(self) -> np.ndarray:
        """The last time at which each agent may arrive: its deadline, or the horizon if sooner."""
        return _frozen(np.minimum(self._own_deadlines, self.horizon), np.int64)

    @cached_property
    def distances(self) -> np.ndarray:
        """The steps that each agent takes when nobody is in its way."""
        return _frozen(self.graph.distances_between(self.starts, self.goals), np.int64)

    def _arguments(self) -> dict[str, Any]:
        names = ("graph", "agents", "horizon", "rules", "reserved")
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes: Any) -> "Instance":
        """This instance with other `agents`, `horizon`, `rules`, `reserved` or `graph`."""
        arguments = self._arguments()
        if unknown := [name for name in changes if name not in arguments]:
            raise InputError(f"an instance has no {unknown[0]!r}; use {', '.join(arguments)}")
        changed = Instance(**arguments | changes)
        if "distances" in vars(self) and changes.keys().isdisjoint(("graph", "agents")):
            vars(changed)["distances"] = self.distances
        return changed

    def with_costs(self, step_costs: Iterable[float]) -> "Instance":
        """The same geometry and values with other step costs, such as bids."""
        if isinstance(step_costs, (Mapping, Set)):
            raise InputError(f"step_costs must be in the agents' order, not {shown(step_costs)}")
        given = listed(step_costs, "step_costs", MAX_AGENTS)
        costs = [amount(cost, f"agent {i}: step cost") for i, cost in enumerate(given)]
        if len(costs) != self.n_agents:
            raise InputError(f"got {len(costs)} step costs for {self.n_agents} agents")
        return self._but(step_costs=_frozen(costs, np.float64), _costs_by_distance=None)

    def with_costs_by_distance(self, costs: Callable[[np.ndarray], Iterable[float]]) -> "Instance":
        """Like `with_costs(costs(self.distances))`, but no search runs until a cost is read."""
        check_function(costs, "costs")
        changed = self._but(_costs_by_distance=costs)
        vars(changed).pop("step_costs", None)
        return changed

    def with_delay_limit(self, limit: int) -> "Instance":
        """The same, but nobody may arrive more than `limit` steps later than it could alone.

        Each deadline becomes `release + distance + limit`, unless it is sooner already.
        """
        limit = moment(limit, "the delay limit")
        latest = np.minimum(self.releases + self.distances + limit, MAX_HORIZON)
        return self._but(_own_deadlines=_frozen(np.minimum(self._own_deadlines, latest), np.int64))

    def _but(self, **checked_facts: object) -> "Instance":
        """A copy that shares all else, so that nothing is validated or searched again."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **checked_facts)
        for derived in ("agents", "deadlines"):
            vars(changed).pop(derived, None)
        return changed

    def paths_of(self, plan: Plan) -> tuple[Path | None, ...]:
        """The paths of `plan`, which must have one (or None) for each agent."""
        if not isinstance(plan, Plan):
            raise PlanError(f"expected a Plan, not {type(plan).__name__}")
        if len(plan.paths) != self.n_agents:
            raise PlanError(f"the plan has {len(plan.paths)} paths for {self.n_agents} agents")
        return plan.paths

    def welfare(self, plan: Plan) -> tuple[float, ...]:
        """Each agent's value less the cost of its steps since its release; 0 if it is left out."""
        facts = self.values.tolist(), self.step_costs.tolist(), self.releases.tolist()
        return tuple(
            0.0 if path is None else net(value, cost, path.steps - release)
            for path, value, cost, release in zip(self.paths_of(plan), *facts, strict=True)
        )

    def delays(self, plan: Plan) -> tuple[int | None, ...]:
        """How much later each agent arrives than it could alone; None if it is left out."""
        soonest = (self.releases + self.distances).tolist()
        return tuple(
            None if path is None else path.steps - time
            for path, time in zip(self.paths_of(plan), soonest, strict=True)
        )

    def sum_of_costs(self, plan: Plan) -> int:
        """The time from release to arrival, summed over the agents that are served."""
        trips = zip(self.paths_of(plan), self.releases.tolist(), strict=True)
        return sum(path.steps - release for path, release in trips if path is not None)

    def save(self, path: FilePath, format: str | None = None, map_name: str | None = None) -> None:
        """Write the instance, replacing `path` atomically.

        Args:
            path: The file to write.
            format: `json` (ours), or for a grid `map`, `scen`, `csv` or `libmrp`. The default
                follows the suffix, and is `json` for any other. An `ExportWarning` says so if
                a fact such as the values, the deadlines or the rules is lost.
            map_name: The map file that a scenario names; by default its own name with `.map`.
        """
        save(self, path, format, map_name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(tuple(self._arguments().values()))

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        facts = [repr(self.graph), f"{self.n_agents} agents", f"horizon={self.horizon}"]
        facts += [f"rules={self.rules!r}"] * (self.rules != DEFAULT_RULES)
        facts += [f"{len(self.reserved)} reserved paths"] * bool(self.reserved)
        return f"Instance({', '.join(facts)})"


def drawn_instance(
    columns: Iterable[np.ndarray], distances: np.ndarray, **setting: object
) -> Instance:
    """The instance of agents that were drawn to fit, so that nothing is checked or searched.

    `columns` are the fields of `Agent`, as `checked` gives them. `setting` is the `graph`,
    `horizon`, `rules` and `reserved` paths, which must have been checked.
    """
    instance = object.__new__(Instance)
    vars(instance).update(_columns(columns), distances=_frozen(distances, np.int64), **setting)
    return instance


def _checked_traffic(graph: Graph, reserved: Iterable[Path], rules: str) -> tuple[Path, ...]:
    paths = listed(reserved, "reserved", MAX_RESERVED)
    for number, path in enumerate(paths):
        if not isinstance(path, Path):
            raise InputError(f"reserved path {number}: expected a Path, not {shown(path)}")
        require_garage(rules, "reserved traffic")
        moment(path.steps, f"reserved path {number}: its last time")
    for violation in traffic_violations(graph, (), paths, parks=False):
        raise InputError(str(violation))
    return paths
