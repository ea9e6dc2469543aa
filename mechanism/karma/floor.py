"""A karma market on the warehouse floor: a step is one of time, and a bid is for a task."""

import copy
from typing import Any, ClassVar, cast

import numpy as np
from gymnasium.spaces import Box
from pettingzoo.utils.wrappers import BaseParallelWrapper

from fair_mapf_env.environment.draws import SEEDS
from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.reports import NO_STEPS
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.maps.sampling import LEAST_COST
from fair_mapf_env.problem.lifelong import NO_GOAL, LifelongInstance, Situation
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.plan import Plan
from mechanism.bidding.market import squashed
from mechanism.karma.game import OWN_FEATURES, Game, Played
from mechanism.karma.terms import MOVES_AN_AGENT, Terms
from solvers.lifelong.policy import LifelongPolicy
from solvers.model.routes import OUT

_FACTS = 4
_TASKS_MEASURED = 64
_MOST_DAYS = 4096


def _usual_steps(day: LifelongInstance) -> float:
    """The mean steps on an empty map of some first tasks, which everybody knows from the start."""
    table = day.table
    busy = np.flatnonzero(np.diff(table.first))[:_TASKS_MEASURED]
    rows = table.first[busy]
    steps = day.graph.distances_between(table.starts[busy], table.goals[rows]) + table.dwells[rows]
    return max(1.0, steps.sum() / max(len(busy), 1))


def _task_costs(day: LifelongInstance, terms: Terms, rng: np.random.Generator) -> np.ndarray:
    """The step cost of each task, with wealth divided out."""
    values = day.table.values
    if terms.costs is None:
        return day.table.step_costs
    return terms.costs(values, np.full(len(values), _usual_steps(day)), rng)


class _Day(BaseParallelWrapper):
    """A lifelong environment as its planner is to see it: with bids in place of step costs.

    Attributes:
        rows: Each robot's present task, in the instance's table.
        bids, fewest: What it bid for that task, and the steps that it needs on an empty map.
        is_asked: Whether that task has just begun, so that its bid is due.
    """

    def __init__(self, env: LifelongEnv, terms: Terms, keeps_costs: bool) -> None:
        super().__init__(env)
        table, count, rng = env.instance.table, env.max_num_agents, env.np_random
        self.task_costs = table.step_costs if keeps_costs else _task_costs(env.instance, terms, rng)
        self.rows = table.first[:-1].copy()
        self.bids, self.fewest = np.zeros(count), np.zeros(count, np.int64)
        moves = MOVES_AN_AGENT * count if terms.iterations is None else terms.iterations
        self._policy = LifelongPolicy(
            self, "welfare", seed=int(rng.integers(SEEDS)), iterations=moves
        )
        self._look()

    def _look(self) -> None:
        self.now = now = Situation(*map(copy.copy, self.env.situation))
        is_busy = now.goals != NO_GOAL
        self.is_asked = new = is_busy & (now.began == now.time)
        distances = self.env.graph.distances_between(now.positions[new], now.goals[new])
        self.fewest[new] = np.maximum(distances, 1) + now.dwells[new]
        self.fewest[~is_busy], self.costs = 0, np.zeros(len(is_busy))
        self.costs[is_busy] = self.task_costs[self.rows[is_busy]]

    @property
    def situation(self) -> Situation:
        return self.now._replace(values=np.zeros(len(self.bids)), step_costs=self.bids)

    def play(self, bids: np.ndarray) -> tuple[np.ndarray, ...]:
        """Take a step. Gives what each paid and earned, and a finished task's steps and delay."""
        paid, before, costs, fewest = bids * self.is_asked, self.now, self.costs, self.fewest.copy()
        self.bids = np.where(self.is_asked, bids, self.bids)
        self.env.step(self._policy())
        is_done = self.env.situation.began > before.began
        self.rows += is_done
        self._look()
        steps = self.now.time - before.began
        ends = (np.where(is_done, figure, OUT) for figure in (steps, steps - fewest))
        return paid, before.values * is_done - costs, *ends

    def facts(self) -> np.ndarray:
        """For each robot: whether its bid is due, and its task's value, length and age [n, 4]."""
        now, side = self.now, np.sqrt(self.env.graph.n_vertices)
        ages = (now.time - now.began) / np.maximum(self.fewest, 1)
        sizes = squashed(np.stack((now.values, self.fewest / side, ages), axis=1))
        return np.column_stack((2.0 * self.is_asked - 1, sizes)).astype(np.float32)


class FloorGame(Game):
    """A day in each of `envs`. It lasts `terms.rounds` steps, or as long as their days do."""

    BLANK_FACTS: ClassVar = {"steps": NO_STEPS, "delay": NO_STEPS}

    def __init__(self, terms: Terms, envs: list[LifelongEnv]) -> None:
        self._envs, first = envs, envs[0]
        self._base = cast(LifelongInstance, first.pool.members[0].base)
        super().__init__(terms, len(envs), self._length_of(self._base, terms))
        self.observation_space = Box(-1, 1, (OWN_FEATURES + _FACTS,), np.float32)
        self.state_space = Box(-1, 1, (_FACTS * first.max_num_agents,), np.float32)
        costs = _task_costs(self._base, terms, np.random.default_rng(0))
        self._drawn_mean = np.full(first.max_num_agents, costs.sum() / max(len(costs), 1))
        self._days: list[_Day] = []
        self._rng: np.random.Generator | None = None

    def _length_of(self, day: Any, terms: Terms) -> int:
        steps = min(day.duration, self._envs[0].max_cycles or day.duration)
        if terms.rounds is not None and terms.rounds > steps:
            raise InputError(
                f"rounds is {terms.rounds}, but the day ends after {steps} steps; around "
                "lifelong_env a round is a step of time, so leave it out or raise the duration"
            )
        return terms.rounds or steps

    def _mean_costs(self, env: LifelongEnv, is_given: bool) -> np.ndarray:
        """That of all drawn tasks. If tasks are kept, each robot's own, which tells no rival's."""
        if not is_given and (env.pool.resample == "agents" or self.terms.costs is not None):
            return self._drawn_mean
        table = env.instance.table
        counts = np.diff(table.first)
        owners = np.repeat(np.arange(len(counts)), counts)
        return np.bincount(owners, table.step_costs, len(counts)) / np.maximum(counts, 1)

    def batch(self, size: int) -> "FloorGame":
        size = whole_number(size, "the number of episodes", 1, _MOST_DAYS)
        days = FloorGame(self.terms, [copy.deepcopy(self._envs[0]) for _ in range(size)])
        days._rng = np.random.default_rng()
        return days

    def _begin(self, seed: int | None, options: Any) -> None:
        given = self._envs[0].pool.asked_for(options, self.size)
        if self._rng is None:
            self._envs[0].new_episode(seed, options)
        else:
            # Copies of one environment would otherwise all play the same days.
            self._rng = self._rng if seed is None else np.random.default_rng(seed)
            for env, draws in zip(self._envs, given, strict=True):
                env.new_episode(int(self._rng.integers(SEEDS)), {"instance": draws and draws.base})
        self.rounds = min(self._length_of(env.instance, self.terms) for env in self._envs)
        # A day that was asked for is played as it is.
        days = [(env, draws is not None) for env, draws in zip(self._envs, given, strict=True)]
        self._days = [_Day(env, self.terms, is_given) for env, is_given in days]
        self.usual_costs = np.maximum([self._mean_costs(*day) for day in days], LEAST_COST)
        self._go_on()

    def _go_on(self) -> None:
        self.costs = np.array([day.costs for day in self._days])

    def _play(self, bids: np.ndarray) -> tuple[np.ndarray, Played]:
        played = (day.play(own) for day, own in zip(self._days, bids, strict=True))
        paid, earned, steps, delays = map(np.array, zip(*played, strict=True))
        return paid, Played(earned * self.terms.wealth, {"steps": steps, "delay": delays})

    def _public_facts(self) -> np.ndarray:
        return np.array([day.facts() for day in self._days])

    def state(self) -> np.ndarray:
        return self._days[0].facts().ravel()

    def instance(self) -> LifelongInstance:
        if not self._days:
            return self._base
        day, costs = self._envs[0].instance, self._days[0].task_costs
        wealth = np.repeat(self.terms.wealth, np.diff(day.table.first))
        table = day.table._replace(values=day.table.values * wealth, step_costs=costs * wealth)
        return LifelongInstance.of_table(day.graph, table, self.rounds)

    def run(self) -> LifelongRun:
        """The first day so far, with its true values and costs."""
        return LifelongRun(self.instance(), self._envs[0].run.tracks)

    def plan(self) -> Plan | None:
        return self._envs[0].run.plan if self._days else None
