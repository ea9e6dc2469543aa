"""Follow a plan, also when agents are held up.

Agents keep their routes and the plan's order of passage at each vertex, as in the minimal
communication policies of Ma, Kumar and Koenig (AAAI 2017), here with following and rotations.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.environment.actions import check_agent
from fair_mapf_env.environment.dynamics import ARRIVED, LEAVING, ON_MAP, WITHDRAWN
from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import validate
from fair_mapf_env.support.jit import kernel, leaf

_NONE = -1
# What an agent does next. One that is BEHIND wants the vertex on which another still stands.
_WAITS, _GOES, _BEHIND, _ON_TRAIL = range(4)


class Visits(NamedTuple):
    """A plan without its waits. Visits are numbered by agent, then by time; all are int64."""

    agent: np.ndarray
    vertex: np.ndarray
    time: np.ndarray
    action: np.ndarray  # The action that begins the visit.
    before: np.ndarray  # The visit to the same vertex that comes just before, or -1.
    upcoming: np.ndarray  # [n] Each agent's next visit; it changes as the episode runs.
    end: np.ndarray  # [n] One past each agent's last visit.


def _visits(instance: Instance, plan: Plan, moves: np.ndarray) -> Visits:
    """The visits of a valid plan."""
    indices: dict[Any, int] = {}
    rows: list[tuple[int, int, int, int]] = []
    counts = []
    for number, path in enumerate(plan.paths):
        first, previous = len(rows), _NONE
        for time, label in enumerate(path.vertices, path.entry) if path else ():
            if label not in indices:
                indices[label] = instance.graph.index(label)
            if indices[label] != previous:
                rows.append((number, indices[label], time, previous))
                previous = indices[label]
        counts.append(len(rows) - first)
    agent, vertex, times, source = np.array(rows, np.int64).reshape(-1, 4).T.copy()
    action = np.where(source == _NONE, 1, (moves[source] == vertex[:, None]).argmax(axis=1))
    order = np.lexsort((times, vertex))
    before = np.full(len(order), _NONE, np.int64)
    before[order[1:]] = np.where(np.diff(vertex[order]) == 0, order[:-1], _NONE)
    end = np.cumsum(counts, dtype=np.int64)
    return Visits(agent, vertex, times, action.astype(np.int64), before, end - counts, end)


@kernel
def _catch_up(visits: Visits, phase: np.ndarray, position: np.ndarray) -> tuple[int, int]:
    """Bring `visits.upcoming` up to date with the agents' `phase` and `position` [n].

    Returns the planned time of the earliest move that is still to be made, and an agent that is
    off its route; each is -1 if there is none.
    """
    due = stray = _NONE
    for agent in range(len(phase)):
        visit = visits.upcoming[agent]
        if phase[agent] >= LEAVING:
            visit = visits.end[agent]
        elif phase[agent] == ON_MAP:
            if visit < visits.end[agent] and position[agent] == visits.vertex[visit]:
                visit += 1
            elif (
                visit == 0
                or visits.agent[visit - 1] != agent
                or visits.vertex[visit - 1] != position[agent]
            ):
                stray = agent
        visits.upcoming[agent] = visit
        if visit < visits.end[agent] and (due == _NONE or visits.time[visit] < due):
            due = visits.time[visit]
    return due, stray


@leaf
def _release(mood: np.ndarray, ahead: np.ndarray, keep_gap: bool) -> None:
    """Decide for each agent that is behind another. A cycle rotates; a queue follows its head."""
    for agent in range(len(mood)):
        head = agent
        while mood[head] == _BEHIND:
            mood[head] = _ON_TRAIL
            head = ahead[head]
        rotates = mood[head] == _ON_TRAIL
        follows = not keep_gap and mood[head] != _WAITS
        while rotates and mood[head] == _ON_TRAIL:
            mood[head] = _GOES
            head = ahead[head]
        behind = agent
        while mood[behind] == _ON_TRAIL:
            mood[behind] = _GOES if follows else _WAITS
            behind = ahead[behind]


@kernel
def _choose(
    visits: Visits,
    phase: np.ndarray,
    time: int,
    keep_gap: bool,
    mood: np.ndarray,
    ahead: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Write the `actions` [n] that lead to `time`. `mood` and `ahead` [n] are scratch."""
    for agent in range(len(phase)):
        mood[agent], visit = _WAITS, visits.upcoming[agent]
        if visit == visits.end[agent] or visits.time[visit] > time:
            continue
        before = visits.before[visit]
        # The visits of an agent that has withdrawn will never be made.
        while before != _NONE and phase[visits.agent[before]] in (LEAVING, WITHDRAWN):
            before = visits.before[before]
        other = visits.agent[before]
        if before == _NONE or visits.upcoming[other] > before + 1 or phase[other] == ARRIVED:
            mood[agent] = _GOES
        elif visits.upcoming[other] == before + 1:
            mood[agent], ahead[agent] = _BEHIND, other
    _release(mood, ahead, keep_gap)
    for agent in range(len(phase)):
        actions[agent] = visits.action[visits.upcoming[agent]] if mood[agent] == _GOES else 0


def agent_numbers(env: Any, agents: Iterable[str] | None) -> list[int]:
    """The numbers of the named agents, or of all."""
    known = {name: number for number, name in enumerate(unwrap(env).possible_agents)}
    if isinstance(agents, str):
        raise InputError(f"agents must be a list of names, such as [{agents!r}]")
    names = list(known if agents is None else agents)
    for name in names:
        check_agent(name, known)
    if not names or len(set(names)) < len(names):
        raise InputError(f"agents must name at least one agent, and each only once, not {names}")
    return [known[name] for name in names]


def part_of(instance: Instance, numbers: list[int]) -> Instance:
    """The instance with only these agents, in this order."""
    if numbers == list(range(instance.n_agents)):
        return instance
    return Instance(instance.graph, [instance.agents[i] for i in numbers], instance.horizon)


class PlanFollower:
    """A policy that plays a valid `plan` in the episode that `env` has just begun.

    Undisturbed, it reproduces the plan exactly. An agent that is left out withdraws.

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
        if core.time >= 0:
            raise InputError("a plan starts from the garage, but the episode has begun; reset it")
        numbers = agent_numbers(core, agents)
        instance = part_of(core.instance, numbers)
        validate(instance, plan)
        self.plan, self._episode = plan, core.episode
        self._keep_gap = keep_gap
        self._numbers = np.array(numbers)
        self._places = {core.possible_agents[number]: i for i, number in enumerate(numbers)}
        self._left_out = [name for name, i in self._places.items() if plan.paths[i] is None]
        self._visits = _visits(instance, plan, core.simulator.rules.moves)

    def decide(self) -> tuple[np.ndarray, int]:
        """The next actions, in the plan's order, and for how many steps all of them stay 0."""
        core, fleet = self._core, self._core.simulator.fleet
        if core.episode != self._episode:
            raise InputError("this PlanFollower was made for an earlier episode; make a new one")
        if core.time < 0:
            for name in self._left_out:
                core.withdraw(name)
        phase, position = fleet.phase[0][self._numbers], fleet.position[0][self._numbers]
        due, stray = _catch_up(self._visits, phase, position)
        if stray != _NONE:
            name = core.possible_agents[self._numbers[stray]]
            raise InputError(f"{name} has left its route; an agent may be held up, but not moved")
        keep_gap = self._keep_gap
        if keep_gap is None:
            keep_gap = core.delay_probability > 0 or due <= core.time
        mood, ahead, actions = np.empty((3, len(phase)), np.int64)
        _choose(self._visits, phase, core.time + 1, bool(keep_gap), mood, ahead, actions)
        return actions, 0 if due == _NONE else max(0, due - core.time - 1)

    def idle_steps(self) -> int:
        """For how many steps from now all of its agents wait, which `env.skip` can pass at once."""
        return self.decide()[1]

    def __call__(self, observations: object = None) -> dict[str, int]:
        """An action for each of its agents in `env.agents`. It reads the environment itself."""
        actions, places = self.decide()[0].tolist(), self._places
        return {name: actions[places[name]] for name in self._env.agents if name in places}
