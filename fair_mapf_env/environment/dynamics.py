"""The rules of movement, as kernels over E episodes of n agents on V vertices."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf

NOBODY = -1
# An agent's phase. Up to LEAVING it is in the episode.
GARAGE, ON_MAP, LEAVING, ARRIVED, WITHDRAWN, EXPIRED, TRUNCATED = range(7)
# Why a move did not happen. From VERTEX on, another agent blocked it.
UNHINDERED, WALL, DELAY, VERTEX, SWAP, OCCUPIED = range(6)
REASONS = (None, "wall", "delay", "vertex", "swap", "occupied")


class Rules(NamedTuple):
    """What all episodes share. `moves` [V, actions] is where an action leads; V is a wall."""

    moves: np.ndarray
    horizon: int
    max_cycles: int
    delay_probability: float


class Fleet(NamedTuple):
    """The state of all episodes. Arrays are [E, n] unless a comment says otherwise."""

    position: np.ndarray  # In the garage, this is the start.
    goal: np.ndarray
    value: np.ndarray
    cost: np.ndarray
    phase: np.ndarray
    acted: np.ndarray  # Whether the agent was in the episode before the last step.
    reason: np.ndarray
    reward: np.ndarray
    steps: np.ndarray  # The steps paid for so far.
    target: np.ndarray  # Scratch: where the agent is about to stand, or NOBODY if it stays.
    occupant: np.ndarray  # [E, V + 1]
    claimant: np.ndarray  # [E, V] Scratch: who moves here. All NOBODY between steps.
    time: np.ndarray  # [E] -1 before the first step.
    luck: np.ndarray  # [E] The key of the episode's delays.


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
def _aim(rules: Rules, fleet: Fleet, e: int, actions: np.ndarray) -> None:
    """Turn episode e's `actions` [E, n] into targets. Walls and delays make a move a wait."""
    for agent in range(actions.shape[1]):
        phase, target, reason = fleet.phase[e, agent], NOBODY, UNHINDERED
        if phase <= ON_MAP and actions[e, agent] != 0:
            target = fleet.position[e, agent]
            if phase == ON_MAP:
                target = rules.moves[target, actions[e, agent]]
            if target == len(rules.moves):
                target, reason = NOBODY, WALL
            elif (
                rules.delay_probability > 0
                and _chance(fleet.luck[e], fleet.time[e], agent) < rules.delay_probability
            ):
                target, reason = NOBODY, DELAY
        fleet.target[e, agent] = target
        fleet.reason[e, agent] = reason


@leaf
def _cancel_conflicts(fleet: Fleet, e: int) -> None:
    """Give a reason to every move of episode e that conflicts, or runs into one that stays."""
    target, reason, claimant = fleet.target[e], fleet.reason[e], fleet.claimant[e]
    position, phase = fleet.position[e], fleet.phase[e]
    for agent in range(len(target)):
        if target[agent] != NOBODY:
            rival = claimant[target[agent]]
            if rival != NOBODY:
                reason[agent] = reason[rival] = VERTEX
            claimant[target[agent]] = agent
    for agent in range(len(target)):
        if target[agent] != NOBODY and phase[agent] == ON_MAP:
            ahead = fleet.occupant[e, target[agent]]
            if ahead != NOBODY and target[ahead] == position[agent]:
                reason[agent] = SWAP
    for agent in range(len(target)):
        if target[agent] == NOBODY or reason[agent] != UNHINDERED:
            # A vertex has at most one claimant left, so the queue behind is a single file.
            stays = agent
            while phase[stays] == ON_MAP:
                behind = claimant[position[stays]]
                if behind == NOBODY or reason[behind] != UNHINDERED:
                    break
                reason[behind] = OCCUPIED
                stays = behind


@leaf
def _move(fleet: Fleet, e: int) -> None:
    """Carry out the moves of episode e that have no reason against them."""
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
            if target[agent] == fleet.goal[e, agent]:
                phase[agent] = ARRIVED
            else:
                phase[agent] = ON_MAP
                fleet.occupant[e, target[agent]] = agent


@leaf
def _settle(rules: Rules, fleet: Fleet, e: int, paid_steps: int) -> None:
    """Pay the rewards of episode e, and retire the agents whose episode is over."""
    for agent in range(fleet.phase.shape[1]):
        phase, reward = fleet.phase[e, agent], 0.0
        if phase == LEAVING:
            fleet.phase[e, agent] = WITHDRAWN
        elif fleet.acted[e, agent]:
            fleet.steps[e, agent] += paid_steps
            reward -= fleet.cost[e, agent] * paid_steps
            if phase == ARRIVED:
                reward += fleet.value[e, agent]
            elif fleet.time[e] >= rules.horizon:
                fleet.phase[e, agent] = EXPIRED
            elif fleet.time[e] + 1 >= rules.max_cycles:
                fleet.phase[e, agent] = TRUNCATED
        fleet.reward[e, agent] = reward


@kernel
def advance(
    rules: Rules, fleet: Fleet, actions: np.ndarray, steps: int, first: int, last: int
) -> None:
    """Play `actions` [E, n] in the episodes from `first` up to `last`.

    `steps` is the time that passes. It may be above 1 only if everybody waits.
    """
    for e in range(first, last):
        for agent in range(actions.shape[1]):
            fleet.acted[e, agent] = fleet.phase[e, agent] <= LEAVING
        # The first step only decides who stands on the map at time 0, and is free.
        paid_steps = steps - (fleet.time[e] < 0)
        fleet.time[e] += steps
        _aim(rules, fleet, e, actions)
        _cancel_conflicts(fleet, e)
        _move(fleet, e)
        _settle(rules, fleet, e, paid_steps)
