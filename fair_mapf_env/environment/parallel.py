"""The PettingZoo parallel environment."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pettingzoo import ParallelEnv

from fair_mapf_env.environment import dynamics
from fair_mapf_env.environment.actions import check_agent, checked_actions
from fair_mapf_env.environment.display import RENDER_MODES, Display
from fair_mapf_env.environment.draws import Dice, Draws
from fair_mapf_env.environment.dynamics import ARRIVED, LEAVING, REASONS, TRUNCATED, VERTEX
from fair_mapf_env.environment.observations import places_of
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS, Simulator
from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.maps import MapLike
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.instance import Instance

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]
Step = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]

_STATE_PER_AGENT = 8


class FairMapfEnv(ParallelEnv):
    """Agents leave a garage, cross a shared map and earn their welfare as their return.

    Args:
        map: A built-in map's name, a file or a `Graph`.
        n_agents: How many agents each episode has; 4 by default.
        instance: A fixed problem, in place of `map` and `n_agents`.
        resample: What `reset` draws anew: "agents", "costs" or "nothing". The default is
            "nothing" if there is an `instance`, and otherwise "agents".
        obs_radius: How many cells an agent sees in each direction on a grid.
        max_cycles: The number of steps after which an episode is truncated; None for never.
        render_mode: "ansi", "rgb_array", "human" or None.
        delay_probability: The chance that a move or entry is held up for one step.

    Attributes:
        episode: How many episodes have begun, so that a policy can tell when to plan again.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "name": "fair_mapf_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": 4,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        map: MapLike | None = None,
        n_agents: int | None = None,
        instance: Instance | None = None,
        resample: str | None = None,
        obs_radius: int = DEFAULT_RADIUS,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        delay_probability: float = 0.0,
    ) -> None:
        self._display = Display(render_mode, self.metadata["render_fps"])
        self._draws = draws = Draws(map, n_agents, instance, resample)
        self.graph, self.resample, self.render_mode = draws.graph, draws.resample, render_mode
        self.simulator = Simulator(draws.graph, 1, draws.n_agents, draws.horizon, obs_radius)
        self.max_cycles, self.delay_probability = max_cycles, delay_probability
        self.possible_agents = [f"agent_{number}" for number in range(draws.n_agents)]
        self.agents: list[str] = []
        self.episode = 0
        self.observation_spaces = dict.fromkeys(self.possible_agents, self.simulator.space)
        # Each agent has its own action space, so that each can be seeded.
        self.action_spaces = {a: Discrete(self.simulator.n_actions) for a in self.possible_agents}
        self.state_space = Box(0, 1, (_STATE_PER_AGENT * draws.n_agents + 1,), np.float32)
        self._numbers = {agent: number for number, agent in enumerate(self.possible_agents)}
        self._live = np.arange(0)
        self._dice: Dice | None = None
        self._instance: Instance | None = None

    @property
    def instance(self) -> Instance:
        """This episode's problem. Before the first reset, the given one or that of seed 0."""
        return self._instance or self._draws.base

    @property
    def time(self) -> int:
        """The time on the map: -1 after a reset, and 0 after the first step."""
        return self.simulator.fleet.time.item(0)

    @property
    def positions(self) -> dict[str, Vertex | None]:
        """Where each of `agents` stands, or None in the garage."""
        fleet = self.simulator.fleet
        on_map = fleet.phase[0, self._live] == dynamics.ON_MAP
        labels = self.graph.labels(fleet.position[0, self._live])
        return {a: v if on else None for a, v, on in zip(self.agents, labels, on_map, strict=True)}

    @property
    def max_cycles(self) -> int | None:
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, cycles: int | None) -> None:
        self.simulator.set_max_cycles(cycles)
        self._max_cycles = cycles

    @property
    def delay_probability(self) -> float:
        return self.simulator.rules.delay_probability

    @delay_probability.setter
    def delay_probability(self, probability: float) -> None:
        self.simulator.set_delay_probability(probability)

    def observation_space(self, agent: str) -> Box:
        check_agent(agent, self._numbers)
        return self.simulator.space

    def action_space(self, agent: str) -> Any:
        check_agent(agent, self._numbers)
        return self.action_spaces[agent]

    def new_episode(self, seed: int | None = None) -> Instance:
        """Do what `reset` does, but return the instance and spend no time on observations."""
        if seed is not None or self._dice is None:
            self._dice = Dice(seed)
        self._instance = instance = self._draws.draw(self._dice.rng)
        self.simulator.place(0, instance.starts, instance.goals, self._dice.next_luck())
        self.simulator.price(0, instance.values, instance.step_costs)
        self.agents, self._live = self.possible_agents.copy(), np.arange(instance.n_agents)
        self.episode += 1
        return instance

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin an episode with everybody in the garage. There are no `options`."""
        self.new_episode(seed)
        self._display.refresh(self)
        return self._observe(self.agents, self._live)

    def withdraw(self, agent: str) -> None:
        """Leave `agent` out of this episode: the first step, which is free, terminates it."""
        check_agent(agent, self._numbers)
        self.check_running("withdraw")
        if self.time >= 0:
            raise InputError(f"{agent}: an agent can withdraw only before the first step")
        self.simulator.fleet.phase[0, self._numbers[agent]] = LEAVING

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play an action for each of `agents`. A step that raises changes nothing."""
        self.check_running("step")
        chosen = np.zeros(self.simulator.shape, np.int64)
        n_actions = self.simulator.n_actions
        chosen[0][self._live] = checked_actions(actions, self.agents, self._numbers, n_actions)
        return self._report(*self._advance(chosen, 1))

    def skip(self, steps: int) -> Step:
        """Let everybody wait for `steps` steps, or until the episode ends, in constant time.

        Returns what the last of those steps would, with the rewards of them all.
        """
        self.check_running("skip")
        waits = np.zeros(self.simulator.shape, np.int64)
        return self._report(*self._advance(waits, whole_number(steps, "steps", 1)))

    def check_running(self, call: str) -> None:
        """Raise an error that names `call` unless an episode is under way."""
        if not self.agents:
            self.check_reset(call)
            raise InputError(f"{call}() was called after the episode ended; call reset() first")

    def check_reset(self, call: str) -> None:
        """Raise an error that names `call` unless an episode has begun."""
        if not self.episode:
            raise InputError(f"{call}() was called before reset()")

    def _advance(self, actions: np.ndarray, steps: int) -> tuple[list[str], np.ndarray]:
        """Play valid `actions` [1, n]. Returns the names and numbers of those who took part."""
        rules, names, numbers = self.simulator.rules, self.agents, self._live
        if steps > 1:
            steps = max(1, min(steps, min(rules.horizon, rules.max_cycles - 1) - self.time))
        self.simulator.advance(actions, steps=steps)
        live = (self.simulator.fleet.phase[0] <= LEAVING).nonzero()[0]
        if len(live) < len(numbers):
            self.agents, self._live = [self.possible_agents[i] for i in live.tolist()], live
        self._display.refresh(self)
        return names, numbers

    def _observe(self, names: list[str], numbers: np.ndarray) -> tuple[Observations, Infos]:
        seen = self.simulator.blank(numbers)
        self.simulator.observe(seen)
        # These zips are not strict, as running off the end of an array raises a slow IndexError.
        infos = {
            name: {"action_mask": mask, "blocked": False, "reason": None}
            for name, mask in zip(names, seen.masks[0], strict=False)
        }
        reasons = self.simulator.fleet.reason[0][numbers]
        hindered = reasons.nonzero()[0]
        for row, reason in zip(hindered.tolist(), reasons[hindered].tolist(), strict=True):
            info = infos[names[row]]
            info["blocked"], info["reason"] = reason >= VERTEX, REASONS[reason]
        return dict(zip(names, seen.observations[0], strict=False)), infos

    def _report(self, names: list[str], numbers: np.ndarray) -> Step:
        fleet = self.simulator.fleet
        observations, infos = self._observe(names, numbers)
        rewards = dict(zip(names, fleet.reward[0][numbers].tolist(), strict=True))
        terminations = dict.fromkeys(observations, False)
        truncations = terminations.copy()
        if len(self.agents) < len(names):
            for number in numbers[fleet.phase[0][numbers] > LEAVING].tolist():
                name, phase = self.possible_agents[number], fleet.phase[0, number]
                (truncations if phase == TRUNCATED else terminations)[name] = True
                if phase == ARRIVED:
                    agent = self.instance.agents[number]
                    welfare = agent.value - agent.step_cost * self.time
                    infos[name].update(steps=self.time, welfare=welfare)
                elif phase == dynamics.WITHDRAWN:
                    infos[name].update(steps=None, welfare=0.0)
        return observations, rewards, terminations, truncations, infos

    def state(self) -> np.ndarray:
        """The whole episode, step costs included, for a central critic. Agents do not see it."""
        self.check_reset("state")
        fleet, places = self.simulator.fleet, places_of(self.graph)
        phase, scale = fleet.phase[0], np.sqrt(self.graph.n_vertices)
        amounts = np.stack((fleet.value[0], fleet.cost[0] * scale), axis=1)
        columns = (phase <= LEAVING, phase == dynamics.ON_MAP, places[fleet.position[0]])
        agents = np.column_stack((*columns, places[fleet.goal[0]], amounts / (amounts + 1)))
        return np.append(agents, (self.time + 1) / (self.time + 1 + scale)).astype(np.float32)

    def render(self) -> np.ndarray | str | None:
        """Text for "ansi" and an image for "rgb_array"; "human" draws in a window."""
        self.check_reset("render")
        return self._display.render(self)

    def close(self) -> None:
        self._display.close()

    def __copy__(self) -> "FairMapfEnv":
        # Two environments that shared their arrays would step each other.
        return copy.deepcopy(self)


def unwrap(env: Any) -> FairMapfEnv:
    """The environment under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if not isinstance(core, FairMapfEnv):
        raise InputError(f"expected an environment from parallel_env(), not {type(env).__name__}")
    return core
