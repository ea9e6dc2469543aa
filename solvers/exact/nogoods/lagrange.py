"""The bound that a linear program's solution proves, however inexact that is.

The solution gives each clause and cut a price of 0 or more. Let each agent choose by itself how
many options to take, earning the prices of the rows that it helps to keep. The sum of the prices
and of the agents' net losses is a lower bound, and would be at any prices. So a rounding error in
the simplex method can cost time, but not the optimum.
"""

import numpy as np

from fair_mapf_env.problem.tolerance import margin
from fair_mapf_env.support.jit import inlined, leaf
from solvers.exact.lp.simplex import Basis, add_times
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.linear import Linear
from solvers.exact.nogoods.part import AGENTS, Part


@leaf
def price_rows(
    linear: Linear, basis: Basis, column: int, prices: np.ndarray, net: np.ndarray
) -> float:
    """Put in `net` each variable's rise less what it earns. Returns the sum of the `prices`.

    Those are found afresh from the true losses, and the sum is lowered by what rounding could add.
    """
    program, total, size = linear.program, 0.0, 0.0
    for variable in range(len(net)):
        prices[variable], net[variable] = 0.0, linear.rises[column, variable]
    for variable in range(len(net)):
        add_times(prices, net[variable], basis.inverse[variable])
    for place in range(len(prices)):
        row, price = basis.active[place], prices[place]
        if row >= linear.first_clause and price > 0:
            total += price * program.least[row]
            for entry in range(program.first[row], program.first[row + 1]):
                net[program.variable[entry]] -= price * program.weight[entry]
                size += price * abs(program.weight[entry])
    return float(total - margin(0.0, size))


@inlined
def _net_loss(cover: Cover, linear: Linear, net: np.ndarray, agent: int, option: int) -> float:
    return net[option - linear.shift[agent]] if option >= cover.first_option[agent] else 0.0


@inlined
def _least_loss(
    cover: Cover, linear: Linear, net: np.ndarray, agent: int, taken: int, cap: int
) -> float:
    least = np.inf
    for option in range(taken, cap + 1):
        least = min(least, _net_loss(cover, linear, net, agent, option))
    return least


@leaf
def sum_best_choices(
    cover: Cover, part: Part, linear: Linear, net: np.ndarray, taken: np.ndarray, cap: np.ndarray
) -> float:
    """The sum of the least net loss that each agent can choose.

    It leaves in `net` the net loss of taking each option and those before, as `rule_out` needs.
    """
    total = 0.0
    for agent in part.agents[: part.counts[AGENTS]]:
        for option in range(cover.first_option[agent] + 1, cap[agent] + 1):
            net[option - linear.shift[agent]] += net[option - linear.shift[agent] - 1]
        total += _least_loss(cover, linear, net, agent, taken[agent], cap[agent])
    return total


@leaf
def rule_out(
    cover: Cover,
    part: Part,
    linear: Linear,
    net: np.ndarray,
    taken: np.ndarray,
    cap: np.ndarray,
    gap: float,
) -> bool:
    """Rule out, from either end, the choices that lose `gap` more than an agent's best."""
    changed = False
    for agent in part.agents[: part.counts[AGENTS]]:
        most = gap + _least_loss(cover, linear, net, agent, taken[agent], cap[agent])
        while cap[agent] > taken[agent] and _net_loss(cover, linear, net, agent, cap[agent]) > most:
            cap[agent], changed = cap[agent] - 1, True
        while (
            cap[agent] > taken[agent] and _net_loss(cover, linear, net, agent, taken[agent]) > most
        ):
            taken[agent], changed = taken[agent] + 1, True
    return changed
