"""Where each episode's agents come from, once its map is known."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.rulebook import Setting
from fair_mapf_env.errors import InputError, LimitError, shown, whole_number
from fair_mapf_env.formats.maps import MapLike, load_map
from fair_mapf_env.maps.crowded import CrowdedMap
from fair_mapf_env.maps.sampling import draw_costs, draw_ends, draw_values
from fair_mapf_env.maps.streams import Depots, check_rate, draw_depots, draw_trips
from fair_mapf_env.problem.agent import NO_DEADLINE
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance, drawn_instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import DEFAULT_RULES, require_garage, rules_named

DEFAULT_MAP = "gen-random-5-5-20-s4"
DEFAULT_AGENTS = 4
RESAMPLE = ("agents", "costs", "nothing")
SEEDS = 2**31
"""The seeds that are drawn for episodes are below this, so that any library takes them."""

DistanceFinder = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The distances [n] from integer starts to their goals."""


class LifelongGivenError(InputError):
    """A lifelong instance was given where each agent is to make one trip."""


class Dice:
    """One seed's stream of episodes. Playing an episode does not change the ones after it."""

    def __init__(self, seed: int | None) -> None:
        sequence = np.random.SeedSequence(None if seed is None else whole_number(seed, "the seed"))
        self.rng = np.random.default_rng(sequence)
        self.is_seeded = seed is not None
        self._luck = int(sequence.generate_state(1, np.uint64)[0])
        self._sequence, self._first_seed = sequence, None if seed is None else int(seed)

    @cached_property
    def spare(self) -> np.random.Generator:
        """A generator for others to draw from, which changes no episode."""
        return np.random.default_rng(self._sequence.spawn(1)[0])

    def next_seed(self) -> int:
        """The seed that picks the next episode's map: first the stream's own, then drawn ones."""
        seed, self._first_seed = self._first_seed, None
        return int(self.rng.integers(SEEDS)) if seed is None else seed

    def next_luck(self) -> int:
        """The key of the next episode's delays."""
        self._luck = (self._luck + 1) % 2**64
        return self._luck


class DrawnAgents(NamedTuple):
    """An episode's agents as arrays [n]: an `Instance` costs more to make than many steps."""

    starts: np.ndarray
    goals: np.ndarray
    values: np.ndarray
    step_costs: np.ndarray
    releases: np.ndarray
    deadlines: np.ndarray
    distances: np.ndarray | None = None  # Only where they were needed for the draw.


class Draws:
    """The checked options that say which agents are drawn on one map, or from one instance.

    Attributes:
        graph, n_agents, horizon, rules, reserved: What all its episodes share.
    """

    def __init__(
        self,
        map: MapLike | None,
        n_agents: int | None,
        instance: Instance | None,
        resample: str | None,
        rules: str | None = None,
        rate: float | None = None,
        depots: Depots = None,
    ) -> None:
        if resample is None:
            resample = "agents" if instance is None else "nothing"
        if not isinstance(resample, str) or resample not in RESAMPLE:
            raise InputError(
                f"resample must be one of {', '.join(RESAMPLE)}, not {shown(resample)}"
            )
        self.resample = resample
        self.reserved: tuple[Path, ...] = ()
        self._given = None if instance is None else _checked(instance, map, n_agents, rules)
        if self._given is None:
            if isinstance(map, (Instance, LifelongInstance)):
                raise InputError("map is an Instance; pass it as instance=")
            self.graph = load_map(DEFAULT_MAP if map is None else map)
            count = usual_agents(self.graph) if n_agents is None else n_agents
            self.n_agents = whole_number(count, "n_agents", 1, MAX_AGENTS)
            self.horizon, self.rules = DEFAULT_HORIZON, DEFAULT_RULES if rules is None else rules
            rules_named(self.rules)
        else:
            given = self._given
            self.graph, self.n_agents, self.horizon = given.graph, given.n_agents, given.horizon
            self.rules, self.reserved = given.rules, given.reserved
        self._set_stream(rate, depots)
        if instance is None or resample == "agents":
            # A map without room for the agents is refused now, not at the first reset.
            self._ends(np.random.default_rng(0))

    def _set_stream(self, rate: float | None, depots: Depots) -> None:
        self._rate = rate
        self._depots = None
        if rate is None:
            if depots is not None:
                raise InputError("depots are where a stream's trips start; give its rate too")
            return
        if self._given is not None:
            raise InputError("rate draws the agents of a stream; give a map, not an instance")
        check_rate(rate)
        require_garage(self.rules, "a stream")
        if 2 * self.n_agents / rate > self.horizon:
            raise LimitError(
                f"at a rate of {rate:g}, {self.n_agents:,} agents would take more than half the "
                f"horizon of {self.horizon:,} steps to come; raise the rate"
            )
        if depots is not None:
            # Like the map, the depots are the same in every episode.
            self._depots = draw_depots(self.graph, depots, np.random.default_rng(0))

    @property
    def setting(self) -> Setting:
        return Setting(self.graph, self.horizon, self.rules, self.reserved)

    @cached_property
    def base(self) -> Instance:
        """What is kept between episodes: the given instance, or else that of seed 0."""
        if self._given is not None:
            return self._given
        return self._assemble(self._fresh(np.random.default_rng(0), self.graph.distances_between))

    def draw(self, rng: np.random.Generator) -> Instance:
        """The next episode's instance."""
        return self.instance_of(self.draw_agents(rng, self.graph.distances_between))

    def draw_agents(self, rng: np.random.Generator, measure: DistanceFinder) -> DrawnAgents:
        """The next episode's agents."""
        if self.resample == "agents":
            return self._fresh(rng, measure)
        base = self.base
        kept = DrawnAgents(
            base.starts, base.goals, base.values, base.step_costs, base.releases, base.deadlines
        )
        if self.resample == "nothing":
            return kept
        return kept._replace(step_costs=draw_costs(base.values, base.distances, rng))

    def instance_of(self, drawn: DrawnAgents) -> Instance:
        """The instance of agents that `draw_agents` gave."""
        if self.resample == "agents":
            return self._assemble(drawn)
        if self.resample == "costs":
            return self.base.with_costs(drawn.step_costs.tolist())
        return self.base

    def _ends(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        is_stream = self._rate is not None or (self._given and self._given.releases.any())
        if is_stream:
            return draw_trips(self.graph, self.n_agents, rng, self._depots)
        return draw_ends(self.graph, self.n_agents, rng)

    def _fresh(self, rng: np.random.Generator, measure: DistanceFinder) -> DrawnAgents:
        starts, goals = self._ends(rng)
        values, distances = draw_values(self.n_agents, rng), measure(starts, goals)
        costs = draw_costs(values, distances, rng)
        releases = np.zeros(self.n_agents, np.int64)
        deadlines = np.full(self.n_agents, self.horizon)
        if self._rate is not None:
            gaps = rng.exponential(1 / self._rate, self.n_agents)
            releases = np.cumsum(gaps).astype(np.int64)
        elif self._given is not None:
            # A deadline leaves the new trip as much time to spare as it left the old one.
            releases, old = self._given.releases, self._given.deadlines
            if (has_deadline := old < self.horizon).any():
                moved = np.clip(old + distances - self._given.distances, 0, self.horizon)
                deadlines[has_deadline] = moved[has_deadline]
        return DrawnAgents(starts, goals, values, costs, releases, deadlines, distances)

    def _assemble(self, drawn: DrawnAgents) -> Instance:
        assert drawn.distances is not None
        deadlines = np.where(drawn.deadlines < self.horizon, drawn.deadlines, NO_DEADLINE)
        return drawn_instance(
            (drawn.starts, drawn.goals, drawn.values, drawn.step_costs, drawn.releases, deadlines),
            drawn.distances,
            **self.setting._asdict(),
        )


def usual_agents(graph: Graph) -> int:
    """How many agents are drawn where no number is given."""
    return graph.crowd if isinstance(graph, CrowdedMap) else DEFAULT_AGENTS


def _checked(
    instance: Instance, map: MapLike | None, n_agents: int | None, rules: str | None
) -> Instance:
    """`instance` under `rules`, if it agrees with the other options."""
    if isinstance(instance, LifelongInstance):
        raise LifelongGivenError("instance is a LifelongInstance; play it in lifelong_env()")
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
    check_agrees(instance, map, n_agents)
    if rules is None or rules_named(rules) == rules_named(instance.rules):
        return instance
    return instance.replace(rules=rules)


def check_agrees(
    instance: Instance | LifelongInstance, map: MapLike | None, n_agents: int | None
) -> None:
    """Refuse a map or a number of agents that is not that of `instance`."""
    if map is not None and load_map(map) != instance.graph:
        raise InputError("map differs from the instance's own; give only one of the two")
    if (
        n_agents is not None
        and whole_number(n_agents, "n_agents", 1, MAX_AGENTS) != instance.n_agents
    ):
        raise InputError(f"n_agents is {n_agents}, but the instance has {instance.n_agents}")
