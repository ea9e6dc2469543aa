"""A quick lower bound on the loss of a hitting set.

Each unmet clause in turn is given a price, the most that all of its options can still afford, and
they all pay it. An option's *slack* is its loss less what it has paid. The invariant is that no
slack is negative, so whichever options meet the clauses cost at least the sum of the prices.

That needs only to add, subtract and compare rows of losses, so the same code is exact for a sum,
for leximin and for Nash welfare.
"""

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.exact.nogoods.cover import Cover
from solvers.exact.nogoods.part import AGENTS, BEST, BOUND, DEAREST, PRICE, WORK, Part, less


@leaf
def ascend(cover: Cover, part: Part, unmet: int, taken: np.ndarray, cap: np.ndarray) -> int:
    """Put a lower bound in `sums[BOUND]`. Returns the cheapest option of the dearest clause.

    Each clause is priced at the least slack of its options, which all then give that much up.
    """
    slack, sums, ties = part.slack, part.sums, part.ties
    for column in range(len(ties)):
        sums[BOUND, column] = 0.0
    for agent in part.agents[: part.counts[AGENTS]]:
        delayed = taken[agent] >= cover.first_option[agent]
        for column in range(len(ties)):
            spent = part.losses[taken[agent], column] if delayed else 0.0
            sums[BOUND, column] += spent
            for option in range(taken[agent] + 1, cap[agent] + 1):
                slack[option, column] = part.losses[option, column] - spent
    part.counts[WORK] += (unmet + part.counts[AGENTS]) * (len(ties) // 16 + 2)
    choice = -1
    for place in range(unmet):
        begins, ends = (
            cover.first_offer[part.unmet[place]],
            cover.first_offer[part.unmet[place] + 1],
        )
        cheapest = -1
        for offer in range(begins, ends):
            option = cover.offers[offer]
            if option <= cap[cover.agent[option]] and (
                cheapest < 0 or less(slack, option, slack, cheapest, ties)
            ):
                cheapest = option
        dearest = choice < 0 or less(sums, DEAREST, slack, cheapest, ties)
        for column in range(len(ties)):
            sums[PRICE, column] = slack[cheapest, column]
            sums[BOUND, column] += slack[cheapest, column]
            if dearest:
                choice, sums[DEAREST, column] = cheapest, slack[cheapest, column]
        for offer in range(begins, ends):
            option = cover.offers[offer]
            agent = cover.agent[option]
            for later in range(option, cap[agent] + 1):
                for column in range(len(ties)):
                    slack[later, column] -= sums[PRICE, column]
            # A later option meets an earlier one's clauses too, so it limits their slack.
            while taken[agent] + 1 < option <= cap[agent]:
                if not less(slack, option, slack, option - 1, ties):
                    break
                for column in range(len(ties)):
                    slack[option - 1, column] = slack[option, column]
                option -= 1
    return choice


@leaf
def tighten(part: Part, taken: np.ndarray, cap: np.ndarray) -> bool:
    """Rule out options whose slack would take the bound to the best loss known."""
    changed = False
    for column in range(len(part.ties)):
        part.sums[PRICE, column] = part.sums[BEST, column] - part.sums[BOUND, column]
    for agent in part.agents[: part.counts[AGENTS]]:
        while cap[agent] > taken[agent]:
            if less(part.slack, cap[agent], part.sums, PRICE, part.ties):
                break
            cap[agent] -= 1
            changed = True
    return changed
