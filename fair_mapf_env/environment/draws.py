"""Where each episode's instance comes from."""

from functools import cached_property

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.maps import MapLike, load_map
from fair_mapf_env.maps.sampling import draw_costs, draw_ends, draw_instance
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON

DEFAULT_MAP = "gen-random-5-5-20-s4"
DEFAULT_AGENTS = 4
RESAMPLE = ("agents", "costs", "nothing")


class Dice:
    """One seed's stream of episodes. Playing an episode does not change the ones after it."""

    def __init__(self, seed: int | None) -> None:
        sequence = np.random.SeedSequence(None if seed is None else whole_number(seed, "the seed"))
        self.rng = np.random.default_rng(sequence)
        self._luck = int(sequence.generate_state(1, np.uint64)[0])

    def next_luck(self) -> int:
        """The key of the next episode's delays."""
        self._luck = (self._luck + 1) % 2**64
        return self._luck


class Draws:
    """The checked options `map`, `n_agents`, `instance` and `resample`, and what they draw."""

    def __init__(
        self,
        map: MapLike | None,
        n_agents: int | None,
        instance: Instance | None,
        resample: str | None,
    ) -> None:
        if resample is None:
            resample = "agents" if instance is None else "nothing"
        if resample not in RESAMPLE:
            raise InputError(f"resample must be one of {', '.join(RESAMPLE)}, not {resample!r}")
        self.resample = resample
        if instance is None:
            if isinstance(map, Instance):
                raise InputError("map is an Instance; pass it as instance=")
            self.graph = load_map(DEFAULT_MAP if map is None else map)
            count = DEFAULT_AGENTS if n_agents is None else n_agents
            self.n_agents, self.horizon = whole_number(count, "n_agents", 1), DEFAULT_HORIZON
        else:
            if not isinstance(instance, Instance):
                raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
            if map is not None and load_map(map) != instance.graph:
                raise InputError("map differs from the instance's own; give only one of the two")
            if n_agents not in (None, instance.n_agents):
                raise InputError(
                    f"n_agents is {n_agents}, but the instance has {instance.n_agents}"
                )
            self.graph, self.n_agents = instance.graph, instance.n_agents
            self.horizon, self.base = instance.horizon, instance
        if instance is None or resample == "agents":
            # A map without room for the agents is refused now, not at the first reset.
            draw_ends(self.graph, self.n_agents, np.random.default_rng(0))

    @cached_property
    def base(self) -> Instance:
        """What is kept between episodes: the given instance, or else that of seed 0."""
        return draw_instance(self.graph, self.n_agents, np.random.default_rng(0))

    def draw(self, rng: np.random.Generator) -> Instance:
        """The next episode's instance."""
        if self.resample == "agents":
            return draw_instance(self.graph, self.n_agents, rng, self.horizon)
        if self.resample == "costs":
            costs = draw_costs(self.base.values, self.base.distances, rng)
            return self.base.with_costs(costs.tolist())
        return self.base
