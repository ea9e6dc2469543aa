"""The cheapest cover, by branch and bound with a dual-ascent bound.

A loss is a row of numbers compared from the left. Dual ascent needs only to add, subtract and
compare, so the same code is exact for a sum, for leximin and for Nash welfare.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import kernel, leaf
from solvers.nogoods.cover import Cover

# Rows of `_Work.sums`.
_BEST, _BOUND, _PRICE, _DEAREST = 0, 1, 2, 3


class _Work(NamedTuple):
    """One part's clauses and agents; the losses [options, D] and their ties [D]; and scratch."""

    clauses: np.ndarray
    agents: np.ndarray
    losses: np.ndarray
    ties: np.ndarray
    unmet: np.ndarray
    slack: np.ndarray
    sums: np.ndarray


@leaf
def _less(one: np.ndarray, row: int, other: np.ndarray, other_row: int, ties: np.ndarray) -> bool:
    for column in range(len(ties)):
        gap = one[row, column] - other[other_row, column]
        if abs(gap) > ties[column]:
            return gap < 0
    return False


@leaf
def _propagate(cover: Cover, work: _Work, taken: np.ndarray, cap: np.ndarray) -> int:
    """Take every option that is a clause's last. Returns how many clauses are unmet, or -1."""
    count = len(work.clauses)
    for place in range(count):
        work.unmet[place] = work.clauses[place]
    changed = True
    while changed:
        changed, kept = False, 0
        for place in range(count):
            clause = work.unmet[place]
            left = last = 0
            for offer in range(cover.first_offer[clause], cover.first_offer[clause + 1]):
                option = cover.offers[offer]
                if option <= taken[cover.agent[option]]:
                    left = -1
                    break
                if option <= cap[cover.agent[option]]:
                    left, last = left + 1, option
            if left == 0:
                return -1
            if left == 1:
                taken[cover.agent[last]], changed = last, True
            elif left > 1:
                work.unmet[kept] = clause
                kept += 1
        count = kept
    return count


@leaf
def _bound(cover: Cover, work: _Work, unmet: int, taken: np.ndarray, cap: np.ndarray) -> int:
    """Put a lower bound in `sums[_BOUND]`. Returns the cheapest option of the dearest clause.

    Each clause is priced at the least slack of its options, which all then give that much up.
    """
    slack, sums, ties = work.slack, work.sums, work.ties
    for column in range(len(ties)):
        sums[_BOUND, column] = 0.0
    for agent in work.agents:
        delayed = taken[agent] >= cover.first_option[agent]
        for column in range(len(ties)):
            spent = work.losses[taken[agent], column] if delayed else 0.0
            sums[_BOUND, column] += spent
            for option in range(taken[agent] + 1, cap[agent] + 1):
                slack[option, column] = work.losses[option, column] - spent
    choice = -1
    for place in range(unmet):
        begins, ends = (
            cover.first_offer[work.unmet[place]],
            cover.first_offer[work.unmet[place] + 1],
        )
        cheapest = -1
        for offer in range(begins, ends):
            option = cover.offers[offer]
            if option <= cap[cover.agent[option]] and (
                cheapest < 0 or _less(slack, option, slack, cheapest, ties)
            ):
                cheapest = option
        dearest = choice < 0 or _less(sums, _DEAREST, slack, cheapest, ties)
        for column in range(len(ties)):
            sums[_PRICE, column] = slack[cheapest, column]
            sums[_BOUND, column] += slack[cheapest, column]
            if dearest:
                choice, sums[_DEAREST, column] = cheapest, slack[cheapest, column]
        for offer in range(begins, ends):
            option = cover.offers[offer]
            agent = cover.agent[option]
            for later in range(option, cap[agent] + 1):
                for column in range(len(ties)):
                    slack[later, column] -= sums[_PRICE, column]
            # A later option meets an earlier one's clauses too, so it limits their slack.
            while taken[agent] + 1 < option <= cap[agent]:
                if not _less(slack, option, slack, option - 1, ties):
                    break
                for column in range(len(ties)):
                    slack[option - 1, column] = slack[option, column]
                option -= 1
    return choice


@leaf
def _tighten(work: _Work, taken: np.ndarray, cap: np.ndarray) -> bool:
    """Rule out options whose slack would take the bound to the best loss known."""
    changed = False
    for column in range(len(work.ties)):
        work.sums[_PRICE, column] = work.sums[_BEST, column] - work.sums[_BOUND, column]
    for agent in work.agents:
        while cap[agent] > taken[agent]:
            if _less(work.slack, cap[agent], work.sums, _PRICE, work.ties):
                break
            cap[agent] -= 1
            changed = True
    return changed


@leaf
def _search(
    cover: Cover, work: _Work, takens: np.ndarray, caps: np.ndarray, best: np.ndarray, budget: int
) -> int:
    """Solve one part, depth first, into `best`. Returns the budget left, negative if it ran out."""
    for agent in work.agents:
        takens[0, agent] = cover.first_option[agent] - 1
        caps[0, agent] = cover.first_option[agent + 1] - 1
    depth, found = 0, False
    while depth >= 0 and budget >= 0:
        taken, cap = takens[depth], caps[depth]
        unmet = _propagate(cover, work, taken, cap)
        budget -= len(work.clauses) + (unmet + len(work.agents)) * (len(work.ties) // 16 + 2)
        option = _bound(cover, work, unmet, taken, cap) if unmet >= 0 else -1
        if unmet < 0 or (found and not _less(work.sums, _BOUND, work.sums, _BEST, work.ties)):
            depth -= 1
        elif unmet == 0:
            for column in range(len(work.ties)):
                work.sums[_BEST, column] = work.sums[_BOUND, column]
            for agent in work.agents:
                best[agent] = taken[agent]
            depth, found = depth - 1, True
        elif not (found and _tighten(work, taken, cap)):
            depth += 1
            for agent in work.agents:
                takens[depth, agent], caps[depth, agent] = taken[agent], cap[agent]
            takens[depth, cover.agent[option]] = option
            cap[cover.agent[option]] = option - 1
    return max(budget, 0) if depth < 0 else -1


@leaf
def _label_parts(cover: Cover, parts: np.ndarray) -> None:
    """Give each agent the lowest agent that a chain of clauses ties it to."""
    for agent in range(len(parts)):
        parts[agent] = agent
    changed = True
    while changed:
        changed = False
        for clause in range(len(cover.first_offer) - 1):
            for offer in range(cover.first_offer[clause] + 1, cover.first_offer[clause + 1]):
                one, other = cover.agent[cover.offers[offer - 1]], cover.agent[cover.offers[offer]]
                if parts[one] != parts[other]:
                    parts[one] = parts[other] = parts[min(parts[one], parts[other])]
                    changed = True


@kernel
def cheapest_cover(
    cover: Cover, terms: np.ndarray, tie: float, budget: int, steps: np.ndarray
) -> np.ndarray:
    """Raise `steps` [n] by the cheapest cover, solving each independent part by itself.

    `terms` [2 * options, D] is the objective's terms of each option's agent as it stands, then as
    the option leaves it. Returns for each agent its part if that took more than `budget` work and
    was left undone, and otherwise -1.
    """
    count, options, columns = len(steps), len(cover.agent), terms.shape[1]
    losses, ties = np.empty((options, columns)), np.empty(columns)
    for column in range(columns):
        ties[column] = 0.0
        for option in range(options):
            before, after = terms[option, column], terms[options + option, column]
            losses[option, column] = before - after
            ties[column] = max(ties[column], tie * abs(before), tie * abs(after))
    parts, undone = np.empty(count, np.int64), np.empty(count, np.int64)
    agents, best = np.empty(count, np.int64), np.empty(count, np.int64)
    clauses = np.empty(len(cover.first_offer), np.int64)
    unmet = np.empty(len(cover.first_offer), np.int64)
    slack, sums = np.empty((options, columns)), np.empty((4, columns))
    takens, caps = (
        np.empty((options + 1, count), np.int64),
        np.empty((options + 1, count), np.int64),
    )
    _label_parts(cover, parts)
    for part in range(count):
        if cover.first_option[part] == cover.first_option[part + 1]:
            undone[part] = -1
        elif parts[part] == part:
            n_agents = n_clauses = 0
            for agent in range(part, count):
                agents[n_agents] = agent
                n_agents += parts[agent] == part
            for clause in range(len(cover.first_offer) - 1):
                clauses[n_clauses] = clause
                n_clauses += parts[cover.agent[cover.offers[cover.first_offer[clause]]]] == part
            work = _Work(clauses[:n_clauses], agents[:n_agents], losses, ties, unmet, slack, sums)
            solved = _search(cover, work, takens, caps, best, budget) >= 0
            for agent in work.agents:
                undone[agent] = -1 if solved else part
                if solved and best[agent] >= cover.first_option[agent]:
                    steps[agent] = cover.steps[best[agent]]
    return undone
