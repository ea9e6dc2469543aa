"""The PettingZoo parallel environment."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pettingzoo import AECEnv, ParallelEnv

from fair_mapf_env.environment.actions import check_agent, checked_actions
from fair_mapf_env.environment.display import RENDER_FPS, RENDER_MODES, Display
from fair_mapf_env.environment.draws import Dice, DrawnAgents, Draws
from fair_mapf_env.environment.observations import STATE_PER_AGENT, global_state
from fair_mapf_env.environment.pool import Instances, Maps, Pool
from fair_mapf_env.environment.reports import (
    BlankInfos,
    Flags,
    Infos,
    Observations,
    Step,
    blank_infos,
    idle_info,
    observations_and_infos,
    step_report,
)
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS, Simulator
from fair_mapf_env.environment.state import ARRIVED, IN_GARAGE, LEAVING
from fair_mapf_env.errors import InputError, true_or_false, whole_number
from fair_mapf_env.maps.streams import Depots
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.rules import require_garage


class FairMapfEnv(ParallelEnv):
    """Agents cross a shared map, and earn their welfare as their return.

    Args:
        map: A built-in map's name, a file or a `Graph`. Given a list of those, a file of several
            maps, or a function from a seed to an instance or a map, each reset draws one.
        n_agents: How many agents each episode has; 4 by default.
        instance: A fixed problem, in place of `map` and `n_agents`; or a list or function of them.
        resample: What `reset` draws anew: "agents", "costs" or "nothing". The default is
            "nothing" if there is an `instance`, and otherwise "agents".
        obs_radius: How many cells an agent sees in each direction on a grid.
        max_cycles: The number of steps after which an episode is truncated; None for never.
        render_mode: "ansi", "rgb_array", "human" or None.
        delay_probability: The chance that a move or entry is held up for one step.
        rules: "garage", "vanish" or "classic"; by default those of `instance`, or else "garage".
        numeric_infos: Whether every info has the same keys, and holds only numbers and arrays.
        rate: Makes each episode a stream, with this many releases a step on average.
        depots: The vertices from which a stream's trips start, or how many to draw.
        max_degree: On general graphs, how many neighbours the actions must reach. By default the
            most that a listed map has, or one that the function gives for the first 32 seeds.

    Attributes:
        episode: How many episodes have begun, so that a policy can tell when to plan again.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "name": "fair_mapf_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": RENDER_FPS,
        "is_parallelizable": True,
    }
    is_lifelong = False
    _watchers: tuple[Callable[[], object], ...] = ()

    def __init__(
        self,
        map: Maps = None,
        n_agents: int | None = None,
        instance: Instances = None,
        resample: str | None = None,
        obs_radius: int = DEFAULT_RADIUS,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        delay_probability: float = 0.0,
        *,
        rules: str | None = None,
        numeric_infos: bool = False,
        rate: float | None = None,
        depots: Depots = None,
        max_degree: int | None = None,
    ) -> None:
        pool = Pool(map, n_agents, instance, resample, rules, rate, depots, max_degree)
        simulator = Simulator(pool, 1, obs_radius)
        self._set_up(simulator, max_cycles, render_mode, delay_probability, numeric_infos)

    def _set_up(
        self,
        simulator: Simulator,
        max_cycles: int | None,
        render_mode: str | None,
        delay_probability: float,
        numeric_infos: bool,
    ) -> None:
        self._display, self.simulator = Display(render_mode), simulator
        self.pool = pool = simulator.pool
        self.resample, self.render_mode = pool.resample, render_mode
        self.numeric_infos = true_or_false(numeric_infos, "numeric_infos")
        self.max_cycles, self.delay_probability = max_cycles, delay_probability
        self.possible_agents = [f"agent_{number}" for number in range(pool.n_agents)]
        self.agents: list[str] = []
        self.episode = 0
        self.observation_spaces = dict.fromkeys(self.possible_agents, self.simulator.space)
        # Each agent has its own action space, so that each can be seeded.
        self.action_spaces = {a: Discrete(self.simulator.n_actions) for a in self.possible_agents}
        self.state_space = Box(0, 1, (STATE_PER_AGENT * pool.n_agents + 1,), np.float32)
        self._numbers = {agent: number for number, agent in enumerate(self.possible_agents)}
        self._live = np.arange(0)
        self._blank: Flags = {}
        self._dice: Dice | None = None
        self._drawn: DrawnAgents | None = None
        self._instance: Instance | None = None
        self._pickled_at: tuple[int, int] | None = None

    @property
    def draws(self) -> Draws:
        """Where this episode's agents came from."""
        return self.simulator.draws[0]

    @property
    def graph(self) -> Graph:
        """This episode's map. Before the first reset, the first of the maps."""
        return self.draws.graph

    @property
    def instance(self) -> Instance:
        """This episode's problem. Before the first reset, the given one or that of seed 0."""
        if self._drawn is None:
            return self.draws.base
        if self._instance is None:
            self._instance = self.draws.instance_of(self._drawn)
        return self._instance

    @property
    def time(self) -> int:
        """The time on the map. After a reset it is 0, or with a garage the first release less 1."""
        return self.simulator.fleet.time.item(0)

    @property
    def positions(self) -> dict[str, Vertex | None]:
        """Where each of `agents` stands, or None in the garage."""
        fleet = self.simulator.fleet
        is_off = np.isin(fleet.phase[0, self._live], (IN_GARAGE, LEAVING))
        labels = self.graph.labels(fleet.position[0, self._live])
        return {
            a: None if off else v for a, v, off in zip(self.agents, labels, is_off, strict=True)
        }

    @property
    def max_cycles(self) -> int | None:
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, cycles: int | None) -> None:
        self.simulator.set_max_cycles(cycles)
        self._max_cycles = cycles

    @property
    def delay_probability(self) -> float:
        return self.simulator.book.delay_probability

    @delay_probability.setter
    def delay_probability(self, probability: float) -> None:
        self.simulator.set_delay_probability(probability)

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers, which `reset(seed)` seeds. Its draws change no episode."""
        self._dice = self._dice or Dice(None)
        return self._dice.spare

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._dice = self._dice or Dice(None)
        self._dice.spare = generator

    def observation_space(self, agent: str) -> Box:
        check_agent(agent, self._numbers)
        return self.simulator.space

    def action_space(self, agent: str) -> Any:
        check_agent(agent, self._numbers)
        return self.action_spaces[agent]

    def new_episode(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> Instance:
        """Do what `reset` does, but return the instance and spend no time on observations."""
        self._restart(seed, options, will_observe=False)
        return self.instance

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin an episode. `options={"instance": instance}` plays that one, as it is."""
        self._restart(seed, options, will_observe=True)
        if seed is not None:
            # Callers seed the action spaces of `agents` alone, and so miss those who join later.
            for number in np.flatnonzero(~self.simulator.fleet.present[0]).tolist():
                space = self.action_spaces[self.possible_agents[number]]
                space.seed(int(seed) * self.max_num_agents + number)
        self._refresh()
        return self._look()

    def _look(self) -> tuple[Observations, Infos]:
        return observations_and_infos(self.simulator, self.agents, self._live, self._blank_infos())

    def _blank_infos(self) -> Iterable[BlankInfos]:
        """Those of each agent that is reported on."""
        return repeat(blank_infos(self.numeric_infos))

    def action_masks(self) -> dict[str, np.ndarray]:
        """The `action_mask` of each of `agents`, as in the last infos."""
        return {agent: info["action_mask"] for agent, info in self._look()[1].items()}

    def _idle_info(self) -> dict[str, Any]:
        """What `FixedRoster` tells an agent that takes no part in a step."""
        return idle_info(self.simulator.n_actions, self.numeric_infos)

    def withdraw(self, agent: str) -> None:
        """Leave out `agent`, which is in the garage: the next step ends it, with a return of 0."""
        check_agent(agent, self._numbers)
        self.check_running("withdraw")
        require_garage(self.draws.rules, "withdrawing")
        phase, number = self.simulator.fleet.phase[0], self._numbers[agent]
        if phase[number] not in (IN_GARAGE, LEAVING):
            raise InputError(
                f"{agent}: an agent can withdraw only before the first step that it takes on the "
                "map, and once it is in env.agents"
            )
        phase[number] = LEAVING

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play an action for each of `agents`. A step that raises changes nothing."""
        if not self.agents:
            if self.episode and isinstance(actions, Mapping) and not actions:
                # PettingZoo's convention, by which SuperSuit learns that an episode is over.
                return {}, {}, {}, {}, {}
            self.check_running("step")
        chosen = np.zeros(self.simulator.shape, np.int64)
        n_actions = self.simulator.n_actions
        chosen[0][self._live] = checked_actions(actions, self.agents, self._numbers, n_actions)
        return self._step(chosen, 1)

    def skip(self, steps: int) -> Step:
        """Let everybody wait for `steps` steps, in constant time.

        It stops sooner if an agent joins, arrives, runs out of time or is put back in the garage.
        Returns what the last of those steps would, with the rewards of them all.
        """
        self.check_running("skip")
        return self._step(np.zeros(self.simulator.shape, np.int64), whole_number(steps, "steps", 1))

    def check_running(self, call: str) -> None:
        """Raise an error that names `call` unless an episode is under way."""
        if not self.agents:
            self.check_reset(call)
            raise InputError(f"{call}() was called after the episode ended; call reset() first")

    def check_reset(self, call: str) -> None:
        """Raise an error that names `call` unless an episode has begun."""
        if not self.episode:
            raise InputError(f"{call}() was called before reset()")

    def _restart(self, seed: int | None, options: object, will_observe: bool) -> None:
        (given,) = self.pool.asked_for(options)
        if seed is not None or self._dice is None:
            self._dice = Dice(seed)
        self._drawn = self.simulator.restart(0, self._dice, given, will_observe)
        self._instance = None
        self._set_live(np.flatnonzero(self.simulator.fleet.present[0]))
        self.episode += 1

    def _flags(self, numbers: np.ndarray) -> Flags:
        return dict.fromkeys(map(self.possible_agents.__getitem__, numbers.tolist()), False)

    def _set_live(self, numbers: np.ndarray) -> None:
        self._live, self._blank = numbers, self._flags(numbers)
        self.agents = list(self._blank)

    def _advance(self, actions: np.ndarray, steps: int) -> None:
        """Play valid `actions` [1, n], or wait for up to `steps` steps, and report nothing."""
        simulator = self.simulator
        simulator.advance(actions, steps=1 if steps == 1 else simulator.steps_to_event(steps))
        live = (simulator.fleet.phase[0] < ARRIVED).nonzero()[0]
        if live.tobytes() != self._live.tobytes():
            self._set_live(live)
        self._note_step()
        self._refresh()
        for watcher in self._watchers:
            watcher()

    def _note_step(self) -> None:
        """Keep whatever is to be kept of a step, before anybody looks."""

    @contextmanager
    def _watched_by(self, watcher: Callable[[], object]) -> Iterator[None]:
        """Call `watcher` after each step, of which a wrapper may take several at once."""
        earlier, self._watchers = self._watchers, (*self._watchers, watcher)
        try:
            yield
        finally:
            self._watchers = earlier

    def _step(self, actions: np.ndarray, steps: int) -> Step:
        before = self._live
        self._advance(actions, steps)
        blank, numbers = self._blank, self._live
        if numbers is not before:
            numbers = self.simulator.fleet.present[0].nonzero()[0]
            blank = self._flags(numbers)
        any_ended, infos = len(numbers) > len(self._live), self._blank_infos()
        return step_report(self.simulator, blank, numbers, self.numeric_infos, any_ended, infos)

    def _refresh(self) -> None:
        if self.render_mode == "human":
            self.render()

    def state(self) -> np.ndarray:
        """The episode so far, step costs included, for a central critic. Agents do not see it."""
        self.check_reset("state")
        return global_state(self.graph, self.simulator.fleet)

    def render(self) -> np.ndarray | str | None:
        """Text for "ansi" and an image for "rgb_array"; "human" draws in a window."""
        self.check_reset("render")
        return self._display.render(self.simulator.scene(self.instance, 0))

    def close(self) -> None:
        self._display.close()

    def __copy__(self) -> "FairMapfEnv":
        # Two environments that shared their arrays would step each other.
        return copy.deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "FairMapfEnv":
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__ = copy.deepcopy({**vars(self), "_watchers": ()}, memo)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Every pickle continues this episode, but only a checkpoint repeats the ones after it.

        Libraries make their workers by pickling one environment many times, and those must not
        all play alike. So a checkpoint is the first pickle of a moment in a seeded environment.
        """
        earlier, self._pickled_at = self._pickled_at, (self.episode, self.time)
        is_checkpoint = self._dice and self._dice.is_seeded and earlier != self._pickled_at
        dice = self._dice if is_checkpoint else None
        return {**vars(self), "_pickled_at": None, "_dice": dice, "_watchers": ()}


def unwrap_any(env: Any) -> FairMapfEnv:
    """The environment under any wrappers, whether it is lifelong or not."""
    core = getattr(env, "unwrapped", env)
    if not isinstance(core, FairMapfEnv):
        raise InputError(f"expected an environment from parallel_env(), not {type(env).__name__}")
    return core


def unwrap(env: Any) -> FairMapfEnv:
    """As `unwrap_any`, for a caller that needs each agent to make one trip."""
    if (core := unwrap_any(env)).is_lifelong:
        raise InputError(
            "expected an environment from parallel_env(), in which each agent makes one trip, but "
            "this one is lifelong; solvers.LifelongPolicy and PibtPolicy can play it"
        )
    return core


def unwrap_parallel(env: Any) -> FairMapfEnv:
    """As `unwrap_any`, for a caller that steps `env` with all actions at once."""
    if isinstance(env, AECEnv):
        raise InputError("env takes turns; use parallel_env() in place of env()")
    return unwrap_any(env)
