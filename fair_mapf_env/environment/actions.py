"""Checks of the actions that users hand in."""

import operator
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError

_PLAIN_TYPES = frozenset((int, np.int64, np.int32))


def checked_action(agent: str, action: Any, n_actions: int) -> int:
    """Return `action` as an int, or raise an error that names `agent`."""
    try:
        number = -1 if isinstance(action, (bool, np.bool_)) else operator.index(action)
    except TypeError:
        number = -1
    if not 0 <= number < n_actions:
        raise InputError(
            f"{agent}: the action must be a whole number from 0 to {n_actions - 1}, not {action!r}"
        )
    return number


def checked_actions(
    actions: Mapping[str, Any], agents: Sequence[str], known: Collection[str], n_actions: int
) -> list[int]:
    """The action of each of `agents`. Those of `known` agents that have left are ignored."""
    if not isinstance(actions, (dict, Mapping)):
        raise InputError(
            f"actions must be a dict from agent to action, not {type(actions).__name__}"
        )
    try:
        is_in_order = list(actions) == agents
        chosen = list(actions.values() if is_in_order else map(actions.__getitem__, agents))
    except KeyError:
        chosen = []
    if len(chosen) != len(actions) or not chosen:
        for agent in actions:
            check_agent(agent, known)
    if not chosen:
        missing = next(agent for agent in agents if agent not in actions)
        raise InputError(f"{missing}: no action was given; every agent in env.agents needs one")
    if _PLAIN_TYPES.issuperset(map(type, chosen)):
        distinct = set(chosen)
        if min(distinct) >= 0 and max(distinct) < n_actions:
            return chosen
    return [checked_action(*pair, n_actions) for pair in zip(agents, chosen, strict=True)]


def check_agent(agent: object, known: Collection[str]) -> None:
    """Refuse a name that is not among the `known` ones."""
    if not isinstance(agent, str) or agent not in known:
        raise InputError(f"{agent!r} is not an agent; they are agent_0 to agent_{len(known) - 1}")
