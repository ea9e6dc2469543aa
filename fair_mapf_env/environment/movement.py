"""One step of movement in episode e: aim, cancel what conflicts, and move the rest."""

import numpy as np

from fair_mapf_env.environment.state import (
    ARRIVING,
    BUMPED,
    DELAY,
    IN_GARAGE,
    NOBODY,
    OCCUPIED,
    ON_MAP,
    SWAP,
    UNHINDERED,
    VERTEX,
    WALL,
    FleetState,
    ReservedVisits,
    StepRules,
)
from fair_mapf_env.support.jit import leaf


@leaf
def _scramble(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@leaf
def _chance(luck: np.uint64, time: int, agent: int) -> float:
    """A number in [0, 1). It is a hash, so that all policies meet the same delays on one seed."""
    bits = _scramble(_scramble(_scramble(luck) + np.uint64(time)) + np.uint64(agent))
    return float(bits >> np.uint64(11)) / 2.0**53


@leaf
def first_visit(times: np.ndarray, time: int) -> int:
    """How many of the rising `times` are before `time`."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@leaf
def aim(rules: StepRules, fleet: FleetState, e: int, actions: np.ndarray) -> None:
    """Turn `actions` [E, n] into targets. Walls and delays make a move a wait."""
    time = fleet.time[e]
    for agent in range(actions.shape[1]):
        phase, here = fleet.phase[e, agent], fleet.position[e, agent]
        target, reason = NOBODY, UNHINDERED
        # A deadline can be over before an agent's first step, and it must not arrive then.
        may_move = time <= fleet.deadline[e, agent] or (
            phase == ON_MAP and here == fleet.goal[e, agent]
        )
        if phase <= ON_MAP and actions[e, agent] != 0 and may_move:
            target = rules.moves[here, actions[e, agent]] if phase == ON_MAP else here
            if target == len(rules.moves):
                target, reason = NOBODY, WALL
            elif (
                rules.delay_probability > 0
                and _chance(fleet.luck[e], time, agent) < rules.delay_probability
            ):
                target, reason = NOBODY, DELAY
        fleet.target[e, agent] = target
        fleet.reason[e, agent] = reason


@leaf
def cancel_conflicts(fleet: FleetState, e: int) -> None:
    """Give a reason to every move that shares its target with another, or swaps with one."""
    target, reason, claimant = fleet.target[e], fleet.reason[e], fleet.claimant[e]
    for agent in range(len(target)):
        if target[agent] != NOBODY:
            rival = claimant[target[agent]]
            if rival != NOBODY:
                reason[agent] = reason[rival] = VERTEX
            claimant[target[agent]] = agent
    for agent in range(len(target)):
        if target[agent] != NOBODY and fleet.phase[e, agent] == ON_MAP:
            ahead = fleet.occupant[e, target[agent]]
            if ahead != NOBODY and target[ahead] == fleet.position[e, agent]:
                reason[agent] = SWAP


@leaf
def give_way(reserved: ReservedVisits, fleet: FleetState, e: int, first: int, last: int) -> None:
    """Cancel the moves that conflict with the reserved visits from `first` up to `last`."""
    target, reason = fleet.target[e], fleet.reason[e]
    for visit in range(first, last):
        vertex = reserved.vertex[visit]
        claimant, occupant = fleet.claimant[e, vertex], fleet.occupant[e, vertex]
        if claimant != NOBODY and reason[claimant] != SWAP:
            reason[claimant] = VERTEX
        if occupant != NOBODY and target[occupant] == reserved.source[visit]:
            reason[occupant] = SWAP


@leaf
def stop_queues(fleet: FleetState, e: int) -> None:
    """Cancel the moves that run into an agent that stays, and those behind them in turn."""
    target, reason = fleet.target[e], fleet.reason[e]
    for agent in range(len(target)):
        if target[agent] == NOBODY or reason[agent] != UNHINDERED:
            # A vertex has at most one claimant left, so the queue behind is a single file.
            stays = agent
            while fleet.phase[e, stays] == ON_MAP:
                behind = fleet.claimant[e, fleet.position[e, stays]]
                if behind == NOBODY or reason[behind] != UNHINDERED:
                    break
                reason[behind] = OCCUPIED
                stays = behind


@leaf
def move(fleet: FleetState, e: int, parks: bool) -> None:
    """Carry out the moves that have no reason against them. Only those keep their target."""
    target, position, phase = fleet.target[e], fleet.position[e], fleet.phase[e]
    for agent in range(len(target)):
        if target[agent] != NOBODY:
            fleet.claimant[e, target[agent]] = NOBODY
            if fleet.reason[e, agent] != UNHINDERED:
                target[agent] = NOBODY
            elif phase[agent] == ON_MAP:
                fleet.occupant[e, position[agent]] = NOBODY
    for agent in range(len(target)):
        if target[agent] != NOBODY:
            position[agent] = target[agent]
            # Who arrives is gone before anybody moves again, so it is in nobody's way.
            if target[agent] == fleet.goal[e, agent] and not parks:
                phase[agent] = ARRIVING
            else:
                phase[agent] = ON_MAP
                fleet.occupant[e, target[agent]] = agent


@leaf
def bump(reserved: ReservedVisits, fleet: FleetState, e: int, first: int, last: int) -> None:
    """Put back in the garage whoever stands where one of these reserved visits happens now."""
    for visit in range(first, last):
        agent = fleet.occupant[e, reserved.vertex[visit]]
        if agent != NOBODY and fleet.phase[e, agent] == ON_MAP:
            fleet.occupant[e, reserved.vertex[visit]] = NOBODY
            fleet.position[e, agent] = fleet.start[e, agent]
            fleet.phase[e, agent], fleet.reason[e, agent] = IN_GARAGE, BUMPED
