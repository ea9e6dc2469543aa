"""The course of an episode: agents join, move, pay for their steps, and finish.

Rewards add up to welfare because `steps` always is the time up to which an agent has paid. It
starts at the release, and keeps up with the clock except while the agent rests on its goal.
"""

import numpy as np

from fair_mapf_env.environment import movement
from fair_mapf_env.environment.rulebook import Rulebook, rules_in_kernel
from fair_mapf_env.environment.state import (
    ARRIVED,
    ARRIVING,
    EXPIRED,
    IN_GARAGE,
    LEAVING,
    NEVER,
    NOBODY,
    ON_MAP,
    TRAFFIC,
    TRUNCATED,
    UNHINDERED,
    UNRELEASED,
    WITHDRAWN,
    FleetState,
    ReservedVisits,
)
from fair_mapf_env.support.jit import bare_kernel, leaf


@leaf
def _mark_traffic(reserved: ReservedVisits, occupant: np.ndarray, time: int, mark: int) -> None:
    """Write `mark` where traffic stands at `time`. Like an agent, it is unseen as it arrives."""
    visit = movement.first_visit(reserved.time, time)
    while visit < len(reserved.time) and reserved.time[visit] == time:
        if reserved.goes_on[visit]:
            occupant[reserved.vertex[visit]] = mark
        visit += 1


@leaf
def _charge(fleet: FleetState, e: int, horizon: int) -> None:
    """Charge for the time that has passed, and retire those who withdraw or are late."""
    time = fleet.time[e]
    for agent in range(fleet.phase.shape[1]):
        phase, here = fleet.phase[e, agent], fleet.position[e, agent]
        paid = until = fleet.steps[e, agent]
        deadline = fleet.deadline[e, agent]
        if phase == LEAVING:
            # This refunds its wait, as an agent that is left out has a welfare of 0.
            until, fleet.phase[e, agent] = fleet.release[e, agent], WITHDRAWN
        elif phase < ARRIVED:
            on_goal = phase != IN_GARAGE and here == fleet.goal[e, agent]
            if not on_goal or fleet.target[e, agent] != NOBODY:
                until = max(paid, min(time, deadline))
            if not on_goal and time >= deadline:
                fleet.phase[e, agent] = EXPIRED
                # At the horizon nobody goes on, and the last observations show all where they are.
                if phase == ON_MAP and deadline < horizon:
                    fleet.occupant[e, here] = NOBODY
        fleet.steps[e, agent] = until
        fleet.reward[e, agent] = 0.0 - fleet.cost[e, agent] * (until - paid)


@leaf
def _arrive_together(fleet: FleetState, e: int) -> None:
    """Agents that park arrive when all of them stand on their goals."""
    phase = fleet.phase[e]
    for agent in range(len(phase)):
        if phase[agent] == ON_MAP and fleet.position[e, agent] != fleet.goal[e, agent]:
            return
    for agent in range(len(phase)):
        if phase[agent] == ON_MAP:
            phase[agent] = ARRIVING


@leaf
def _pay_arrivals(fleet: FleetState, e: int) -> None:
    for agent in range(fleet.phase.shape[1]):
        if fleet.phase[e, agent] == ARRIVING:
            fleet.phase[e, agent] = ARRIVED
            fleet.reward[e, agent] += fleet.value[e, agent]


@leaf
def _cut_or_admit(fleet: FleetState, e: int, max_cycles: int) -> None:
    """Cut the episode short if it is time, or else let in those who are released next step."""
    phase, is_anyone_live, next_release = fleet.phase[e], False, NEVER
    for agent in range(len(phase)):
        is_anyone_live |= phase[agent] < ARRIVED
        if phase[agent] == UNRELEASED:
            next_release = min(next_release, fleet.release[e, agent])
    fleet.is_cut[e] = fleet.cycles[e] >= max_cycles and (is_anyone_live or next_release < NEVER)
    if fleet.is_cut[e]:
        for agent in range(len(phase)):
            if phase[agent] < ARRIVED:
                phase[agent] = TRUNCATED
    elif next_release == fleet.time[e] + 1 or (next_release < NEVER and not is_anyone_live):
        fleet.time[e] = next_release - 1
        for agent in range(len(phase)):
            if phase[agent] == UNRELEASED and fleet.release[e, agent] == next_release:
                phase[agent], fleet.present[e, agent] = IN_GARAGE, True


@bare_kernel
def begin(book: tuple, state: tuple, e: int) -> None:
    """Begin episode e anew, from its agents' `start`, `goal` and `release`."""
    rules, fleet = rules_in_kernel(Rulebook(*book), e), FleetState(*state)
    occupant = fleet.occupant[e]
    _mark_traffic(rules.reserved, occupant, fleet.time[e], NOBODY)
    for agent in range(fleet.phase.shape[1]):
        occupant[fleet.position[e, agent]] = NOBODY
    for agent in range(fleet.phase.shape[1]):
        start = fleet.position[e, agent] = fleet.start[e, agent]
        if rules.has_garage:
            fleet.phase[e, agent] = UNRELEASED
        elif start == fleet.goal[e, agent] and not rules.parks:
            fleet.phase[e, agent] = ARRIVING
        else:
            fleet.phase[e, agent], occupant[start] = ON_MAP, agent
        fleet.present[e, agent], fleet.reason[e, agent] = not rules.has_garage, UNHINDERED
        fleet.steps[e, agent] = fleet.release[e, agent]
    fleet.time[e], fleet.cycles[e] = -1 if rules.has_garage else 0, 0
    if rules.parks:
        _arrive_together(fleet, e)
    _cut_or_admit(fleet, e, rules.max_cycles)
    _mark_traffic(rules.reserved, occupant, fleet.time[e], TRAFFIC)


@bare_kernel
def advance(
    book: tuple, state: tuple, actions: np.ndarray, steps: int, first: int, last: int
) -> None:
    """Play `actions` [E, n] in the episodes from `first` up to `last` of `state`, a `FleetState`.

    `book` is their `Rulebook`. `steps` is the time that passes. It may be above 1 only if everybody
    waits, and nothing happens before the last of those steps.
    """
    fleet = FleetState(*state)
    for e in range(first, last):
        rules = rules_in_kernel(Rulebook(*book), e)
        reserved = rules.reserved
        for agent in range(actions.shape[1]):
            fleet.present[e, agent] = fleet.phase[e, agent] < ARRIVED
        _mark_traffic(reserved, fleet.occupant[e], fleet.time[e], NOBODY)
        fleet.time[e] += steps
        fleet.cycles[e] += steps
        first_due = movement.first_visit(reserved.time, fleet.time[e])
        last_due = movement.first_visit(reserved.time, fleet.time[e] + 1)

        movement.aim(rules, fleet, e, actions)
        movement.cancel_conflicts(fleet, e)
        movement.give_way(reserved, fleet, e, first_due, last_due)
        movement.stop_queues(fleet, e)
        movement.move(fleet, e, rules.parks)
        movement.bump(reserved, fleet, e, first_due, last_due)

        _charge(fleet, e, rules.horizon)
        if rules.parks:
            _arrive_together(fleet, e)
        _pay_arrivals(fleet, e)
        _cut_or_admit(fleet, e, rules.max_cycles)
        _mark_traffic(reserved, fleet.occupant[e], fleet.time[e], TRAFFIC)
