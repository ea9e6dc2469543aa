"""A slower and stronger bound, for the parts that dual ascent does not settle.

Give each clause any price of 0 or more. Let each agent choose by itself how many options to take,
earning the prices of the clauses that it meets. The sum of the prices and of the agents' net losses
is then a lower bound. Raising the prices of unmet clauses and lowering those of clauses met twice
takes it towards that of the linear program: the subgradient method of Held, Wolfe and Crowder.
"""

import math
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import inlined, leaf
from solvers.nogoods.cover import Cover
from solvers.nogoods.part import AGENTS, BEST, BOUND, WORK, Part

PRUNED, TIGHTENED = -1, -2

_UNITS = 720_720
"""The units in the least loss. All up to 16 divide it, so that round costs stay exact."""

_MOMENTUM = 0.5
_SLOWING = 0.9
"""What is left of the stride after a step that did not raise the bound."""


class Subgradient(NamedTuple):
    """Room for the subgradient method.

    Attributes:
        offers, first_offer: The options that each unmet clause has left.
        direction: Which way each unmet clause's price has lately needed to move.
        loss: Each option's loss as a whole number, which is the same in any currency.
        net: For each option, the agent's net loss if it takes all up to that one.
        chosen: For each option, whether the agent's best choice takes it.
        share: How often it has lately been chosen, which is near its value in the linear program.
    """

    offers: np.ndarray
    first_offer: np.ndarray
    direction: np.ndarray
    loss: np.ndarray
    net: np.ndarray
    chosen: np.ndarray
    share: np.ndarray


def empty_subgradient(cover: Cover) -> Subgradient:
    loss, net, chosen, share = np.empty((4, len(cover.agent)))
    direction = np.empty(len(cover.first_offer))
    offers, first_offer = np.empty_like(cover.offers), np.empty_like(cover.first_offer)
    return Subgradient(offers, first_offer, direction, loss, net, chosen, share)


@leaf
def _count_in_units(cover: Cover, part: Part, room: Subgradient) -> tuple[float, float]:
    """Fill in `room.loss` from the first column in which the bound is short of the best.

    Returns the best loss in those units, and the most that a better cover may lose.
    """
    column, agents = 0, part.agents[: part.counts[AGENTS]]
    while part.sums[BEST, column] - part.sums[BOUND, column] <= part.ties[column]:
        column += 1
    losses, tie = part.losses[:, column], part.ties[column]
    least = abs(part.sums[BEST, column]) + abs(part.sums[BOUND, column])
    for agent in agents:
        for option in range(cover.first_option[agent], cover.first_option[agent + 1]):
            least = min(least, abs(losses[option])) if abs(losses[option]) > tie else least
    unit, best, divisor = least / _UNITS, 0.0, 0
    is_exact = unit > 100 * tie
    for agent in agents:
        for option in range(cover.first_option[agent], cover.first_option[agent + 1]):
            loss = room.loss[option] = np.rint(losses[option] / unit)
            best += loss * (option == part.best[agent])
            is_exact &= abs(loss * unit - losses[option]) <= tie and abs(loss) < 2**36
            divisor = math.gcd(divisor, int(loss)) if is_exact else 0
    if not is_exact:
        return best, best + len(agents) + margin(best)
    return best, best + 0.5 - divisor * (column == len(part.ties) - 1)


@inlined
def _spent(cover: Cover, room: Subgradient, taken: np.ndarray, agent: int) -> float:
    return room.loss[taken[agent]] if taken[agent] >= cover.first_option[agent] else 0.0


@leaf
def _list_offers(cover: Cover, part: Part, room: Subgradient, unmet: int, cap: np.ndarray) -> None:
    used = room.first_offer[0] = 0
    for place in range(unmet):
        clause = part.unmet[place]
        for option in cover.offers[cover.first_offer[clause] : cover.first_offer[clause + 1]]:
            room.offers[used] = option
            used += int(option <= cap[cover.agent[option]])
        room.first_offer[place + 1], room.direction[place] = used, 0.0


@leaf
def _choose(
    cover: Cover,
    part: Part,
    room: Subgradient,
    node: tuple[np.ndarray, np.ndarray, np.ndarray],
    unmet: int,
) -> float:
    """Let each agent choose at the node's prices. Returns the bound."""
    (taken, cap, prices), net, bound = node, room.net, 0.0
    for agent in part.agents[: part.counts[AGENTS]]:
        for option in range(taken[agent] + 1, cap[agent] + 1):
            net[option] = 0.0
    for place in range(unmet):
        price = prices[part.unmet[place]]
        bound += price
        for offer in range(room.first_offer[place], room.first_offer[place + (price > 0)]):
            net[room.offers[offer]] += price
    for agent in part.agents[: part.counts[AGENTS]]:
        spent = _spent(cover, room, taken, agent)
        least, choice, earned = 0.0, taken[agent], 0.0
        for option in range(taken[agent] + 1, cap[agent] + 1):
            earned += net[option]
            net[option] = room.loss[option] - spent - earned
            if net[option] < least:
                least, choice = net[option], option
        for option in range(taken[agent] + 1, cap[agent] + 1):
            room.chosen[option] = option <= choice
        bound += spent + least
    return bound


@leaf
def _move_prices(part: Part, room: Subgradient, prices: np.ndarray, unmet: int, gap: float) -> None:
    """Take a step of the size that would close `gap`, if the bound rose all the way."""
    length = 0.0
    for place in range(unmet):
        lack = 1.0
        for offer in range(room.first_offer[place], room.first_offer[place + 1]):
            lack -= room.chosen[room.offers[offer]]
        room.direction[place] = lack + _MOMENTUM * room.direction[place]
        if room.direction[place] < 0 and prices[part.unmet[place]] == 0:
            room.direction[place] = 0.0
        length += room.direction[place] ** 2
    for place in range(unmet if length > 0 else 0):
        price = prices[part.unmet[place]] + gap / length * room.direction[place]
        prices[part.unmet[place]] = max(price, 0.0)
    part.counts[WORK] += (room.first_offer[unmet] + 4 * part.counts[AGENTS]) // 8


@leaf
def _rule_out(
    part: Part, room: Subgradient, taken: np.ndarray, cap: np.ndarray, gap: float
) -> bool:
    """Rule out, from either end, the choices that lose `gap` more than an agent's best."""
    changed = False
    for agent in part.agents[: part.counts[AGENTS]]:
        most = 0.0
        for option in range(taken[agent] + 1, cap[agent] + 1):
            most = min(most, room.net[option])
        most, net = most + gap, 0.0
        while cap[agent] > taken[agent] and room.net[cap[agent]] > most:
            cap[agent], changed = cap[agent] - 1, True
        while net > most:
            taken[agent], changed = taken[agent] + 1, True
            net = room.net[taken[agent]]
    return changed


@leaf
def relax(
    cover: Cover,
    part: Part,
    room: Subgradient,
    node: tuple[np.ndarray, np.ndarray, np.ndarray],
    unmet: int,
    rounds: int,
) -> int:
    """Improve the prices of a node (taken, cap, prices) that `dual_ascent` has just bounded.

    Returns PRUNED, TIGHTENED if it has ruled options out, or else the option most in doubt.
    """
    taken, cap, prices = node
    best, target = _count_in_units(cover, part, room)
    _list_offers(cover, part, room, unmet, cap)
    stride, bound, highest = 1.0, 0.0, -np.inf
    for turn in range(rounds):
        if turn:
            aim = max(target, best) - bound
            _move_prices(part, room, prices, unmet, stride * aim)
        bound = _choose(cover, part, room, node, unmet)
        if bound > target:
            return PRUNED
        stride, highest = stride * (1.0 if bound > highest else _SLOWING), max(bound, highest)
        for agent in part.agents[: part.counts[AGENTS]]:
            for option in range(taken[agent] + 1, cap[agent] + 1):
                share = room.share[option] if turn else 0.0
                room.share[option] = share + (room.chosen[option] - share) / min(turn + 1, 16)
    if _rule_out(part, room, taken, cap, target - bound):
        return TIGHTENED
    choice, most = -1, -1.0
    for offer in range(room.first_offer[unmet]):
        option = room.offers[offer]
        agent, share = cover.agent[option], room.share[option]
        spent = _spent(cover, room, taken, agent)
        doubt = (share * (1 - share) + 0.01 * share + 1e-6) * abs(room.loss[option] - spent)
        if doubt > most:
            choice, most = option, doubt
    return choice
