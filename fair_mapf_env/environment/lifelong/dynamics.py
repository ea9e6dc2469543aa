"""The course of a working day: agents move, pay for the step, finish a task and take the next."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment import movement
from fair_mapf_env.environment.rulebook import Rulebook, rules_in_kernel
from fair_mapf_env.environment.state import NOBODY, ON_MAP, TRUNCATED, FleetState
from fair_mapf_env.support.jit import bare_kernel, leaf


class TaskState(NamedTuple):
    """How far the agents [E, n] have got. Their present goals and amounts are in `FleetState`."""

    queue: np.ndarray  # [E, m, 4] The goal, value, step cost and dwell of every task.
    first: np.ndarray  # [E, n + 1] Agent i has the rows `first[i]:first[i + 1]` of the queue.
    done: np.ndarray  # How many tasks it has finished.
    is_busy: np.ndarray  # Whether it has a task. If not, its goal is wherever it stands.
    began: np.ndarray
    stood: np.ndarray
    dwell: np.ndarray
    earned: np.ndarray  # Its return so far.

    @staticmethod
    def empty(n_episodes: int, n_agents: int) -> "TaskState":
        """The arrays, before any episode has begun."""
        shape = (n_episodes, n_agents)
        return TaskState(
            queue=np.zeros((n_episodes, 0, 4)),
            first=np.zeros((n_episodes, n_agents + 1), np.int64),
            done=np.zeros(shape, np.int64),
            is_busy=np.zeros(shape, bool),
            began=np.zeros(shape, np.int64),
            stood=np.zeros(shape, np.int64),
            dwell=np.zeros(shape, np.int64),
            earned=np.zeros(shape),
        )


@leaf
def _take_task(tasks: TaskState, fleet: FleetState, e: int, agent: int) -> None:
    row = tasks.first[e, agent] + tasks.done[e, agent]
    tasks.is_busy[e, agent] = row < tasks.first[e, agent + 1]
    tasks.began[e, agent], tasks.stood[e, agent] = fleet.time[e], 0
    if tasks.is_busy[e, agent]:
        task = tasks.queue[e, row]
        fleet.goal[e, agent], tasks.dwell[e, agent] = int(task[0]), int(task[3])
        fleet.value[e, agent], fleet.cost[e, agent] = task[1], task[2]
    else:
        fleet.goal[e, agent], tasks.dwell[e, agent] = fleet.position[e, agent], 0
        fleet.value[e, agent] = fleet.cost[e, agent] = 0.0


@leaf
def _work(tasks: TaskState, fleet: FleetState, e: int, steps: int) -> bool:
    """Pay for `steps` steps and for the tasks that end. Returns whether a goal may have changed."""
    has_changed = False
    for agent in range(fleet.phase.shape[1]):
        reward = 0.0 - fleet.cost[e, agent] * steps
        if not tasks.is_busy[e, agent]:
            fleet.goal[e, agent], has_changed = fleet.position[e, agent], True
        elif fleet.position[e, agent] != fleet.goal[e, agent]:
            tasks.stood[e, agent] = 0
        elif tasks.stood[e, agent] + steps <= tasks.dwell[e, agent]:
            tasks.stood[e, agent] += steps
        else:
            reward += fleet.value[e, agent]
            tasks.done[e, agent] += 1
            has_changed = True
            _take_task(tasks, fleet, e, agent)
        fleet.reward[e, agent] = reward
        tasks.earned[e, agent] += reward
    return has_changed


@bare_kernel
def begin_day(progress: tuple, state: tuple, e: int) -> None:
    """Begin episode e anew, from its agents' `start` and the queue of `progress`, a `TaskState`."""
    tasks, fleet = TaskState(*progress), FleetState(*state)
    fleet.time[e], fleet.cycles[e], fleet.is_cut[e] = 0, 0, False
    for vertex in fleet.position[e]:
        fleet.occupant[e, vertex] = NOBODY
    for agent, start in enumerate(fleet.start[e]):
        fleet.position[e, agent], fleet.occupant[e, start] = start, agent
        fleet.phase[e, agent], fleet.present[e, agent] = ON_MAP, True
        tasks.done[e, agent], tasks.earned[e, agent] = 0, 0.0
        _take_task(tasks, fleet, e, agent)


@bare_kernel
def advance_day(
    book: tuple,
    progress: tuple,
    state: tuple,
    actions: np.ndarray,
    steps: int,
    first: int,
    last: int,
) -> bool:
    """What `advance` is to other episodes. The horizon in their `book` is the duration.

    Returns whether a goal may have changed.
    """
    tasks, fleet, has_changed = TaskState(*progress), FleetState(*state), False
    for e in range(first, last):
        rules = rules_in_kernel(Rulebook(*book), e)
        fleet.time[e] += steps
        fleet.cycles[e] += steps
        movement.aim(rules, fleet, e, actions)
        movement.cancel_conflicts(fleet, e)
        movement.stop_queues(fleet, e)
        movement.move(fleet, e, rules.parks)
        has_changed |= _work(tasks, fleet, e, steps)
        if fleet.time[e] >= min(rules.horizon, rules.max_cycles):
            fleet.is_cut[e] = True
            for agent in range(actions.shape[1]):
                fleet.phase[e, agent] = TRUNCATED
    return has_changed
