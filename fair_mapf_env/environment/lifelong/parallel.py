"""The PettingZoo parallel environment of a working day."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.lifelong.pool import LifelongPool
from fair_mapf_env.environment.lifelong.simulator import LifelongSimulator
from fair_mapf_env.environment.parallel import FairMapfEnv
from fair_mapf_env.environment.pool import Instances, Maps
from fair_mapf_env.environment.reports import BlankInfos, Step, blank_infos
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS
from fair_mapf_env.errors import InputError
from fair_mapf_env.maps.workloads import Sites
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.lifelong import LifelongInstance, Situation
from fair_mapf_env.problem.lifelong_run import LifelongRun


class LifelongEnv(FairMapfEnv):
    """Agents stay on the map and take task after task, until all are truncated together.

    Each step costs an agent the step cost of its present task, and finishing that pays its value.
    Actions, observations and the options that are not listed are those of `parallel_env`.

    Args:
        instance: A `LifelongInstance`, in place of the options that draw one; or a list or
            function of them.
        duration: The steps of a day that is drawn; 500 by default.
        stations, shelves, dwell: As for `random_lifelong`.
        resample: "agents" draws a new day at each reset, and "nothing" keeps one.
        max_cycles: Ends a day before its duration.
    """

    metadata: dict[str, Any] = FairMapfEnv.metadata | {"name": "fair_mapf_lifelong_v0"}
    is_lifelong = True
    simulator: LifelongSimulator
    instance: LifelongInstance  # type: ignore[assignment]

    def __init__(
        self,
        map: Maps = None,
        n_agents: int | None = None,
        instance: Instances = None,
        duration: int | None = None,
        obs_radius: int = DEFAULT_RADIUS,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        delay_probability: float = 0.0,
        *,
        stations: Sites = None,
        shelves: Sites = None,
        dwell: int | None = None,
        resample: str | None = None,
        numeric_infos: bool = False,
        max_degree: int | None = None,
    ) -> None:
        pool = LifelongPool(
            map, n_agents, instance, resample, max_degree, duration, stations, shelves, dwell
        )
        simulator = LifelongSimulator(pool, 1, obs_radius)
        self._set_up(simulator, max_cycles, render_mode, delay_probability, numeric_infos)
        self._tracks: list[np.ndarray] = []
        self._infos: list[BlankInfos] = []
        self._finishers: list[int] = []

    @property
    def positions(self) -> dict[str, Vertex | None]:
        """Where every agent stands, after the last step too. Empty before the first reset."""
        labels = self.graph.labels(self._tracks[-1]) if self._tracks else ()
        return dict(zip(self.possible_agents, labels, strict=False))

    @property
    def situation(self) -> Situation:
        """All that a planner may know now. Unlike `instance`, it holds no task that is to come."""
        self.check_reset("situation")
        return self.simulator.situation(0)

    @property
    def run(self) -> LifelongRun:
        """The episode so far, to be scored, saved or drawn."""
        self.check_reset("run")
        return LifelongRun(self.instance, np.array(self._tracks))

    def withdraw(self, agent: str) -> None:
        raise InputError(f"{agent}: nobody leaves the map in a lifelong environment")

    def _restart(self, seed: int | None, options: object, will_observe: bool) -> None:
        super()._restart(seed, options, will_observe)
        self._tracks = [self.simulator.fleet.position[0].copy()]
        self._infos = [self._infos_of(agent) for agent in range(self.max_num_agents)]
        self._finishers = []

    def _note_step(self) -> None:
        steps = self.time + 1 - len(self._tracks)
        self._tracks += [self.simulator.fleet.position[0].copy()] * steps
        earlier = self._finishers
        self._finishers = (self.simulator.tasks.began[0] == self.time).nonzero()[0].tolist()
        # Few agents' tasks change in a step, and telling each of its own anew would be slow.
        for agent in (*earlier, *self._finishers):
            self._infos[agent] = self._infos_of(agent)

    def _infos_of(self, agent: int) -> BlankInfos:
        tasks = self.simulator.tasks
        return blank_infos(
            self.numeric_infos,
            finished=tasks.began.item(0, agent) == self.time > 0,
            tasks_done=tasks.done.item(0, agent),
            dwell=tasks.dwell.item(0, agent),
        )

    def _blank_infos(self) -> list[BlankInfos]:
        return self._infos

    def _step(self, actions: np.ndarray, steps: int) -> Step:
        report = super()._step(actions, steps)
        if not self.agents:
            returns = self.simulator.tasks.earned[0].tolist()
            for info, welfare in zip(report[-1].values(), returns, strict=True):
                info["welfare"] = welfare
        return report

    def _idle_info(self) -> dict[str, Any]:
        return super()._idle_info() | {"finished": False, "tasks_done": 0, "dwell": 0}
