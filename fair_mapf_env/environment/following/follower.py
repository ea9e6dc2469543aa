"""Follow a plan, also when agents are held up."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fair_mapf_env.environment.actions import check_agent
from fair_mapf_env.environment.following.dispatcher import Dispatcher
from fair_mapf_env.environment.following.visit_order import Course
from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.errors import InputError, check_type, listed, true_or_false
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import validate


def agent_numbers(env: Any, agents: Iterable[str] | None) -> list[int]:
    """The numbers of the named agents, or of all."""
    known = {name: number for number, name in enumerate(unwrap(env).possible_agents)}
    if isinstance(agents, str):
        raise InputError(f"agents must be a list of names, such as [{agents!r}]")
    names = list(known if agents is None else listed(agents, "agents", len(known)))
    for name in names:
        check_agent(name, known)
    if not names or len(set(names)) < len(names):
        raise InputError(f"agents must name at least one agent, and each only once, not {names}")
    return [known[name] for name in names]


def part_of(instance: Instance, numbers: list[int]) -> Instance:
    """The instance with only these agents, in this order."""
    if numbers == list(range(instance.n_agents)):
        return instance
    return instance.replace(agents=[instance.agents[i] for i in numbers])


class PlanFollower:
    """A policy that plays a valid `plan` in the episode that `env` has just begun.

    Undisturbed, it reproduces the plan exactly. An agent that is left out withdraws. When one is
    held up, all keep their routes and the plan's order of visits at each vertex. One that reserved
    traffic puts back in the garage starts over, as soon as its whole route is clear.

    Args:
        env: The environment, with or without wrappers.
        plan: A path for each of `agents`.
        agents: The names of the agents that it moves; by default all.
        keep_gap: Whether to wait until a vertex is empty, so as not to run into an agent that
            is held up on it. By default, if the environment has delays or an agent is overdue.
    """

    def __init__(
        self,
        env: Any,
        plan: Plan,
        agents: Iterable[str] | None = None,
        keep_gap: bool | None = None,
    ) -> None:
        self._env, self._core = env, unwrap(env)
        core = self._core
        core.check_running("PlanFollower")
        if core.simulator.fleet.cycles[0]:
            raise InputError("a plan is played from its start, but the episode has begun; reset it")
        numbers = agent_numbers(core, agents)
        check_type(plan, Plan, "plan", "a Plan")
        keep_gap = None if keep_gap is None else true_or_false(keep_gap, "keep_gap")
        validate(part_of(core.instance, numbers), plan)
        self.plan, self._episode, self._numbers = plan, core.episode, np.array(numbers)
        self._places = {core.possible_agents[number]: i for i, number in enumerate(numbers)}
        # Paths share most of their vertices, and looking up a label is slow.
        labels = {label for path in plan.paths if path for label in path.vertices}
        index = {label: core.graph.index(label) for label in labels}
        courses = [
            Course(path.entry, np.array([index[label] for label in path.vertices]))
            if path
            else None
            for path in plan.paths
        ]
        self._dispatcher = Dispatcher(core, keep_gap)
        self._dispatcher.assign(dict(zip(numbers, courses, strict=True)))

    def decide(self) -> tuple[np.ndarray, int]:
        """The next actions, in the plan's order, and for how many steps all of them stay 0."""
        if self._core.episode != self._episode:
            raise InputError("this PlanFollower was made for an earlier episode; make a new one")
        actions, idle = self._dispatcher.decide()
        return actions[self._numbers], idle

    def idle_steps(self) -> int:
        """For how many steps from now all of its agents wait, which `env.skip` can pass at once."""
        _, idle = self.decide()
        return idle

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of its agents in `env.agents`. It reads the environment itself."""
        actions, places = self.decide()[0].tolist(), self._places
        return {name: actions[places[name]] for name in self._env.agents if name in places}
