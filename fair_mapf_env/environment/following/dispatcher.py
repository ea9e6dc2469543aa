"""Steer agents along the courses that they are given, all at once or as the episode runs."""

from collections.abc import Iterable, Mapping
from itertools import count

import numpy as np

from fair_mapf_env.environment.following.visit_order import (
    NONE,
    Course,
    catch_up,
    choose,
    timed_vertices,
    visits_of,
)
from fair_mapf_env.environment.parallel import FairMapfEnv
from fair_mapf_env.environment.state import IN_GARAGE, LEAVING, NEVER, TRUNCATED
from fair_mapf_env.errors import InputError


class Dispatcher:
    """Turns courses into actions, for the episode that `core` is playing.

    The courses that it holds never conflict with each other in their planned times, and no agent
    is ahead of its course. That is all that the order of visits needs.
    """

    def __init__(self, core: FairMapfEnv, keep_gap: bool | None) -> None:
        self._core, self._keep_gap = core, keep_gap
        self._courses: dict[int, Course] = {}
        self._postponed: set[int] = set()
        self._is_followed, self._is_left_out = np.zeros((2, core.max_num_agents), bool)
        self._visits = visits_of({}, core.max_num_agents, core.simulator.rules.moves)

    def assign(self, courses: Mapping[int, Course | None]) -> None:
        """Give these agents new courses that avoid the others'. With None, an agent withdraws.

        A course begins in the future, or now on the vertex where its agent stands.
        """
        phase = self._core.simulator.fleet.phase[0]
        self._catch_up()
        self._courses = {
            agent: course
            for agent, course in {**self._courses, **courses}.items()
            if course is not None and not LEAVING <= phase[agent] <= TRUNCATED
        }
        self._is_followed[list(courses)] = True
        self._is_left_out[list(courses)] = [course is None for course in courses.values()]
        self._postponed &= self._courses.keys() - courses.keys()
        if self._postponed:
            # The planner knows nothing of postponed courses, so the new ones may meet them.
            self._postpone(a for a in courses if a in self._courses and phase[a] == IN_GARAGE)
        self._reorder(courses)

    def is_on_course(self) -> bool:
        """Whether every agent is where the course that it was given has it now."""
        return self._catch_up() > self._core.time and not self._postponed and not self._bumped()

    def decide(self, until: int = NEVER) -> tuple[np.ndarray, int]:
        """Every agent's next action [n], and for how many steps before `until` all stay 0."""
        core, phase = self._core, self._core.simulator.fleet.phase[0]
        if self._is_left_out.any():
            for agent in np.flatnonzero(self._is_left_out & (phase == IN_GARAGE)).tolist():
                core.withdraw(core.possible_agents[agent])
        if bumped := self._bumped():
            self._postpone(bumped)
            self._reorder(bumped)
        due, keep_gap = self._catch_up(), self._keep_gap
        if keep_gap is None:
            keep_gap = core.delay_probability > 0 or due <= core.time
        mood, ahead, actions = np.empty((3, len(phase)), np.int64)
        choose(self._visits, phase, core.time + 1, bool(keep_gap), mood, ahead, actions)
        until = min(until, due)
        return actions, 0 if until == NEVER else max(0, until - core.time - 1)

    def _bumped(self) -> list[int]:
        """The agents that reserved traffic has put back in the garage since they were ordered."""
        if not self._core.draws.reserved:
            return []
        in_garage = self._core.simulator.fleet.phase[0] == IN_GARAGE
        return np.flatnonzero(in_garage & (self._visits.upcoming > self._visits.first)).tolist()

    def _catch_up(self) -> int:
        """Note who has moved. Returns the planned time of the earliest move still to be made."""
        fleet = self._core.simulator.fleet
        due, stray = catch_up(self._visits, self._is_followed, fleet.phase[0], fleet.position[0])
        if stray != NONE:
            name = self._core.possible_agents[stray]
            raise InputError(f"{name} has left its route; an agent may be held up, but not moved")
        return due

    def _reorder(self, restarted: Iterable[int]) -> None:
        """Find the order of visits anew. All but the `restarted` agents keep their progress."""
        made = self._visits.upcoming - self._visits.first
        made[list(restarted)] = 0
        visits = visits_of(self._courses, len(made), self._core.simulator.rules.moves)
        visits.upcoming[:] = np.minimum(visits.first + made, visits.end)
        self._visits = visits

    def _postpone(self, agents: Iterable[int]) -> None:
        """Let each of these agents, in the garage, enter as soon as its whole course is clear."""
        reserved = self._core.simulator.rules.reserved
        for agent in list(agents):
            entry, vertices = self._courses.pop(agent)
            _, times, places = timed_vertices(self._courses)
            times, places = np.append(times, reserved.time), np.append(places, reserved.vertex)
            shared = np.isin(places, vertices)
            step, visit = np.nonzero(vertices[:, None] == places[shared])
            # A step to spare on either side rules out swaps too.
            taken = set(np.add.outer(times[shared][visit] - step, (-1, 0, 1)).ravel().tolist())
            entry = next(t for t in count(max(entry, self._core.time + 1)) if t not in taken)
            self._courses[agent] = Course(entry, vertices)
            self._postponed.add(agent)
