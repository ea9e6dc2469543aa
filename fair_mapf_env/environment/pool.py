"""The maps or instances among which an environment draws one for each episode."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from fair_mapf_env.environment.draws import SEEDS, Draws, usual_agents
from fair_mapf_env.errors import InputError, listed, shown, whole_number
from fair_mapf_env.formats.maps import MapLike, load_maps
from fair_mapf_env.maps.streams import Depots
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_VERTICES

Problem = Instance | LifelongInstance
Maker = Callable[[int], Problem | MapLike]
Maps = MapLike | Sequence[MapLike] | Maker | None
Instances = Problem | Sequence[Problem] | Maker | None

_MOST_LISTED = 1_000_000
_SEEDS_TRIED = 32


class Pool:
    """The checked options that say which problems an environment poses.

    Attributes:
        members: The draws on each listed map or instance; for a function, on that of seed 0.
        n_agents, n_actions: What all episodes share, as the spaces depend on them.
        is_single: Whether there is only one map or instance to draw.
    """

    _draws: Callable[..., Any]
    members: list[Draws]

    def __init__(
        self,
        map: Maps,
        n_agents: int | None,
        instance: Instances,
        resample: str | None,
        rules: str | None = None,
        rate: float | None = None,
        depots: Depots = None,
        max_degree: int | None = None,
    ) -> None:
        # Each map reads the depots again.
        depots = listed(depots, "depots", MAX_AGENTS) if isinstance(depots, Iterator) else depots
        self._draws = partial(Draws, resample=resample, rules=rules, rate=rate, depots=depots)
        self._rules = rules
        self._fill(map, n_agents, instance, max_degree)

    def _fill(
        self, map: Maps, n_agents: int | None, instance: Instances, max_degree: int | None
    ) -> None:
        self._maker: Any = None
        if callable(map) or callable(instance):
            if map is not None and instance is not None:
                raise InputError("a function takes the place of map and instance; give only it")
            # Unlike pickle, cloudpickle can send a lambda to a worker.
            self._maker = CloudpickleWrapper(instance or map)  # type: ignore[arg-type]
            self.members = [self._made(0, n_agents)]
        else:
            self.members = self._listed(map, n_agents, instance)
        first = self.members[0]
        self.n_agents, self.resample = first.n_agents, first.resample
        self.is_single = self._maker is None and len(self.members) == 1
        self.n_actions = 1 + self._degree(max_degree)
        for number, member in enumerate(self.members):
            with _about(f"map {number}" * (not self.is_single)):
                self._check_spaces(member)

    def _listed(self, map: Any, n_agents: int | None, instance: Any) -> list[Draws]:
        if instance is not None:
            if _is_list(map):
                raise InputError("an instance has its own map; give only one of map and instance")
            name, entries = "instance", _entries(instance, "instance")
            draws = partial(self._draws, map, n_agents)
        elif map is None or isinstance(map, Problem):
            return [self._draws(map, n_agents, None)]
        else:
            name, entries = "map", []
            for number, entry in enumerate(_entries(map, "map")):
                with _about(f"map {number}" * _is_list(map)):
                    if isinstance(entry, Problem):
                        raise InputError("it is an Instance; pass the list as instance=")
                    entries += load_maps(entry)
            count = min(usual_agents(graph) for graph in entries) if n_agents is None else n_agents
            draws = partial(self._draws, n_agents=count, instance=None)
        members = []
        for number, entry in enumerate(entries):
            with _about(f"{name} {number}" * (len(entries) > 1)):
                if entry is None:
                    raise InputError("instance must be an Instance, not None")
                members.append(draws(entry))
        return members

    def _made(self, seed: int, n_agents: int | None) -> Draws:
        made = self._maker.fn(seed)
        with _about(f"what the function gave for seed {seed}"):
            if isinstance(made, Problem):
                return self._draws(None, n_agents, made)
            if made is None:
                raise InputError("it is None; return an Instance or a map")
            return self._draws(made, n_agents, None)

    def _degree(self, max_degree: int | None) -> int:
        """How many moves the action space has."""
        if isinstance(self.members[0].graph, Grid):
            if max_degree is not None:
                raise InputError("max_degree is for general graphs; a grid always has four moves")
            return len(MOVES)
        if max_degree is not None:
            return whole_number(max_degree, "max_degree", 1, MAX_VERTICES)
        tried = range(1, _SEEDS_TRIED) if self._maker else ()
        samples = [*self.members, *(self._made(seed, self.n_agents) for seed in tried)]
        # Even a graph without edges needs an action that enters.
        return max(1, *(_largest_degree(draws.graph) for draws in samples))

    def _check_spaces(self, draws: Draws) -> None:
        if draws.n_agents != self.n_agents:
            raise InputError(
                f"it has {draws.n_agents} agents, but every episode of this environment has "
                f"{self.n_agents}; make an environment for each number of agents"
            )
        is_grid = isinstance(draws.graph, Grid)
        if is_grid != isinstance(self.members[0].graph, Grid):
            is_two_way = draws.graph.is_two_way and self.members[0].graph.is_two_way
            raise InputError(
                f"{draws.graph!r} cannot share an observation space with "
                f"{self.members[0].graph!r}; use only grids or only general graphs"
                + ", such as Graph.from_edges(grid.edges)"
                * is_two_way
            )
        if not is_grid and (degree := _largest_degree(draws.graph)) >= self.n_actions:
            raise InputError(
                f"it has a vertex with {degree} neighbours, but the environment has actions for "
                f"{self.n_actions - 1}; make it with max_degree={degree} or more"
            )

    def pick(self, seed: int) -> Draws:
        """The draws of the episode that has this `seed`."""
        if self._maker is None:
            # A hash of the seed, so that the choice has nothing in common with the agents drawn.
            mixed = np.random.SeedSequence(seed, spawn_key=(2,)).generate_state(1, np.uint64)
            return self.members[mixed.item() % len(self.members)]
        draws = self._made(seed, self.n_agents)
        with _about(f"what the function gave for seed {seed}"):
            self._check_spaces(draws)
        return draws

    def pick_with(self, rng: np.random.Generator) -> Draws:
        """The draws of the next episode. With a single map it takes nothing from `rng`."""
        return self.members[0] if self.is_single else self.pick(int(rng.integers(SEEDS)))

    def asked_for(self, options: Any, n_episodes: int = 1) -> list[Draws | None]:
        """What the `options` of a reset pose in each episode; None where it is to be drawn.

        Other keys than "instance" are for wrappers, as PettingZoo's own tests require.
        """
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"options must be like {{'instance': instance}}, not {shown(options)}")
        asked: Any = None if options is None else options.get("instance")
        if not _is_list(asked):
            return [self._given(asked, "options['instance']")] * n_episodes
        if len(asked) != n_episodes:
            raise InputError(
                f"options['instance'] lists {len(asked)} instances, but the reset begins "
                f"{n_episodes}; give one Instance, or one for each episode"
            )
        return [self._given(one, f"options['instance'][{e}]") for e, one in enumerate(asked)]

    def _given(self, instance: Any, place: str) -> Draws | None:
        if instance is None:
            return None
        with _about(place):
            draws = self._as_it_is(instance)
            self._check_spaces(draws)
        return draws

    def _as_it_is(self, instance: Any) -> Draws:
        return Draws(None, None, instance, "nothing", self._rules)


def _is_list(value: object) -> bool:
    is_array = isinstance(value, np.ndarray) and value.ndim == 1
    return is_array or (isinstance(value, Sequence) and not isinstance(value, (str, bytes)))


def _entries(value: Any, name: str) -> Sequence[Any]:
    entries = listed(value, name, _MOST_LISTED) if _is_list(value) else [value]
    if not entries:
        raise InputError(f"{name} is an empty list; give at least one")
    return entries


def _largest_degree(graph: Graph) -> int:
    return int(np.diff(graph.adjacency.offsets).max())


@contextmanager
def _about(place: str) -> Iterator[None]:
    """Begin the message of an `InputError` with `place`, if there is one."""
    try:
        yield
    except InputError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise
