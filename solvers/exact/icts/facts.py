"""What each variable of the formula says. A variable is made when the search first needs it.

A fact is (agent, what, time). A `what` of 0 or more is a vertex: the agent is on it at that time.
Of the facts about one vertex and time at most one is true, as of those about one agent and time.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import inlined, kernel, leaf
from solvers.exact.icts.trips import slot
from solvers.exact.sat.formula import Formula, join_ring, new_variable

ARRIVES_BY = -1
ARRIVES_FROM = -2
IS_OFF_THE_MAP = -3
BARRIERS = -4
"""This and all below: the agent touches a barrier. See `rectangles`."""

_OF_VERTEX, _OF_AGENT = 0, 1


class Facts(NamedTuple):
    """Each variable's fact. `heads` and `link` chain those that share a `slot`; 0 ends a chain."""

    agent: np.ndarray
    what: np.ndarray
    time: np.ndarray
    link: np.ndarray
    heads: np.ndarray


@inlined
def _slot(facts: Facts, agent: int, what: int, time: int) -> int:
    return slot(facts.heads, what if what >= 0 else (what & 0xFFFFFF) + 1021 * int(agent), time)


@kernel
def index_facts(facts: Facts, first: int, end: int) -> None:
    for variable in range(first, end):
        place = _slot(facts, facts.agent[variable], facts.what[variable], facts.time[variable])
        facts.link[variable], facts.heads[place] = facts.heads[place], variable


@inlined
def find(facts: Facts, agent: int, what: int, time: int) -> int:
    """The variable of a fact, or 0 if it has none yet."""
    variable = facts.heads[_slot(facts, agent, what, time)]
    while variable and not (
        facts.agent[variable] == agent
        and facts.what[variable] == what
        and facts.time[variable] == time
    ):
        variable = facts.link[variable]
    return variable


@inlined
def any_on(facts: Facts, vertex: int, time: int) -> int:
    """The variable of any agent's being on `vertex` at `time`, or 0. Its ring has the others."""
    variable = facts.heads[slot(facts.heads, vertex, time)]
    while variable and (facts.what[variable] != vertex or facts.time[variable] != time):
        variable = facts.link[variable]
    return variable


@inlined
def next_on(formula: Formula, variable: int) -> int:
    """The next variable, in a ring, about the same vertex and time."""
    return formula.rings[variable, _OF_VERTEX]


@leaf
def variable_of(facts: Facts, formula: Formula, agent: int, what: int, time: int) -> int:
    """The variable of a fact, made if need be."""
    variable = find(facts, agent, what, time)
    if not variable:
        variable = new_variable(formula)
        facts.agent[variable], facts.what[variable], facts.time[variable] = agent, what, time
        place = _slot(facts, agent, what, time)
        facts.link[variable], facts.heads[place] = facts.heads[place], variable
    return variable


@leaf
def variable_on(facts: Facts, formula: Formula, agent: int, vertex: int, time: int) -> int:
    """The variable of an agent's being on `vertex` at `time`, made and ringed if need be."""
    variable = find(facts, agent, vertex, time)
    if not variable:
        rival = any_on(facts, vertex, time)
        variable = variable_of(facts, formula, agent, vertex, time)
        if rival:
            join_ring(formula.rings, _OF_VERTEX, variable, rival)
        elsewhere = variable_of(facts, formula, agent, IS_OFF_THE_MAP, time)
        join_ring(formula.rings, _OF_AGENT, variable, elsewhere)
    return variable
