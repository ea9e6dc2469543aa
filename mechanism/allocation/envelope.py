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
from solvers.objectives import Objective
from solvers.objectives.ties import Duels
from solvers.routes import OUT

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
    ranks = _rank_options(plans, values, agents, opt_out, objective.gives_up)
    duels = Duels(*_pair_options(ranks, welfare, values, agents), values)
    tie_points = np.ascontiguousarray(objective.tie_points(duels), float)
    return AllocationCurve(*_trace(ranks, tie_points, len(welfare), opt_out))


@kernel
def _rank_options(
    plans: np.ndarray, values: np.ndarray, agents: np.ndarray, opt_out: bool, gives_up: bool
) -> np.ndarray:
    """The ranks [p, 2m] of each agent's options: served in each plan, then dropped from each."""
    count = len(plans)
    ranks = np.empty((len(agents), 2 * count), np.int64)
    for row, agent in enumerate(agents):
        is_worthless = (opt_out or gives_up) and values[agent] == 0
        for plan in range(count):
            steps = plans[plan, agent]
            ranks[row, plan] = _NO_OPTION if steps == OUT or is_worthless else _SERVED + steps
            ranks[row, count + plan] = 0 if opt_out else steps if gives_up else _NO_OPTION
    return ranks


@leaf
def _is_duel(ranks: np.ndarray, slow: int, fast: int) -> bool:
    return bool(_NO_OPTION < ranks[fast] < ranks[slow])


@kernel
def _pair_options(
    ranks: np.ndarray, welfare: np.ndarray, values: np.ndarray, agents: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first five fields of `Duels`, in order of auction, agent, slow option and fast option."""
    n_auctions, count, n_agents = welfare.shape
    total = 0
    for row in range(len(agents)):
        for slow in range(2 * count):
            for fast in range(2 * count):
                total += n_auctions * _is_duel(ranks[row], slow, fast)
    slows, fasts, own = np.empty((total, n_agents)), np.empty((total, n_agents)), np.empty(total)
    slow_steps, fast_steps, duel = np.empty(total, np.int64), np.empty(total, np.int64), 0
    for auction in range(n_auctions):
        for row, agent in enumerate(agents):
            for slow in range(2 * count):
                for fast in range(2 * count):
                    if not _is_duel(ranks[row], slow, fast):
                        continue
                    for rival in range(n_agents):
                        slows[duel, rival] = welfare[auction, slow % count, rival]
                        fasts[duel, rival] = welfare[auction, fast % count, rival]
                    slows[duel, agent] = own[duel] = values[agent] * (slow < count)
                    fasts[duel, agent] = values[agent] * (fast < count)
                    slow_steps[duel] = ranks[row, slow] % _SERVED
                    # Beside an option that serves it, a dropped agent's steps count for nothing.
                    fast_steps[duel] = ranks[row, fast] % _SERVED * (not slow < count <= fast)
                    duel += 1
    return slows, fasts, slow_steps, fast_steps, own


@leaf
def _winner(ranks: np.ndarray, reaches: np.ndarray, bid: float) -> int:
    """The highest option that reaches past `bid`; among equals, that which reaches furthest."""
    best = -1
    for option in range(len(ranks)):
        if ranks[option] == _NO_OPTION or not exceeds(reaches[option], bid):
            continue
        lead = 1 if best < 0 else ranks[option] - ranks[best]
        if lead > 0 or (lead == 0 and reaches[option] > reaches[best]):
            best = option
    return best


@kernel
def _trace(
    ranks: np.ndarray, tie_points: np.ndarray, n_auctions: int, opt_out: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The fields of the `AllocationCurve`, given the tie points of `_pair_options`' duels."""
    n_rows, n_options = ranks.shape
    breakpoints = np.empty((n_auctions, n_rows, n_options))
    steps = np.empty((n_auctions, n_rows, n_options), np.int64)
    reaches, duel, most_pieces = np.empty(n_options), 0, 1
    for auction in range(n_auctions):
        for row in range(n_rows):
            for slow in range(n_options):
                reaches[slow] = np.inf
                for fast in range(n_options):
                    if _is_duel(ranks[row], slow, fast):
                        reaches[slow], duel = min(reaches[slow], tie_points[duel]), duel + 1
            ends, heights = breakpoints[auction, row], steps[auction, row]
            pieces = _walk(ranks[row], reaches, opt_out, ends, heights)
            most_pieces = max(most_pieces, pieces)
    return breakpoints[:, :, : most_pieces - 1], steps[:, :, :most_pieces]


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
