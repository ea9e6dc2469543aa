"""Many episodes, stepped as arrays."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from fair_mapf_env.environment.actions import checked_action
from fair_mapf_env.environment.display import Display
from fair_mapf_env.environment.draws import Dice, DrawnAgents, Draws, LifelongGivenError
from fair_mapf_env.environment.lifelong.pool import LifelongPool
from fair_mapf_env.environment.lifelong.simulator import LifelongSimulator
from fair_mapf_env.environment.pool import Instances, Maps, Pool
from fair_mapf_env.environment.reports import NO_STEPS
from fair_mapf_env.environment.simulator import DEFAULT_RADIUS, Observed, Simulator
from fair_mapf_env.environment.state import ARRIVED, EXPIRED, VERTEX
from fair_mapf_env.errors import InputError, require, whole_number
from fair_mapf_env.maps.streams import Depots
from fair_mapf_env.maps.workloads import Sites
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.support.cores import usable_cores

BatchInfos = dict[str, np.ndarray]

# Below this, waking a thread takes longer than its share of the work.
_LEAST_AGENTS_A_THREAD = 512


class _Default(int):
    """A number that the caller did not give."""


_USUAL_CYCLES = _Default(256)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads for kernels that release the GIL.

    Numba's own threading layers can abort after a fork or when two threads call them. A forked
    child has another `process` id, and so gets threads of its own.
    """
    return ThreadPoolExecutor(thread_name_prefix="fair-mapf")


class BatchedEnv:
    """`n_envs` episodes with the rules of `parallel_env`. One that ends restarts in the same step.

    Arrays are [n_envs, n_agents, ...]. An agent that is not released yet, or has finished,
    observes zeros and earns nothing. The other options are those of `parallel_env`.

    Args:
        n_envs: How many episodes run side by side.
        threads: How many threads share a step; by default as many as pay off.
        duration, stations, shelves, dwell: Any of these, or a lifelong `instance`, makes the
            episodes those of `lifelong_env`. By default they then last their whole duration.
    """

    def __init__(
        self,
        n_envs: int,
        map: Maps = None,
        n_agents: int | None = None,
        instance: Instances = None,
        resample: str | None = None,
        obs_radius: int = DEFAULT_RADIUS,
        max_cycles: int | None = _USUAL_CYCLES,
        delay_probability: float = 0.0,
        threads: int | None = None,
        *,
        rules: str | None = None,
        rate: float | None = None,
        depots: Depots = None,
        render_mode: str | None = None,
        max_degree: int | None = None,
        duration: int | None = None,
        stations: Sites = None,
        shelves: Sites = None,
        dwell: int | None = None,
    ) -> None:
        self.n_envs = whole_number(n_envs, "n_envs", 1)
        self._display, self.render_mode = Display(render_mode), render_mode
        pool, of_days = None, (duration, stations, shelves, dwell)
        if all(option is None for option in of_days):
            # What a function gives is known only once it has been called.
            with suppress(LifelongGivenError):
                pool = Pool(map, n_agents, instance, resample, rules, rate, depots, max_degree)
        if pool is not None:
            self._simulator = Simulator(pool, self.n_envs, obs_radius)
        elif any(option is not None for option in (rules, rate, depots)):
            raise InputError("rules, rate and depots are not for lifelong episodes; leave them out")
        else:
            pool = LifelongPool(map, n_agents, instance, resample, max_degree, *of_days)
            self._simulator = LifelongSimulator(pool, self.n_envs, obs_radius)
            max_cycles = None if isinstance(max_cycles, _Default) else max_cycles
        self.n_agents = pool.n_agents
        self._simulator.set_max_cycles(max_cycles)
        self._simulator.set_delay_probability(delay_probability)
        self.single_observation_space = self._simulator.space
        self.single_action_space: Discrete = Discrete(self._simulator.n_actions)
        if threads is None:
            worthwhile = self.n_envs * self.n_agents // _LEAST_AGENTS_A_THREAD
            threads = max(1, min(usable_cores(), worthwhile))
        self.threads = min(whole_number(threads, "threads", 1), self.n_envs)
        self._drawn: dict[int, DrawnAgents] = {}
        self._dice: list[Dice] = []

    @property
    def graph(self) -> Graph:
        """The map of episode 0. `instance(e).graph` is that of any."""
        return self._simulator.draws[0].graph

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, BatchInfos]:
        """Restart all episodes. Number e plays what `parallel_env` does from `seed + e`.

        `options={"instance": ...}` gives one instance to all, or a list with one for each. The
        episodes after those are drawn as usual.
        """
        given = self._simulator.pool.asked_for(options, self.n_envs)
        if seed is not None:
            self._dice = [Dice(whole_number(seed, "the seed") + e) for e in range(self.n_envs)]
        elif not self._dice:
            self._dice = [Dice(None) for _ in range(self.n_envs)]
        seen = self._simulator.blank(np.arange(self.n_agents))
        for episode, draws in enumerate(given):
            self._restart(episode, seen, draws)
        active = self._simulator.fleet.present.copy()
        return seen.observations, {"action_mask": seen.masks, "active": active}

    def step(
        self, actions: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, BatchInfos]:
        """Play `actions` [n_envs, n_agents]. A step that is refused changes nothing.

        Returns observations, rewards, terminations, truncations and infos. Where an episode has
        ended, the observations, `action_mask` and `active` are those of the next one.
        """
        chosen, fleet = self._checked(actions, "step"), self._simulator.fleet
        seen = self._simulator.blank(np.arange(self.n_agents))
        self._step_all(chosen, seen)
        active = fleet.phase < ARRIVED
        truncations = fleet.present & fleet.is_cut[:, None]
        terminations = fleet.present & ~active & (fleet.phase <= EXPIRED)
        ended: Any = ~active.any(axis=1)
        infos = {
            "action_mask": seen.masks,
            "active": active,
            "blocked": fleet.reason >= VERTEX,
            "reason": fleet.reason.copy(),
            "steps": np.where(fleet.present & (fleet.phase == ARRIVED), fleet.steps, NO_STEPS),
            "ended": ended,
            "final_obs": seen.observations[ended],
        }
        if isinstance(days := self._simulator, LifelongSimulator):
            infos |= {"finished": days.just_finished(), "tasks_done": days.tasks.done.copy()}
        rewards = fleet.reward.copy()
        for episode in ended.nonzero()[0].tolist():
            self._restart(episode, seen)
            active[episode] = fleet.present[episode]
        return seen.observations, rewards, terminations, truncations, infos

    def instance(self, episode: int) -> Instance:
        """The problem that episode number `episode` is playing now."""
        self._check_reset("instance")
        drawn = self._drawn[whole_number(episode, "the episode", 0, self.n_envs - 1)]
        return self._simulator.draws[episode].instance_of(drawn)

    def render(self, episode: int = 0) -> np.ndarray | str | None:
        """Episode number `episode` as it is now, in the `render_mode`."""
        return self._display.render(self._scene(episode, "render"))

    def frame(self, episode: int = 0) -> np.ndarray:
        """Episode number `episode` as it is now, as an image, whatever the `render_mode`."""
        return self._display.frame(self._scene(episode, "frame"))

    def close(self) -> None:
        """Close the window of the "human" mode, if there is one."""
        self._display.close()

    def to_sb3(self) -> Any:
        """A Stable-Baselines3 `VecEnv` in which each agent of each episode is one environment."""
        require("stable_baselines3", "train")
        from fair_mapf_env.environment.sb3 import MovementVecEnv

        return MovementVecEnv(self)

    def _scene(self, episode: int, call: str) -> Scene:
        self._check_reset(call)
        return self._simulator.scene(self.instance(episode), episode)

    def _check_reset(self, call: str) -> None:
        if not self._dice:
            raise InputError(f"{call}() was called before reset()")

    def _checked(self, actions: Any, call: str) -> np.ndarray:
        self._check_reset(call)
        shape, n_actions = self._simulator.shape, self._simulator.n_actions
        if isinstance(actions, range):
            # NumPy would spell it out, however long.
            raise InputError(f"actions must have the shape {shape}, not that of a range")
        try:
            array = np.asarray(actions)
        except ValueError:
            raise InputError(f"actions must have the shape {shape}, but are ragged") from None
        if array.shape != shape:
            raise InputError(f"actions must have the shape {shape}, not {array.shape}")
        if array.dtype.kind not in "iu":
            raise InputError(f"actions must be whole numbers, not {array.dtype}")
        if array.min() < 0 or array.max() >= n_actions:
            episode, agent = np.argwhere((array < 0) | (array >= n_actions))[0]
            checked_action(
                f"episode {episode}, agent_{agent}", array.item(episode, agent), n_actions
            )
        return np.array(array, np.int64, order="C")

    def _step_all(self, actions: np.ndarray, seen: Observed) -> None:
        # A lifelong step changes goals, whose tables are made before any thread observes.
        if has_advanced := isinstance(self._simulator, LifelongSimulator):
            self._simulator.advance(actions, 0, self.n_envs)

        def step_some(first: int, last: int) -> None:
            if not has_advanced:
                self._simulator.advance(actions, first, last)
            self._simulator.observe(seen, first, last)

        # A copy has no tables yet, and the threads must not each make them.
        self._simulator.tables()
        own, *shares = pairwise(self.n_envs * i // self.threads for i in range(self.threads + 1))
        others = [_pool(os.getpid()).submit(step_some, *share) for share in shares]
        step_some(*own)
        for other in others:
            other.result()

    def _restart(self, episode: int, seen: Observed, given: Draws | None = None) -> None:
        self._drawn[episode] = self._simulator.restart(episode, self._dice[episode], given)
        self._simulator.observe(seen, episode, episode + 1)
