"""An agent's allocation curve over a list of plans, from the objective's tie points.

Each plan gives the agent two *options*: to be served in the plan's steps, or to be dropped from it.
A dropped agent is left out if agents may be. If not, only an objective that `gives_up` drops it, by
no longer counting it, and it still takes the plan's steps.

Options are ranked: the served above the dropped, and then by steps. A rising bid only moves down
the ranks, as two options change places at most once, at their tie point. An option's *reach* is its
least tie point with any option of lower rank. So at each bid the winner is the highest option that
still reaches it, and the breakpoints are the reaches of the winners.

Two agents of value 1 cross, and the second bids 0.1. The first agent's option of 3 steps ties with
that of 2 at the bid 0.1, and the option of 2 ties with being left out at 0.45:

>>> from solvers.objectives import Welfare
>>> plans, values, bids = np.array([[2, 3], [3, 2]]), np.ones(2), np.array([[0.0, 0.1]])
>>> welfare = values - bids[:, None] * plans
>>> curve = curves_over(plans, welfare, values, np.array([0]), Welfare(), opt_out=True)
>>> curve.breakpoints.round(9).tolist(), (curve.steps % OUT).tolist()
([[[0.1, 0.45]]], [[[3, 2, 0]]])
"""

import numpy as np

from fair_mapf_env.problem.tolerance import exceeds
from fair_mapf_env.support.jit import kernel, leaf
from mechanism.payments.curve import AllocationCurve
from solvers.model.routes import OUT
from solvers.objectives import Objective, ties

# A rank is _NO_OPTION, the steps of a dropped agent (0 if it is left out), or _SERVED plus steps.
_NO_OPTION, _SERVED = -1, OUT


def curves_over(
    plans: np.ndarray,
    welfare: np.ndarray,
    values: np.ndarray,
    agents: np.ndarray,
    objective: Objective,
    opt_out: bool,
) -> AllocationCurve:
    """The curves [e, p] of `agents` [p], if the best of `plans` [m, n] is always chosen.

    `welfare` [e, m, n] is what each plan gives each agent at the bids of each auction.
    """
    ranks, pairs, owners = _pair_options(plans, values, agents, opt_out, objective.gives_up)
    tie_points = objective.tie_points(welfare, values, pairs)
    ends, steps, pieces = _trace(ranks, owners, tie_points, opt_out)
    return AllocationCurve(ends[..., : pieces - 1].copy(), steps[..., :pieces].copy())


@leaf
def _is_needless_without(plans: np.ndarray, plan: int, agent: int) -> bool:
    """Whether another plan is as good for every rival of `agent`, and better or earlier."""
    for other in range(len(plans)):
        as_good, better = True, other < plan
        for rival in range(plans.shape[1]):
            if rival != agent:
                as_good &= plans[other, rival] <= plans[plan, rival]
                better |= plans[other, rival] < plans[plan, rival]
        if as_good and better:
            return True
    return False


@leaf
def _rank_options(
    plans: np.ndarray, agent: int, value: float, opt_out: bool, gives_up: bool, ranks: np.ndarray
) -> None:
    """Write the `ranks` [2m] of an agent's options: served in each plan, then dropped from each."""
    for plan in range(len(plans)):
        steps = plans[plan, agent]
        is_unfit = steps == OUT or (value == 0 and (opt_out or gives_up))
        ranks[plan] = _NO_OPTION if is_unfit else _SERVED + steps
        if opt_out:
            ranks[len(plans) + plan] = _NO_OPTION if _is_needless_without(plans, plan, agent) else 0
        else:
            ranks[len(plans) + plan] = steps if gives_up else _NO_OPTION


@kernel
def _pair_options(
    plans: np.ndarray, values: np.ndarray, agents: np.ndarray, opt_out: bool, gives_up: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pair each option of each agent with all of lower rank. None of this depends on the bids.

    Returns the ranks [p, 2m], the pairs [d, 7] as `ties` reads them, and for each pair the place
    [d] of its slow option in the flattened ranks.
    """
    count = len(plans)
    most = len(agents) * count * (2 * count - 1)
    ranks = np.empty((len(agents), 2 * count), np.int64)
    pairs, owners, total = np.empty((most, 7), np.int64), np.empty(most, np.int64), 0
    for row in range(len(agents)):
        agent, rank = agents[row], ranks[row]
        _rank_options(plans, agent, values[agent], opt_out, gives_up, rank)
        for slow in range(2 * count):
            for fast in range(2 * count):
                if _NO_OPTION < rank[fast] < rank[slow]:
                    pair, owners[total], total = pairs[total], 2 * count * row + slow, total + 1
                    pair[ties.AGENT] = agent
                    pair[ties.SLOW_PLAN], pair[ties.SLOW_SERVES] = slow % count, slow < count
                    pair[ties.FAST_PLAN], pair[ties.FAST_SERVES] = fast % count, fast < count
                    pair[ties.SLOW_STEPS] = rank[slow] % _SERVED
                    # Beside an option that serves it, a dropped agent's steps count for nothing.
                    pair[ties.FAST_STEPS] = 0 if slow < count <= fast else rank[fast] % _SERVED
    return ranks, pairs[:total], owners[:total]


@leaf
def _winner(ranks: np.ndarray, reaches: np.ndarray, bid: float) -> int:
    """The highest option that reaches past `bid`; among equals, that which reaches furthest."""
    best = -1
    for option in range(len(ranks)):
        if ranks[option] == _NO_OPTION or not exceeds(reaches[option], bid, 0.0):
            continue
        lead = 1 if best < 0 else ranks[option] - ranks[best]
        if lead > 0 or (lead == 0 and reaches[option] > reaches[best]):
            best = option
    return best


@leaf
def _walk(
    ranks: np.ndarray, reaches: np.ndarray, opt_out: bool, ends: np.ndarray, steps: np.ndarray
) -> int:
    """Raise the bid from 0, and write one curve into `ends` and `steps`. Returns its pieces."""
    bid, pieces = 0.0, 0
    while bid < np.inf:
        option = _winner(ranks, reaches, bid)
        taken = OUT if opt_out and ranks[option] < _SERVED else ranks[option] % _SERVED
        pieces += pieces == 0 or taken != steps[pieces - 1]
        steps[pieces - 1] = taken
        ends[pieces - 1] = bid = reaches[option]
    for spare in range(pieces - 1, len(steps)):
        ends[spare], steps[spare] = ends[pieces - 2] if pieces > 1 else 0.0, steps[pieces - 1]
    return pieces


@kernel
def _trace(
    ranks: np.ndarray, owners: np.ndarray, tie_points: np.ndarray, opt_out: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """Where each curve's pieces end, their steps [e, p, 2m], and the most that any curve has."""
    n_rows, n_options = ranks.shape
    ends = np.empty((len(tie_points), n_rows, n_options))
    steps = np.empty((len(tie_points), n_rows, n_options), np.int64)
    reaches, most_pieces = np.empty(ranks.size), 1
    for auction in range(len(tie_points)):
        for option in range(len(reaches)):
            reaches[option] = np.inf
        for pair in range(len(owners)):
            reaches[owners[pair]] = min(reaches[owners[pair]], tie_points[auction, pair])
        for row in range(n_rows):
            own = reaches[row * n_options : (row + 1) * n_options]
            pieces = _walk(ranks[row], own, opt_out, ends[auction, row], steps[auction, row])
            most_pieces = max(most_pieces, pieces)
    return ends, steps, most_pieces
