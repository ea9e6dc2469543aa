"""Making the window's paths a step longer, by PIBT."""

import numpy as np

from fair_mapf_env.support.jit import kernel
from solvers.lacam.pibt import RANKED, Pibt, step
from solvers.lifelong.window import FORBIDDEN, STAY, Window, step_loss, stood_at
from solvers.model.random_numbers import draw

_NOISE = 64


def extend(window: Window, pibt: Pibt, order: np.ndarray, time: int, wishes: np.ndarray) -> None:
    """Fill in the paths at `time`. The agents choose in `order`, each its wish [n] if it can."""
    now, after = window.paths[:, time - 1].copy(), np.empty(len(order), np.int32)
    _rank_by_loss(window, pibt, time, wishes)
    step(pibt, now, order, np.full(len(order), RANKED, np.int32), 0, after)
    window.paths[:, time] = after


@kernel
def _rank_by_loss(window: Window, pibt: Pibt, time: int, wishes: np.ndarray) -> None:
    """Sort everybody's choices for the step to `time`: its wish, and then by rising loss."""
    (offsets, targets), choices, ranks = window.graph, pibt.choices, pibt.ranks
    for agent in range(len(wishes)):
        here, stood = int(window.paths[agent, time - 1]), stood_at(window, agent, time - 1)
        first, last = offsets[here] + here, offsets[here + 1] + here
        for end in range(first, last + 1):
            edge = end - here if end < last else STAY
            loss = step_loss(window, agent, stood, here, edge)
            to = here if edge == STAY or loss == FORBIDDEN else targets[edge]
            # One that has nothing to lose stays where it is.
            rank = _NOISE * (loss + int(to != here)) + draw(pibt.stream, _NOISE)
            rank, place = -1 if to == wishes[agent] else rank, end
            while place > first and ranks[place - 1] > rank:
                choices[place], ranks[place] = choices[place - 1], ranks[place - 1]
                place -= 1
            choices[place], ranks[place] = to, rank
