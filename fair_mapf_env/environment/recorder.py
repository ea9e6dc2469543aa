"""Play an episode and keep it, to be replayed."""

from collections import defaultdict
from typing import Any

import numpy as np

from fair_mapf_env.environment import state
from fair_mapf_env.environment.following.playing import Policy, Score, run_episode
from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.parallel import FairMapfEnv, unwrap_any
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.rendering.recording import Hindrance, Recording


def record_episode(env: Any, policy: Policy, seed: int | None = None) -> Any:
    """Play as `run_episode` does, and keep what every agent did, for `save_animation`.

    That is a `Recording`, or of a lifelong environment its `run`, a `LifelongRun`.
    """
    core = unwrap_any(env)
    if isinstance(core, LifelongEnv):
        run_episode(env, policy, seed)
        return core.run
    recorder = _Recorder(core)
    with core._watched_by(recorder.look):
        return recorder.recording(run_episode(env, policy, seed, recorder.look))


class _Recorder:
    """Looks at the simulator after each step. Several steps of waiting may pass between looks."""

    def __init__(self, core: FairMapfEnv) -> None:
        self._core, self._fleet = core, core.simulator.fleet
        # For each agent on the map: when it entered, and its integer vertices since.
        self._under_way: dict[int, tuple[int, list[int]]] = {}
        self._stays: dict[int, list[Path]] = defaultdict(list)
        self._cut_off: dict[int, int] = {}
        self._hindrances: list[Hindrance] = []
        self._is_done = np.zeros(core.max_num_agents, bool)
        self._last_cycle = -1

    def look(self) -> None:
        fleet, time = self._fleet, self._core.time
        if fleet.cycles.item(0) == self._last_cycle:
            return
        self._last_cycle = fleet.cycles.item(0)
        for agent in np.flatnonzero(~self._is_done & (fleet.phase[0] != state.UNRELEASED)).tolist():
            phase, reason = fleet.phase.item(0, agent), fleet.reason.item(0, agent)
            paid_until = fleet.steps.item(0, agent)
            # The clock may have jumped on since an agent's episode ended.
            now = time if phase <= state.ON_MAP or self._core.instance.parks else paid_until
            if name := state.REASONS[reason]:
                self._hindrances.append(Hindrance(now, agent, name))
            if phase in (state.ARRIVING, state.ARRIVED):
                self._stand(agent, paid_until)
            elif phase == state.ON_MAP or (agent in self._under_way and reason != state.BUMPED):
                self._stand(agent, now)
            if phase in (state.EXPIRED, state.TRUNCATED):
                self._cut_off[agent] = now
            if phase != state.ON_MAP:
                self._leave(agent)
            self._is_done[agent] = phase > state.LEAVING

    def _stand(self, agent: int, time: int) -> None:
        """End an agent's stay, so far, on its vertex at `time`. A rest after that is cut."""
        entry, vertices = self._under_way.setdefault(agent, (time, []))
        vertices += vertices[-1:] * (time - entry - len(vertices))
        vertices[time - entry :] = [self._fleet.position.item(0, agent)]

    def _leave(self, agent: int) -> None:
        if agent in self._under_way:
            entry, vertices = self._under_way.pop(agent)
            self._stays[agent].append(Path(entry, self._core.graph.labels(np.array(vertices))))

    def recording(self, score: Score) -> Recording:
        agents = range(self._core.max_num_agents)
        return Recording(
            self._core.instance,
            tuple(tuple(self._stays[agent]) for agent in agents),
            score.steps,
            tuple(map(self._cut_off.get, agents)),
            score.returns,
            tuple(self._hindrances),
        )
