"""Each rule that prunes or proves, by itself, against exhaustive search under each of the rules."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers.exact.cbs.meta_agent import route_as_one
from solvers.exact.cbs.pruning import pruning_test
from solvers.model.clock import Clock, OutOfRoom
from solvers.model.motion import Motion
from solvers.model.routes import OUT, to_plan
from solvers.routing.distances import build_tables
from solvers.routing.mdd.conflict_avoidance import ConflictAvoidanceTable
from solvers.routing.mdd.constraints import NOT_AT, PARKED_BY
from solvers.routing.mdd.groups import Group, decide, learn, lone_test, mutex_test, why_no_route
from solvers.routing.mdd.timeless import cannot_arrive, fails_at_any_time
from tests import oracle
from tests.oracle import seeded

HORIZON = 11
each_of_the_rules = pytest.mark.parametrize("rules", oracle.RULES)


def tables_of(instance):
    return build_tables(Motion.of(instance), Clock())


@st.composite
def groups(draw, rules, most_agents=3):
    """An instance, and tight arrival windows for all its agents."""
    tiny = draw(oracle.instances(most_agents, rules, timed=draw(st.booleans())))
    agents = [replace(agent, deadline=None) for agent in tiny.agents]
    instance = tiny.replace(agents=agents, horizon=HORIZON)
    tables = tables_of(instance)
    shift = draw(st.sampled_from([0, 0, 3, 4])) if instance.has_garage else 0
    earliest = tables.soonest + [shift and shift + draw(st.integers(0, 1)) for _ in agents]
    latest = earliest + [draw(st.sampled_from([0, 0, 1, 2])) for _ in agents]
    instance = instance.replace(horizon=max(HORIZON, int(latest.max())))
    return instance, Group(tables, list(range(len(agents))), earliest, latest)


def can_keep(instance, windows):
    """Whether the agents that `windows` names could keep them, were they alone."""
    alone = instance.replace(agents=[instance.agents[agent] for agent, _, _ in windows])
    return any(
        None not in steps
        and all(first <= k <= last for k, (_, first, last) in zip(steps, windows, strict=True))
        for steps in oracle.all_steps(alone)
    )


def assert_true(instance, group, nogood):
    assert all(group.latest[agent] < later for agent, _, later in nogood)
    assert not can_keep(instance, [(agent, first, later - 1) for agent, first, later in nogood])


def as_one(group, few_states=2**22):
    cat = ConflictAvoidanceTable(group.tables)
    return route_as_one(group, cat, np.zeros_like(group.latest), few_states)


@each_of_the_rules
@seeded(40)
@given(st.data())
def test_a_meta_agent_is_routed_or_leaves_a_true_nogood(rules, data):
    instance, group = data.draw(groups(rules))
    verdict, core = decide(group, as_one)
    if verdict.core:
        assert_true(instance, group, learn(core, as_one, instance.step_costs))
    else:
        fm.validate(instance, plan := to_plan(instance.graph, verdict.routes))
        assert (group.earliest <= plan.steps).all() and (plan.steps <= group.latest).all()


@each_of_the_rules
@seeded(40)
@given(st.data())
def test_an_mdd_decides_one_agent_and_mutexes_decide_two(rules, data):
    instance, group = data.draw(groups(rules, most_agents=2))
    for lone in (replace(group, agents=[agent]) for agent in group.agents):
        if decide(lone, lone_test)[0].core:
            assert_true(instance, lone, why_no_route(lone, instance.step_costs))
            return
    if instance.n_agents == 2:
        verdict, core = decide(group, mutex_test)
        if verdict.core:
            assert_true(instance, group, learn(core, mutex_test, instance.step_costs))
        elif not lone_test(core).core:
            assert can_keep(instance, group.windows)


@each_of_the_rules
@seeded(40)
@given(st.data())
def test_pairwise_pruning_and_the_searches_without_time_refute_only_what_fails(rules, data):
    instance, group = data.draw(groups(rules))
    pruned = pruning_test(replace(group, relaxed=True)).core
    if pruned:
        assert not can_keep(instance, group.windows)
    if fails_at_any_time(group.tables, group.windows, Clock()):
        shift = data.draw(st.integers(-2, 4))
        assert not can_keep(instance, [(a, e + shift, k + shift) for a, e, k in group.windows])
    far = data.draw(st.sets(st.sampled_from(group.agents)))
    nogood = tuple((a, 0, OUT if a in far else last + 1) for a, _, last in group.windows)
    if cannot_arrive(group.tables, nogood, 10**6, Clock()):
        assert_true(instance, group, nogood)
    elif not far and not instance.reserved:
        assert can_keep(instance, [(agent, 0, last) for agent, _, last in group.windows])


def test_pairwise_pruning_refutes_three_agents_of_which_any_two_fit():
    cross = fm.Grid.from_rows(["@.@@@", ".....", "@.@.@", "@@@.@"])
    ends = [((0, 1), (4, 1)), ((1, 0), (1, 2)), ((3, 3), (4, 1))]
    tables = tables_of(fm.Instance(cross, [fm.Agent(*pair, 1, 0.1) for pair in ends]))
    group = Group(tables, [0, 1, 2], np.array([4, 2, 5]), np.array([5, 2, 5]))
    assert not any(mutex_test(replace(group, agents=p)).core for p in ([0, 1], [0, 2], [1, 2]))
    assert pruning_test(group).core


@pytest.mark.parametrize(("slack", "conflicts"), [((0, 0), True), ((1, 0), False), ((0, 1), False)])
def test_mutexes_agree_with_a_joint_search_on_layers_wider_than_a_word(slack, conflicts):
    agents = [fm.Agent((0, 1), (139, 138), 1, 0), fm.Agent((1, 0), (138, 139), 1, 0)]
    tables = tables_of(fm.Instance(fm.load_map("empty-140-140"), agents))
    pair = Group(tables, [0, 1], tables.soonest, tables.soonest + slack)
    verdicts = mutex_test(pair), pruning_test(pair), as_one(pair, 2**24)
    assert [bool(verdict.core) for verdict in verdicts] == [conflicts] * 3


def test_an_agent_that_a_parked_one_walls_in_is_never_in_time():
    agents = [fm.Agent((2, 1), (2, 0), 1, 0.1), fm.Agent((0, 0), (4, 0), 1, 0)]
    instance = fm.Instance(fm.Grid.from_rows([".....", "@@.@@"]), agents, rules="classic")
    tables = tables_of(instance)
    pair = Group(tables, [0, 1], tables.soonest, tables.soonest)
    assert learn(pair, mutex_test, instance.step_costs) == ((0, 1, 3), (1, 4, OUT))
    for since, has_route in ((2, False), (3, True)):
        closed = np.array([(0, since, tables.goals[0], PARKED_BY)])
        lone = replace(pair, agents=[1], constraints=closed).with_latest(1, OUT)
        assert lone.mdds().all_have_routes == has_route


def test_constraints_may_leave_an_agent_only_routes_outside_the_margin():
    agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.1), fm.Agent((3, 0), (4, 0), 1.0, 0.1)]
    tables = tables_of(fm.Instance(fm.Grid.from_rows(["....."]), agents))
    constraints = np.array([(0, time, 0, NOT_AT) for time in range(10, 20)])
    pair = Group(tables, [0, 1], np.array([20, 20]), np.array([20, 20]), constraints)
    assert not as_one(pair).routes
    assert as_one(replace(pair, margin=16)).routes[0][0] == 9


def test_a_search_stops_rather_than_lay_out_a_wait_of_millions_of_steps():
    late, tables = np.array([9_000_000]), tables_of(fm.random_instance("empty-8-8", 1, seed=0))
    with pytest.raises(OutOfRoom):
        Group(tables, [0], late, late, margin=2**23).mdds()
