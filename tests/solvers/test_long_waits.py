"""The proofs for long waits, and `auto`'s turns, against exhaustive search.

The oracle's horizons end before any of them begins, so here their thresholds are at their least.
Each test counts the proofs that were found, since it could otherwise pass without meeting one.
"""

from collections import Counter
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import solve
from solvers.exact import floors, never, portfolio, shapes, solver
from solvers.exact.icts import router
from solvers.routing.mdd import groups
from tests import oracle
from tests.oracle import seeded
from tests.solvers.test_exactness import (
    EPSILONS,
    EXACT,
    assert_optimal,
    check_every_objective,
)

THRESHOLDS = {
    never: ("_LONG_DELAY", "_DISTANT_DEADLINE", "_MANY_NOGOODS"),
    router: ("_LONG_WAIT", "_FIRST_BUDGET"),
    floors: ("_RETRY_THRESHOLD",),
    portfolio: ("_TURN",),
}
PROVERS = {
    never: "cannot_arrive",
    router: "fails_at_any_time",
    shapes: "fails_at_any_time",
    groups: "fails_at_any_time",
    solver: "race",
}


@pytest.fixture
def answers(monkeypatch):
    """Lowers the thresholds, and counts each prover's answers by (module, answer)."""
    counts = Counter()

    def counted(module, prove):
        def call(*arguments):
            counts[module, (answer := prove(*arguments))] += 1
            return answer

        return call

    for module, names in THRESHOLDS.items():
        for name in names:
            monkeypatch.setattr(module, name, 1)
    # This one is met by equality, so it can be no lower than the margin at which a group begins.
    monkeypatch.setattr(groups, "_RETRY_THRESHOLD", groups._FIRST_MARGIN)
    for module, name in PROVERS.items():
        monkeypatch.setattr(module, name, counted(module, getattr(module, name)))
    return counts


def test_the_optimum_is_found_when_every_wait_counts_as_long(answers):
    @seeded(12)
    @given(st.data(), st.booleans(), EPSILONS)
    def check(rules, data, timed, epsilon):
        instance = data.draw(oracle.instances(3, rules, timed))
        check_every_objective(instance, epsilon, (*EXACT, "auto"))

    for rules in oracle.RULES:
        check(rules)
    assert answers[solver, 0] and answers[solver, 1], "each search should win some race"


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_an_agent_is_said_never_to_arrive_only_if_it_cannot(rules, answers):
    lane_with_a_siding = fm.Grid.from_rows([".....", "@@.@@"])
    for seed in range(6):
        drawn = fm.random_instance(lane_with_a_siding, 3, seed, rules=rules)
        check_every_objective(drawn.replace(horizon=11))
    assert answers[never, True] and answers[never, False]


def held_back(rows, trips):
    """Like agents, whom an envy limit makes wait for a poor one on an island of its own."""
    graph = fm.Graph.from_edges([*fm.Grid.from_rows(rows).edges, ("from", "to")])
    agents = [fm.Agent(start, goal, 1.0, 0.1) for start, goal in trips]
    return fm.Instance(graph, [*agents, fm.Agent("from", "to", 0.3, 0.1)], 11)


CROSSING, LANE, SIDING = ["@.@", "...", "@.@"], ["....."], ["....", "@.@@"]
HELD_BACK = [
    held_back(CROSSING, [((0, 1), (2, 1)), ((1, 0), (1, 2)), ((2, 1), (0, 1))]),
    held_back(LANE, [((0, 0), (4, 0)), ((4, 0), (0, 0)), ((1, 0), (3, 0))]),
    held_back(SIDING, [((0, 0), (3, 0)), ((3, 0), (0, 0)), ((2, 0), (1, 1))]),
]


def test_windows_are_refuted_for_all_time_only_if_no_plan_keeps_them(answers):
    for instance in HELD_BACK:
        vectors = oracle.all_steps(instance)
        for epsilon in (0.0, 0.1, 0.2, 0.3):
            rivals = oracle.admitted_steps(instance, vectors, epsilon)
            for name, objective in product(EXACT, ("welfare", "leximin")):
                result = solve(instance, name, objective, epsilon)
                assert_optimal(instance, result, rivals, objective)
    assert answers[router, True] and answers[shapes, True] and answers[groups, True]
