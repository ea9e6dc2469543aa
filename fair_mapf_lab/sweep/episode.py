"""One run: a policy plays an instance in the environment, and is scored by what happened."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from fair_mapf_env import LifelongRun, Recording, record_episode
from fair_mapf_env.environment import LifelongEnv, PlanFollower, Score, play, run_episode
from fair_mapf_env.environment.following.follower import part_of
from fair_mapf_env.environment.parallel import FairMapfEnv, Observations
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem import metrics
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_lab.sweep.jobs import Conditions, Measurements
from fair_mapf_lab.sweep.models import Model
from fair_mapf_lab.sweep.policies import Factory, Mixed, Planner, Solver
from fair_mapf_lab.sweep.watch import SETUP_SECONDS, Budget, Watch
from solvers import LifelongPolicy, PlannerPolicy, Result, solve, solve_online


class _Stopped(Exception):
    """The run ends without a score. Its argument is the status."""


class _Member:
    """A policy with its agents and its time."""

    def __init__(self, run: "_Run", policy: Any, numbers: range) -> None:
        self._run, self._policy, self._numbers = run, policy, numbers
        self.names = [run.env.possible_agents[number] for number in numbers]
        self.budget = Budget(run.watch, run.conditions.time_limit)
        self.status = "feasible"

    def plan(self) -> Plan:
        """What a `Solver` or a `Planner` plans."""
        policy, conditions = self._policy, self._run.conditions
        instance = part_of(self._run.env.instance, list(self._numbers))
        if isinstance(policy, Planner):
            return self._accept(self._charge(partial(policy, instance)))
        if policy.delay_limit is not None:
            instance = instance.with_delay_limit(policy.delay_limit)
        options = {name: getattr(policy, name) for name in ("solver", "objective", "epsilon")}
        options.update(opt_out=conditions.opt_out, seed=self._run.seed)
        search: Callable[..., Result]
        if policy.period is None:
            search, rounds = partial(solve, instance), 1
        else:
            search = partial(solve_online, instance, policy.period, policy.replan)
            rounds = len(set(-instance.releases // policy.period))
        search = partial(search, time_limit=conditions.time_limit / rounds, **options)
        return self._accept(self.budget.call(search, rounds))

    @cached_property
    def actor(self) -> Any:
        """What chooses the actions. It is made on first use, which is after the reset."""
        policy, env, conditions = self._policy, self._run.env, self._run.conditions
        if isinstance(policy, Solver) and conditions.lifelong:
            effort: Any = {"step_limit": conditions.step_limit, "iterations": conditions.iterations}
            return LifelongPolicy(env, str(policy.objective), seed=self._run.seed, **effort)
        if isinstance(policy, (Solver, Planner)):
            return PlanFollower(env, self.plan(), self.names)
        if isinstance(policy, Model):
            return policy.policy_for(env)
        if isinstance(policy, Factory):
            policy = self._charge(partial(policy, env))
            if not callable(policy):
                raise InputError(f"a Factory must return a policy, not {type(policy).__name__}")
            if isinstance(policy, PlannerPolicy):
                self._accept(self._charge(lambda: policy.result))
        return policy

    @property
    def follows_a_plan(self) -> bool:
        return isinstance(self.actor, (PlanFollower, PlannerPolicy))

    def ask(self, question: Any) -> Any:
        """Call the actor. Following a plan is not planning, and is free."""
        if not self.follows_a_plan:
            return self._charge(question)
        self._run.watch.allow(SETUP_SECONDS)
        return question()

    def act(self, observations: Observations) -> dict[str, Any]:
        own = {name: observations[name] for name in self.names if name in observations}
        actions = self.ask(partial(self.actor, own))
        if not isinstance(actions, Mapping):
            raise InputError(
                f"a policy must return a dict from agent to action, not {type(actions).__name__}; "
                "mark a function of an instance as a Planner, and one of an env as a Factory"
            )
        return {name: actions[name] for name in self.names if name in actions}

    def _charge(self, function: Any) -> Any:
        answer = self.budget.call(function)
        if self.budget.is_exceeded:
            raise _Stopped("timeout")
        return answer

    def _accept(self, answer: Any) -> Plan:
        self._run.watch.allow(SETUP_SECONDS)
        if isinstance(answer, Result):
            self.status, answer = answer.status, answer.plan
        if answer is None:
            raise _Stopped("infeasible" if self.status == "infeasible" else "timeout")
        if not isinstance(answer, Plan):
            raise InputError(
                f"a Planner must return a Plan, a Result or None, not {type(answer).__name__}"
            )
        return answer


class _Run:
    """The members of an episode, as one policy for `run_episode`."""

    def __init__(
        self, env: FairMapfEnv, policy: Any, seed: int, conditions: Conditions, watch: Watch
    ) -> None:
        self.env, self.seed, self.conditions, self.watch = env, seed, conditions, watch
        n_agents = env.instance.n_agents
        teams = [(policy, range(n_agents))]
        if isinstance(policy, Mixed):
            teams = list(zip(policy.policies, policy.divide(n_agents), strict=True))
        self.members = [_Member(self, member, numbers) for member, numbers in teams if numbers]
        self._steps_left = (
            math.inf if conditions.lifelong else conditions.max_steps or step_cap(env)
        )

    def _present(self) -> list[_Member]:
        agents = set(self.env.agents)
        return [member for member in self.members if not agents.isdisjoint(member.names)]

    def idle_steps(self) -> int:
        present = self._present()
        # A plan that has the map to itself always ends, so it is not held to the cap.
        if len(present) > 1 or not present[0].follows_a_plan:
            self._steps_left -= 1
        idle = 0
        if all(hasattr(member.actor, "idle_steps") for member in present):
            idle = min(member.ask(member.actor.idle_steps) for member in present)
        if self._steps_left == 0:
            self.env.max_cycles = self.env.time + 1 + max(1, idle)
        return idle

    def __call__(self, observations: Observations) -> dict[str, Any]:
        actions = {}
        for member in self._present():
            actions.update(member.act(observations))
        return actions


def step_cap(env: FairMapfEnv) -> int:
    """The default for `max_steps`: several times what a sensible policy needs."""
    needed = int((env.instance.releases + env.instance.distances).max()) + env.instance.n_agents
    return math.ceil(max(256, 4 * needed) / (1 - env.delay_probability))


def score_run(
    instance: Instance, policy: Any, seed: int, conditions: Conditions, watch: Watch
) -> Measurements:
    """Play `policy` on `instance`. Whatever the policy raises is passed on."""
    run = _Run(env := conditions.environment(instance), policy, seed, conditions, watch)
    try:
        if isinstance(policy, (Solver, Planner)) and not conditions.lifelong:
            # This builds no observations, which for a large fleet would be most of the work.
            env.new_episode(seed)
            score = play(env, run.members[0].plan())
        else:
            score = run_episode(env, run, seed)
    except _Stopped as stop:
        measured = {"status": stop.args[0]}
    else:
        measured = (
            _of_day(env.run, score) if isinstance(env, LifelongEnv) else _of_trips(run, score)
        )
        measured.update(blocked_moves=sum(score.blocked), delayed_moves=sum(score.delayed))
    return {**measured, "planning_time": sum(member.budget.spent for member in run.members)}


def record_run(
    instance: Instance, policy: Any, seed: int, conditions: Conditions, watch: Watch
) -> Recording | LifelongRun | None:
    """The episode that `score_run` scores, or None if that run ends without a score."""
    run = _Run(env := conditions.environment(instance), policy, seed, conditions, watch)
    try:
        if isinstance(env, LifelongEnv):
            run_episode(env, run, seed)
            return env.run
        return record_episode(env, run, seed)
    except _Stopped:
        return None


def known_measures(day: LifelongRun) -> Measurements:
    """A day's figures. If no task was finished, the delays of finished tasks are None."""
    return {name: None if math.isnan(value) else value for name, value in day.measures().items()}


def _of_day(day: LifelongRun, score: Score) -> Measurements:
    return {"status": "feasible", **metrics.welfare_measures(score.returns), **known_measures(day)}


def _of_trips(run: _Run, score: Score) -> Measurements:
    instance = run.env.instance
    status = run.members[0].status if len(run.members) == 1 else "feasible"
    is_short = any(score.unfinished) or (None in score.steps and not run.conditions.opt_out)
    # An online planner has a plan even if a round had none, and its status then says why.
    if is_short and status in ("optimal", "feasible"):
        status = "unfinished"
    trips = zip(score.steps, instance.releases.tolist(), strict=True)
    costs = [steps - release for steps, release in trips if steps is not None]
    return {
        "status": status,
        **metrics.welfare_measures(score.returns),
        "arrived": len(costs),
        "makespan": max((steps for steps in score.steps if steps is not None), default=None),
        "sum_of_costs": sum(costs),
        **metrics.traffic_measures(instance, score.steps),
    }
