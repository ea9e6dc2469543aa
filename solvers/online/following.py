"""Hold the rounds while an episode runs, and steer the agents along their routes."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.following.dispatcher import Dispatcher
from fair_mapf_env.environment.following.follower import part_of
from fair_mapf_env.environment.following.visit_order import Course
from fair_mapf_env.environment.parallel import unwrap
from fair_mapf_env.environment.state import NEVER, ON_MAP
from fair_mapf_env.errors import InputError
from solvers.model.routes import entry_of, vertices_of
from solvers.online.api import OnlineResult, result_of
from solvers.online.bookings import Positions
from solvers.online.rounds import Rounds


class OnlineFollower:
    """The policy for one episode of `env`, for the agents with these `numbers`.

    The round at time t is held when the clock shows t - 1: its newcomers have just joined, and
    the next step takes everybody to time t. `options` are those of `Rounds`.
    """

    def __init__(
        self, env: Any, numbers: list[int], keep_gap: bool | None, options: dict[str, Any]
    ) -> None:
        self._env, self._core = env, unwrap(env)
        self._numbers = np.array(numbers)
        self._named = {self._core.possible_agents[number]: number for number in numbers}
        self._instance = part_of(self._core.instance, numbers)
        self.rounds = Rounds(self._instance, **options)
        self._dispatcher = Dispatcher(self._core, keep_gap)
        self._last_round = -1
        self._is_one_plan = True

    def result(self) -> OnlineResult:
        """What the rounds so far make of the instance."""
        if not self._is_one_plan:
            raise InputError(
                "the rounds make no single plan, as some began where delays had left the agents; "
                "see the policy's .rounds, and record_episode for what happened"
            )
        return result_of(self._instance, self.rounds, interrupted=False)

    def idle_steps(self) -> int:
        """For how many steps from now all of its agents wait."""
        return self._decide()[1]

    def __call__(self, observations: object = None) -> dict[str, int]:
        actions, named = self._decide()[0], self._named
        return {name: actions.item(named[name]) for name in self._env.agents if name in named}

    def _decide(self) -> tuple[np.ndarray, int]:
        time = self._core.time + 1
        if time % self.rounds.period == 0 and time > self._last_round:
            self._hold(time)
            self._last_round = time
        next_round = self.rounds.bookings.next_time
        return self._dispatcher.decide(until=NEVER if next_round is None else next_round)

    def _hold(self, time: int) -> None:
        """Hold a round if somebody is new, or if somebody is late and may be planned again."""
        next_round, standing = self.rounds.bookings.next_time, None
        if self.rounds.replan and not self._dispatcher.is_on_course():
            standing, self._is_one_plan = self._standing(), False
        elif next_round is None or next_round > time:
            return
        self._dispatcher.assign(
            {
                self._numbers.item(agent): None
                if route is None
                else Course(entry_of(route), vertices_of(route))
                for agent, route in self.rounds.hold(time, standing).items()
            }
        )

    def _standing(self) -> Positions:
        """Where each agent that has a route, and has not finished it, really is."""
        fleet, routes = self._core.simulator.fleet, self.rounds.bookings.routes
        phase, position = fleet.phase[0, self._numbers], fleet.position[0, self._numbers]
        return {
            agent: position.item(agent) if phase[agent] == ON_MAP else None
            for agent in np.flatnonzero(phase <= ON_MAP).tolist()
            if routes.get(agent) is not None
        }
