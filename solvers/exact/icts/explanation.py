"""Why an agent has no route, as a clause that names as few of its constraints as it can.

The steps that a failed search was refused form a cut between start and goal, and each names the
variable that refused it. Those constraints are lifted one by one, the latest first. If that gives
the agent a route, the constraint is put back and goes into the clause; otherwise it stays lifted.
The idea is that of Lazy CBS (Gange, Harabor and Stuckey 2019).

Say A must cross `a b c` by time 2, and B holds b at time 1 and a at time 0. Either is enough, so
the clause is: A is later than 2, or B is not on a at time 0 (if that was decided first).
"""

from fair_mapf_env.support.jit import leaf
from solvers.exact.icts.facts import ARRIVES_BY, ARRIVES_FROM, Facts, find, variable_of
from solvers.exact.icts.low_level import grow, retry
from solvers.exact.icts.search_tree import (
    EPOCH,
    NEEDED,
    NODES,
    PARENT,
    REFUSALS,
    SECOND,
    SHORT_OF,
    TIME,
    VARIABLE,
    VERTEX,
    WAIVED,
    SearchTree,
    cut_back,
)
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import soonest
from solvers.exact.sat.formula import WORK, Formula, assume
from solvers.model.routes import OUT


@leaf
def _latest_untried(formula: Formula, tree: SearchTree) -> int:
    """Of the variables that refused a step and have no verdict, one of the highest level, or 0."""
    latest = 0
    for row in range(tree.counts[REFUSALS]):
        for column in range(VARIABLE, SECOND + 1):
            variable = tree.refusals[row, column]
            is_later = not latest or formula.level[variable] > formula.level[latest]
            if variable and not tree.verdict[variable] and is_later:
                latest = variable
    formula.counts[WORK] += tree.counts[REFUSALS] // 4
    return latest


@leaf
def _try_waiving(state: State, agent: int, variable: int) -> None:
    """Give a variable its verdict. If it is needed, the tree is put back as it was."""
    facts, tree, refusals = state.facts, state.tree, state.tree.refusals
    nodes, rows = tree.counts[NODES], tree.counts[REFUSALS]
    tree.verdict[variable] = WAIVED
    for row in range(rows):
        if refusals[row, VARIABLE] == variable or refusals[row, SECOND] == variable:
            parent, vertex, time = refusals[row, PARENT], refusals[row, VERTEX], refusals[row, TIME]
            retry(state, agent, parent, vertex, time, False)
    node = grow(state, agent, False)
    if not node:
        return
    tree.verdict[variable] = NEEDED
    # If it forbids a single step, the rest of the way is open to later tries, which can stop there.
    is_landmark = facts.agent[variable] == agent and state.formula.truth[2 * variable] > 0
    node = tree.parent[node]
    while facts.what[variable] >= 0 and not is_landmark and tree.parent[node] >= nodes:
        tree.way_out[tree.vertex[node]] = tree.counts[EPOCH] + tree.time[node]
        node = tree.parent[node]
    cut_back(tree, nodes, rows)


@leaf
def _weakest(facts: Facts, formula: Formula, tree: SearchTree, variable: int) -> int:
    """The false literal of a needed variable. A parked agent need only be there when it is met."""
    if facts.what[variable] == ARRIVES_BY:
        met = OUT
        for row in range(tree.counts[REFUSALS]):
            if tree.refusals[row, VARIABLE] == variable:
                met = min(met, int(tree.refusals[row, TIME]))
        variable = variable_of(facts, formula, facts.agent[variable], ARRIVES_BY, met)
        assume(formula, 2 * variable)
    return 2 * variable + int(formula.truth[2 * variable] > 0)


@leaf
def explain(state: State, agent: int) -> int:
    """Write in `formula.draft` a false clause that the failed search proves. Returns its size."""
    trips, _, facts, formula, tree = state
    tree.counts[EPOCH] += 2**32
    tried, variable = 0, _latest_untried(formula, tree)
    while variable and not tree.counts[SHORT_OF]:
        _try_waiving(state, agent, variable)
        formula.met[tried], tried = variable, tried + 1
        variable = _latest_untried(formula, tree)
    formula.draft[0], size = 2 * find(facts, agent, ARRIVES_BY, trips.latest[agent]) + 1, 1
    if trips.earliest[agent] > soonest(trips, agent):
        formula.draft[1], size = 2 * find(facts, agent, ARRIVES_FROM, trips.earliest[agent]) + 1, 2
    for variable in formula.met[:tried]:
        if tree.verdict[variable] == NEEDED:
            formula.draft[size] = _weakest(facts, formula, tree, variable)
            size += 1
        tree.verdict[variable] = 0
    return size
