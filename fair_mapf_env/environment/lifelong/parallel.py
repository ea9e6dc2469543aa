"""The PettingZoo parallel environment of a working day."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.lifelong.pool import LifelongPool
from fair_mapf_env.environment.lifelong.simulator import LifelongSimulator
from fair_mapf_env.environment.parallel import FairMapfEnv
from fair_mapf_env.environment.pool import Instances, Maps
from fair_mapf_env.environment.reports import Infos, Observations, Step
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

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        observations, infos = super().reset(seed, options)
        self._tell_of_tasks(infos)
        return observations, infos

    def withdraw(self, agent: str) -> None:
        raise InputError(f"{agent}: nobody leaves the map in a lifelong environment")

    def _restart(self, seed: int | None, options: object, will_observe: bool) -> None:
        super()._restart(seed, options, will_observe)
        self._tracks = [self.simulator.fleet.position[0].copy()]

    def _note_step(self) -> None:
        self._tracks += [self.simulator.fleet.position[0].copy()] * (
            self.time + 1 - len(self._tracks)
        )

    def _step(self, actions: np.ndarray, steps: int) -> Step:
        report = super()._step(actions, steps)
        self._tell_of_tasks(report[-1])
        return report

    def _tell_of_tasks(self, infos: Infos) -> None:
        tasks = self.simulator.tasks
        columns = self.simulator.just_finished(), tasks.done, tasks.dwell, tasks.earned
        rows = zip(infos.values(), *(column[0].tolist() for column in columns), strict=True)
        for info, *facts in rows:
            info["finished"], info["tasks_done"], info["dwell"], info["welfare"] = facts

    def _idle_info(self) -> dict[str, Any]:
        blank = {"finished": False, "tasks_done": 0, "dwell": 0, "welfare": 0.0}
        return super()._idle_info() | blank
