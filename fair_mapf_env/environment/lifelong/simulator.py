"""Working days as arrays."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.canvas import GoalTables
from fair_mapf_env.environment.display import REMARKS
from fair_mapf_env.environment.draws import Dice
from fair_mapf_env.environment.lifelong.dynamics import TaskState, advance_day, begin_day
from fair_mapf_env.environment.pool import Pool
from fair_mapf_env.environment.simulator import Simulator
from fair_mapf_env.environment.state import NEVER, UNHINDERED, widened
from fair_mapf_env.problem.agent import NO_DEADLINE
from fair_mapf_env.problem.instance import drawn_instance
from fair_mapf_env.problem.lifelong import NO_GOAL, LifelongInstance, Situation
from fair_mapf_env.rendering.scene import ON_MAP, Scene


class LifelongSimulator(Simulator):
    """Moves and observes as any `Simulator` does, but an agent that finishes gets another goal."""

    def __init__(self, pool: Pool, n_episodes: int, obs_radius: int) -> None:
        super().__init__(pool, n_episodes, obs_radius)
        self.tasks = TaskState.empty(*self.shape)
        self.fleet.deadline[:] = NEVER
        self._has_new_goals = False

    def _begin(self, episode: int, dice: Dice, will_observe: bool) -> Any:
        instance: Any = self.draws[episode].draw(dice.rng)
        table, count = instance.table, len(instance.table.goals)
        queue = widened(self.tasks.queue, (self.shape[0], count, 4))
        tasks = self.tasks = self.tasks._replace(queue=queue)
        queue[episode, :count].T[:] = table.goals, table.values, table.step_costs, table.dwells
        tasks.first[episode], self.fleet.start[episode] = table.first, table.starts
        self.fleet.reason[episode] = UNHINDERED
        begin_day(tuple(tasks), tuple(self.fleet), episode)
        return instance

    def advance(self, actions: np.ndarray, first: int = 0, last: int = 1, steps: int = 1) -> None:
        state = tuple(self.book), tuple(self.tasks), tuple(self.fleet)
        self._has_new_goals |= advance_day(*state, actions, steps, first, last)

    def steps_to_event(self, most: int) -> int:
        """How long all of episode 0 can wait until a task or the day ends, from 1 to `most`."""
        fleet, tasks, rules = self.fleet, self.tasks, self.rules
        is_dwelling = tasks.is_busy[0] & (fleet.position[0] == fleet.goal[0])
        left = min(most, min(rules.horizon, rules.max_cycles) - fleet.time.item(0))
        return max(1, int((tasks.dwell[0] + 1 - tasks.stood[0])[is_dwelling].min(initial=left)))

    def tables(self) -> GoalTables:
        tables = super().tables()
        if self._has_new_goals:
            self._has_new_goals = False
            tables.follow(self.fleet.goal)
        return tables

    def just_finished(self) -> np.ndarray:
        """Whether each agent [E, n] finished a task in the step that was just played."""
        return np.asarray(self.tasks.began == self.fleet.time[:, None])

    def situation(self, episode: int) -> Situation:
        """What is known of an episode now, in arrays that later steps leave alone."""
        fleet, tasks = self.fleet, self.tasks
        return Situation(
            time=fleet.time.item(episode),
            positions=fleet.position[episode].copy(),
            began=tasks.began[episode].copy(),
            stood=tasks.stood[episode].copy(),
            goals=np.where(tasks.is_busy[episode], fleet.goal[episode], NO_GOAL),
            values=fleet.value[episode].copy(),
            step_costs=fleet.cost[episode].copy(),
            dwells=tasks.dwell[episode].copy(),
        )

    def scene(self, instance: LifelongInstance, episode: int) -> Scene:  # type: ignore[override]
        """Each agent on a trip to its present goal, with its return so far as its welfare."""
        fleet, tasks, zeros = self.fleet, self.tasks, np.zeros(instance.n_agents, np.int64)
        ends = fleet.position[episode].copy(), fleet.goal[episode].copy()
        columns = (*ends, tasks.earned[episode].copy(), zeros, zeros, zeros + NO_DEADLINE)
        trips = drawn_instance(columns, zeros, **self.draws[episode].setting._asdict())
        states = (column[episode].tolist() for column in (fleet.reason, tasks.done, tasks.is_busy))
        remarks = [
            REMARKS[reason] or (f"on task {done + 1:,}" if is_busy else "no task left")
            for reason, done, is_busy in zip(*states, strict=True)
        ]
        time, places = fleet.time.item(episode), instance.graph.labels(ends[0])
        return Scene(trips, time, zeros + ON_MAP, zeros, places, remarks=remarks)
