"""How much each agent's delay counts in the window, under each lifelong objective."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.lifelong import Situation

_LEAST_WEIGHT = 0.05
_VALUE_SHARE = 0.1
_SPREAD, _LEAST_SCALE, _MOST_EXPONENT = 1.0, 2.0, 6.0


class Outlook(NamedTuple):
    """For each busy agent [m]: the steps that its task is expected to take in all, and a function
    that gives the fewest that it could take."""

    situation: Situation
    busy: np.ndarray
    expected: np.ndarray
    fewest: Callable[[], np.ndarray]


def _throughput(outlook: Outlook) -> np.ndarray:
    """A step saved is worth the same to everybody."""
    return np.ones(len(outlook.busy))


def _welfare(outlook: Outlook) -> np.ndarray:
    """A step saved spares its step cost, and brings the values of later tasks a little nearer."""
    costs = outlook.situation.step_costs[outlook.busy]
    value_a_step = outlook.situation.values[outlook.busy].mean() / outlook.expected.mean()
    weights = costs + _VALUE_SHARE * max(value_a_step - costs.mean(), 0)
    if not weights.any():
        return _throughput(outlook)
    return np.asarray(np.maximum(weights / weights.mean(), _LEAST_WEIGHT))


def _max_delay(outlook: Outlook) -> np.ndarray:
    """The slopes of a sum of exponentials, which is a smooth stand-in for the worst delay."""
    delays = outlook.expected - outlook.fewest()
    scale = _LEAST_SCALE + _SPREAD * delays.std()
    return np.asarray(np.exp(np.clip((delays - delays.mean()) / scale, -1, _MOST_EXPONENT)))


OBJECTIVES: dict[str, Callable[[Outlook], np.ndarray]] = {
    "throughput": _throughput,
    "welfare": _welfare,
    "max_delay": _max_delay,
}
"""Each gives the weights of the busy agents, with 1 for an ordinary one."""
