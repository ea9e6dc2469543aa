"""Where each working day comes from."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from fair_mapf_env.environment.draws import DEFAULT_MAP, check_agrees, usual_agents
from fair_mapf_env.environment.pool import Instances, Maps, Pool
from fair_mapf_env.environment.rulebook import Setting
from fair_mapf_env.errors import InputError, check_type, listed, shown, whole_number
from fair_mapf_env.formats.maps import MapLike, load_map
from fair_mapf_env.maps.workloads import Sites, draw_lifelong
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import DEFAULT_DURATION, LifelongInstance
from fair_mapf_env.problem.limits import MAX_SITES


class LifelongDraws:
    """Like `Draws`, for the days on one map or of one instance. `sites` are for drawn tasks.

    Attributes:
        base: The given instance, or else that of seed 0.
    """

    def __init__(
        self,
        map: MapLike | None,
        n_agents: int | None,
        instance: LifelongInstance | None,
        resample: str | None = None,
        duration: int | None = None,
        **sites: Any,
    ) -> None:
        choices = ("agents", "nothing") if instance is None else ("nothing",)
        self.resample = choices[0] if resample is None else resample
        if not isinstance(self.resample, str) or self.resample not in choices:
            raise InputError(f"resample must be {' or '.join(choices)} here, not {shown(resample)}")
        self._sites = {name: option for name, option in sites.items() if option is not None}
        if instance is None:
            if isinstance(map, (Instance, LifelongInstance)):
                raise InputError("map is an instance; pass it as instance=")
            graph = load_map(DEFAULT_MAP if map is None else map)
            count = usual_agents(graph) if n_agents is None else n_agents
            steps = DEFAULT_DURATION if duration is None else duration
            instance = draw_lifelong(graph, count, steps, np.random.default_rng(0), **self._sites)
        else:
            check_type(instance, LifelongInstance, "instance", "a LifelongInstance")
            check_agrees(instance, map, n_agents)
            for name in self._sites:
                raise InputError(f"{name} is for tasks that are drawn; give a map, not an instance")
            if duration is not None and whole_number(duration, "duration") != instance.duration:
                raise InputError(
                    f"duration is {duration}, but the instance's is {instance.duration}; "
                    "max_cycles ends its day sooner"
                )
        self.base, self.graph, self.n_agents = instance, instance.graph, instance.n_agents

    @cached_property
    def setting(self) -> Setting:
        # Agents move as under the classic rules: they begin on the map, and never leave it.
        return Setting(self.graph, self.base.duration, "classic", ())

    def draw(self, rng: np.random.Generator) -> LifelongInstance:
        """The next episode's instance."""
        if self.resample == "nothing":
            return self.base
        return draw_lifelong(self.graph, self.n_agents, self.base.duration, rng, **self._sites)

    def instance_of(self, drawn: LifelongInstance) -> LifelongInstance:
        return drawn


class LifelongPool(Pool):
    """The checked options that say which days an environment poses."""

    def __init__(
        self,
        map: Maps,
        n_agents: int | None,
        instance: Instances,
        resample: str | None,
        max_degree: int | None,
        duration: int | None,
        stations: Sites,
        shelves: Sites,
        dwell: int | None,
    ) -> None:
        # Each day reads the sites again.
        sites: dict[str, Any] = {
            name: listed(given, name, MAX_SITES) if isinstance(given, Iterator) else given
            for name, given in (("stations", stations), ("shelves", shelves))
        }
        self._draws = partial(
            LifelongDraws, resample=resample, duration=duration, dwell=dwell, **sites
        )
        self._fill(map, n_agents, instance, max_degree)

    def _as_it_is(self, instance: Any) -> Any:
        return LifelongDraws(None, None, instance)
