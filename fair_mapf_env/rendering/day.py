"""A lifelong run, as the pictures need it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import validate
from fair_mapf_env.rendering.replay import Replay, Shown, named_sources
from fair_mapf_env.rendering.scene import ON_MAP, Scene, amount_text

_MOST_ROUTES = 12


class DayReplay(Replay):
    """A valid run. Its `instance` holds only the map and the starts, and nobody arrives for good.

    Attributes:
        columns: The worst delay of each agent's tasks, how many it finished, and its welfare.
    """

    def __init__(self, work: LifelongInstance, source: Any, name: str = "") -> None:
        if isinstance(source, Plan):
            source = LifelongRun(work, source)
        else:
            validate(work, source)
            if source.instance != work:
                raise InputError("the run was played on another instance; pass its .instance")
        self.run: LifelongRun = source
        fleet = [Agent(start, start, 0, 0) for start in work.starts]
        self.instance, self.name = Instance(work.graph, fleet, rules="classic"), name
        self.faults, self.hindrances = [], ()
        self.stays = [(path,) for path in source.plan.paths]
        self.arrivals = self.cut_off = (None,) * work.n_agents
        self.columns = {
            "delay": [max(delays, default=0) for delays in source.delays],
            "tasks": [*map(len, source.finishes)],
            "welfare": source.welfare,
        }

    def totals(self) -> dict[str, str]:
        def text(name: str, form: str) -> str:
            return "-" if math.isnan(measures[name]) else format(measures[name], form)

        measures, welfare = self.run.measures(), self.run.social_welfare
        return {
            "tasks a step": text("throughput", ",.3f"),
            "mean delay": text("mean_delay", ",.1f"),
            "95th percentile": text("p95_delay", ",.1f"),
            "largest delay": text("max_delay", ","),
            "fewest tasks": text("fewest_tasks", ","),
            "total welfare": f"{welfare:,.0f}"
            if 1e3 <= abs(welfare) < 1e9
            else amount_text(welfare),
        }

    @cached_property
    def goals(self) -> np.ndarray:
        """The integer goal of each task of the run's `log`."""
        return self.run.instance.table.goals[self.run.log.rows]

    def present_tasks(self, time: int) -> dict[int, int]:
        """The place in the run's `log` of the task that each busy agent has at `time`."""
        log = self.run.log
        rows = np.flatnonzero((log.began <= time) & ((time < log.ended) | ~log.is_finished))
        return dict(zip(log.agents[rows].tolist(), rows.tolist(), strict=True))

    def scene(self, time: int) -> Scene:
        """The moment `time`, or else the last. A few agents show their ways to their goals."""
        run, labels, count = self.run, self.instance.graph.labels, self.instance.n_agents
        time = min(time, run.duration)
        tasks = self.present_tasks(time)
        routed = tasks if count <= _MOST_ROUTES else {}
        return Scene(
            self.instance,
            time,
            np.full(count, ON_MAP),
            np.full(count, time),
            positions=labels(run.tracks[time]),
            onward=labels(run.tracks[min(time + 1, run.duration)]),
            goals=dict(zip(tasks, labels(self.goals[list(tasks.values())]), strict=True)),
            routes={
                agent: labels(run.tracks[time : run.log.ended[row] + 1, agent])
                for agent, row in routed.items()
            },
        )


def replays_of(instance: Instance | LifelongInstance, shown: Shown) -> list[Replay]:
    """The one or two replays that a user asks to see."""
    if isinstance(instance, LifelongInstance):
        return [DayReplay(instance, source, name) for name, source in named_sources(shown)]
    return [Replay(instance, source, name) for name, source in named_sources(shown)]
