"""Each rule that prunes or proves, by itself, against exhaustive search."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from solvers.cbs.pairwise import pruning_test, route_pair

import fair_mapf_env as fm
from solvers import solve
from solvers.clock import Clock, OutOfTime
from solvers.motion import Motion
from solvers.routes import to_plan
from solvers.routing.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.distances import build_tables
from solvers.routing.groups import Group, decide, mutex_test
from solvers.routing.mdd import NO_CONSTRAINTS, NOT_AT
from solvers.routing.timeless import fails_at_any_time
from tests import oracle
from tests.oracle import seeded

HORIZON = 11


@st.composite
def groups(draw, most_agents=3):
    """An instance, tight arrival windows for its agents, and the step vectors that plans have."""
    tiny = draw(oracle.instances(most_agents).filter(lambda i: i.n_agents > 1))
    instance = fm.Instance(tiny.graph, tiny.agents, HORIZON)
    tables, shift = build_tables(Motion.of(instance), Clock()), draw(st.sampled_from([0, 0, 3, 4]))
    earliest = tables.distances + [shift and shift + draw(st.integers(0, 1)) for _ in tiny.agents]
    latest = earliest + [draw(st.sampled_from([0, 0, 1])) for _ in tiny.agents]
    group = Group(tables, list(range(instance.n_agents)), earliest, latest, NO_CONSTRAINTS)
    return instance, group, oracle.all_steps(instance)


def can_keep(vectors, windows):
    return any(
        all(v[agent] is not None and first <= v[agent] <= last for agent, first, last in windows)
        for v in vectors
    )


def assert_routed(instance, group, routes):
    plan = to_plan(instance.graph, routes)
    fm.validate(instance, plan)
    assert can_keep([plan.steps], group.windows)


@seeded(150)
@given(groups(most_agents=2))
def test_mutexes_decide_a_pair_exactly_and_lead_to_its_routes(case):
    instance, pair, vectors = case
    verdict, widened = decide(pair, mutex_test, Clock())
    assert bool(verdict.core) != can_keep(vectors, pair.windows)
    routes = route_pair(
        replace(widened, relaxed=False), ConflictAvoidanceTable(2), np.zeros(2, np.int64)
    )
    if verdict.core:
        assert routes is None
    else:
        assert_routed(instance, pair, routes)


@seeded(120)
@given(groups())
def test_pairwise_pruning_and_the_timeless_search_refute_only_what_fails(case):
    _, group, vectors = case
    if pruning_test(replace(group, relaxed=True), Clock()).core:
        assert not can_keep(vectors, group.windows)
    if fails_at_any_time(group.tables, group.windows, Clock()):
        for shift in range(-4, HORIZON):
            assert not can_keep(vectors, [(a, e + shift, k + shift) for a, e, k in group.windows])


def test_pairwise_pruning_refutes_three_agents_of_which_any_two_fit():
    cross = fm.Grid.from_rows(["@.@@@", ".....", "@.@.@", "@@@.@"])
    ends = [((0, 1), (4, 1)), ((1, 0), (1, 2)), ((3, 3), (4, 1))]
    instance = fm.Instance(cross, [fm.Agent(*pair, 1, 0.1) for pair in ends])
    tables = build_tables(Motion.of(instance), Clock())
    group = Group(tables, [0, 1, 2], np.array([4, 2, 5]), np.array([5, 2, 5]), NO_CONSTRAINTS)
    assert not any(mutex_test(replace(group, agents=p)).core for p in ([0, 1], [0, 2], [1, 2]))
    assert pruning_test(group, Clock()).core


@pytest.mark.parametrize(
    ("name", "n_agents"), [("empty-5-5", 13), ("gen-random-8-8-20", 12), ("gen-rooms-11-11", 10)]
)
def test_the_two_searches_agree_where_exhaustive_search_cannot_follow(name, n_agents):
    for seed, objective in enumerate(oracle.OBJECTIVES * 2):
        instance = fm.random_instance(name, n_agents, seed)
        for options in ({}, {"opt_out": True}, {"epsilon": 0.3}):
            one, other = (
                solve(instance, s, objective, **options) for s in ("fair-icts", "fair-cbs")
            )
            assert one.status == other.status != "timeout"
            if one.plan is not None:
                fm.validate(instance, one.plan)
                fm.validate(instance, other.plan)
                assert oracle.score(objective, one.welfare) == oracle.score(
                    objective, other.welfare
                )


def test_a_pair_is_not_routed_if_bans_leave_one_of_them_nothing_within_the_margin():
    agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.1), fm.Agent((3, 0), (4, 0), 1.0, 0.1)]
    tables = build_tables(Motion.of(fm.Instance(fm.Grid.from_rows(["....."]), agents)), Clock())
    constraints = np.array([(0, time, 0, NOT_AT) for time in range(10, 20)])
    pair = Group(tables, [0, 1], np.array([20, 20]), np.array([20, 20]), constraints)
    assert route_pair(pair, ConflictAvoidanceTable(2), np.zeros(2, np.int64)) is None
    assert (
        route_pair(replace(pair, margin=16), ConflictAvoidanceTable(2), np.zeros(2, np.int64))[0][0]
        == 9
    )


def test_a_search_stops_rather_than_lay_out_a_wait_of_millions_of_steps():
    instance = fm.random_instance("empty-8-8", 1, seed=0)
    late = np.array([9_000_000])
    with pytest.raises(OutOfTime):
        Group(
            build_tables(Motion.of(instance), Clock()),
            [0],
            late,
            late,
            NO_CONSTRAINTS,
            margin=2**23,
        ).mdds()
