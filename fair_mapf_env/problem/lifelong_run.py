"""What came of a lifelong instance: which tasks were finished when, and how late."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, check_type, shown
from fair_mapf_env.problem.handover import save, show
from fair_mapf_env.problem.lifelong import NO_GOAL, LifelongInstance, Situation, TaskTable
from fair_mapf_env.problem.plan import Path, Plan
from fair_mapf_env.problem.validator import validate
from fair_mapf_env.support.atomic import FilePath

UNFINISHED = -1


class Workload:
    """Follows the agents through their tasks, one step at a time.

    Attributes:
        finished_at: When each task of the table was finished, or UNFINISHED.
    """

    def __init__(self, table: TaskTable) -> None:
        self._table, self._task, count = table, table.first[:-1].copy(), len(table.starts)
        self.finished_at = np.full(len(table.goals), UNFINISHED)
        self.situation = Situation(
            time=0,
            positions=table.starts,
            began=np.zeros(count, np.int64),
            stood=np.zeros(count, np.int64),
            **self._present_tasks(),
        )

    def _present_tasks(self) -> dict[str, np.ndarray]:
        is_busy, columns = self._task < self._table.first[1:], {}
        for name, idle in (("goals", NO_GOAL), ("values", 0), ("step_costs", 0), ("dwells", 0)):
            column = getattr(self._table, name)
            columns[name] = np.full(len(is_busy), idle, column.dtype)
            columns[name][is_busy] = column[self._task[is_busy]]
        return columns

    def advance(self, positions: np.ndarray) -> None:
        """Let a step pass, after which the agents are on these integer vertices [n]."""
        before, time = self.situation, self.situation.time + 1
        stood = (before.stood + 1) * (positions == before.goals)
        is_done = stood > before.dwells
        self.finished_at[self._task[is_done]] = time
        self._task += is_done
        began = np.where(is_done, time, before.began)
        self.situation = Situation(
            time, positions, began, stood * ~is_done, **self._present_tasks()
        )


class TaskLog(NamedTuple):
    """Every task that began [m], in the order of the instance's table, of which it has the `rows`.

    Attributes:
        ended: When it was finished, or else the end of the run.
        delays: For one that is unfinished, the least delay with which it could still end.
    """

    rows: np.ndarray
    agents: np.ndarray
    began: np.ndarray
    ended: np.ndarray
    is_finished: np.ndarray
    delays: np.ndarray


class LifelongRun:
    """Where the agents of `instance` were at each time, and what that did for their tasks.

    To score a day of your own, give a `Plan` in place of `tracks`. It is validated.

    Attributes:
        tracks: Integer vertices [duration + 1, n]. Their moves are not judged: `validate` does so.
    """

    def __init__(self, instance: LifelongInstance, tracks: np.ndarray | Plan) -> None:
        check_type(instance, LifelongInstance, "the first argument", "a LifelongInstance")
        if isinstance(tracks, Plan):
            validate(instance, tracks)
            own = [instance.graph.indices(path.vertices) for path in tracks.paths if path]
            tracks = np.array(own, np.int32).T.copy()
        elif not (
            isinstance(tracks, np.ndarray)
            and tracks.shape[1:] == (instance.n_agents,)
            and tracks.dtype.kind in "iu"
            and tracks.size
            and 0 <= tracks.min() <= tracks.max() < instance.graph.n_vertices
        ):
            raise InputError(
                f"expected a Plan, or integer vertices [times, n], not {shown(tracks)}"
            )
        self.instance, self.tracks = instance, tracks

    @property
    def duration(self) -> int:
        """The steps that were played: those of the instance, unless the run was cut short."""
        return len(self.tracks) - 1

    @cached_property
    def plan(self) -> Plan:
        """A path of `duration + 1` vertices for each agent."""
        labels = self.instance.graph.vertices
        return Plan(Path(0, map(labels.__getitem__, track.tolist())) for track in self.tracks.T)

    @cached_property
    def _workload(self) -> Workload:
        workload = Workload(self.instance.table)
        for positions in self.tracks[1:]:
            workload.advance(positions)
        return workload

    @cached_property
    def finishes(self) -> tuple[tuple[int, ...], ...]:
        """For each agent, the times at which it finished its tasks."""
        times = np.split(self._workload.finished_at, self.instance.table.first[1:-1])
        return tuple(tuple(own[own != UNFINISHED].tolist()) for own in times)

    @property
    def throughput(self) -> float:
        """Tasks finished a step."""
        return int((self._workload.finished_at != UNFINISHED).sum()) / max(self.duration, 1)

    @property
    def fewest_tasks(self) -> int:
        """How many tasks the worst-off agent finished."""
        return min(map(len, self.finishes))

    @cached_property
    def log(self) -> TaskLog:
        """Each task that began, as arrays."""
        table, graph = self.instance.table, self.instance.graph
        finished_at, last = self._workload.finished_at, self._workload.situation
        agents = np.repeat(np.arange(len(table.starts)), np.diff(table.first))
        is_first = np.arange(len(agents)) == table.first[agents]
        began = np.where(is_first, 0, np.roll(finished_at, 1))
        rows = np.flatnonzero(began != UNFINISHED)
        agents, began, goals, dwells = (
            agents[rows],
            began[rows],
            table.goals[rows],
            table.dwells[rows],
        )
        origins = np.where(is_first[rows], table.starts[agents], table.goals[rows - 1])
        is_finished = finished_at[rows] != UNFINISHED
        ended, left = np.where(is_finished, finished_at[rows], last.time), agents[~is_finished]
        to_go = np.maximum(graph.distances_between(last.positions[left], last.goals[left]), 1)
        soonest_end = ended.copy()
        soonest_end[~is_finished] += to_go + last.dwells[left] - last.stood[left]
        delays = (
            soonest_end - began - np.maximum(graph.distances_between(origins, goals), 1) - dwells
        )
        return TaskLog(rows, agents, began, ended, is_finished, delays)

    @cached_property
    def delays(self) -> tuple[tuple[int, ...], ...]:
        """For each agent, the delay of each task that began. An unfinished one's is that so far."""
        cuts = np.searchsorted(self.log.agents, np.arange(1, self.instance.n_agents))
        return tuple(tuple(own.tolist()) for own in np.split(self.log.delays, cuts))

    @property
    def max_delay(self) -> int:
        """The worst delay of any task, finished or not."""
        return int(self.log.delays.max(initial=0))

    @cached_property
    def welfare(self) -> tuple[float, ...]:
        """Each agent's return: the values of its finished tasks, less the cost of every step."""
        log, table = self.log, self.instance.table
        gains = table.values[log.rows] * log.is_finished
        gains -= table.step_costs[log.rows] * (log.ended - log.began)
        return tuple(np.bincount(log.agents, gains, self.instance.n_agents).astype(float).tolist())

    @property
    def social_welfare(self) -> float:
        return math.fsum(self.welfare)

    def measures(self) -> dict[str, float]:
        """The figures of a report. The mean and the 95th percentile are of the finished tasks."""
        delays = self.log.delays[self.log.is_finished]
        return {
            "throughput": self.throughput,
            "mean_delay": float(delays.mean()) if len(delays) else math.nan,
            "p95_delay": float(np.percentile(delays, 95)) if len(delays) else math.nan,
            "max_delay": self.max_delay,
            "fewest_tasks": self.fewest_tasks,
            "social_welfare": self.social_welfare,
        }

    def save(self, path: FilePath) -> None:
        """Write the run with its instance as JSON, replacing `path` atomically."""
        save(self, path)

    def _repr_html_(self) -> str:
        return show(self)

    def __repr__(self) -> str:
        size = f"{self.instance.n_agents} agents, {self.duration} steps"
        return f"{type(self).__name__}({size}, throughput={self.throughput:.3g})"
