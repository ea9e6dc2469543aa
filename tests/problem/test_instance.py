import dataclasses
import math
import pickle

import pytest

import fair_mapf_env as fm

GRID = fm.Grid.from_rows(["...@.", "@..@."])
GOOD = fm.Agent((0, 0), (2, 1), 1.0, 0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": (0, 1)}, r"start \(0, 1\) is a wall; \(1, 0\) is free.*swapped"),
        ({"goal": (9, 0)}, "goal .* outside the map"),
        ({"goal": (4, 0)}, "goal .* unreachable"),
        ({"value": math.inf}, "value is infinite"),
        ({"value": "1"}, "value must be a number"),
        ({"step_cost": math.nan}, "step cost is NaN"),
        ({"step_cost": -1}, "step cost is negative"),
        ({"release": -1}, "release must be at least 0"),
        ({"deadline": 2.5}, "deadline must be a whole number"),
    ],
)
def test_a_bad_agent_is_named_with_the_cause(change, cause):
    with pytest.raises(fm.InputError, match=f"agent 1: {cause}"):
        fm.Instance(GRID, [GOOD, dataclasses.replace(GOOD, **change)])


def test_an_isolated_goal_is_an_error_at_once():
    graph = fm.Graph.from_edges([("a", "b")], vertices=["c"])
    with pytest.raises(fm.InputError, match="'c' is unreachable"):
        fm.Instance(graph, [fm.Agent("a", "c", 1, 0)])


def test_garage_time_is_paid_for_and_the_left_out_get_nothing():
    instance = fm.Instance(GRID, [GOOD, GOOD])
    plan = fm.Plan([fm.Path(17, [(0, 0), (1, 0), (1, 1), (2, 1)]), None])
    assert plan.steps == (20, None)
    assert instance.welfare(plan) == pytest.approx((-1.0, 0.0))


def test_an_instance_cannot_be_changed():
    instance = fm.Instance(GRID, [GOOD])
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.horizon = 3
    with pytest.raises(ValueError, match="read-only"):
        instance.values[0] = 2
    assert instance.with_costs([0.5]).agents[0].step_cost == 0.5
    assert instance.step_costs.tolist() == [0.1]


def test_a_pickled_instance_is_equal():
    instance = fm.Instance(GRID, [GOOD], horizon=9)
    assert pickle.loads(pickle.dumps(instance)) == instance


def test_welfare_and_delay_count_from_the_release():
    instance = fm.Instance(GRID, [dataclasses.replace(GOOD, release=15), GOOD])
    plan = fm.Plan([fm.Path(17, [(0, 0), (1, 0), (1, 1), (2, 1)]), None])
    assert instance.welfare(plan) == (0.5, 0.0)
    assert (instance.delays(plan), instance.sum_of_costs(plan)) == ((2, None), 5)
    assert instance.with_costs([0, 0]).releases.tolist() == [15, 0]


def test_a_delay_limit_keeps_a_sooner_deadline_and_the_horizon():
    timings = [{}, {"deadline": 4}, {"deadline": 9}, {"release": 10}]
    instance = fm.Instance(GRID, [dataclasses.replace(GOOD, **t) for t in timings], horizon=12)
    assert instance.deadlines.tolist() == [12, 4, 9, 12]
    limited = instance.with_delay_limit(2)
    assert [agent.deadline for agent in limited.agents] == [5, 4, 5, 15]
    assert limited.deadlines.tolist() == [5, 4, 5, 12]


ACROSS = fm.Path(2, [(0, 0), (1, 0)])


@pytest.mark.parametrize(
    ("change", "setting", "cause"),
    [
        ({}, {"rules": "vanish"}, r"agent 0 and agent 1 share the start \(0, 0\).*vanish"),
        ({"start": (1, 0)}, {"rules": "classic"}, "agent 0 and agent 1 share the goal.*classic"),
        ({"release": 1}, {"rules": "classic"}, "agent 1: a release .* needs the garage.*classic"),
        ({}, {"rules": "parked"}, "unknown rules 'parked'; use garage, vanish, classic"),
        ({}, {"rules": "vanish", "reserved": [ACROSS]}, "reserved traffic needs the garage"),
        ({}, {"reserved": [ACROSS] * 2}, "reserved path 0 and reserved path 1, .* time 2: vertex"),
        ({}, {"reserved": [fm.Path(0, [(0, 0), (2, 0)])]}, "reserved path 0, .* jumps"),
        ({}, {"reserved": [None]}, "reserved path 0: expected a Path"),
    ],
)
def test_what_the_rules_forbid_is_named(change, setting, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.Instance(GRID, [GOOD, dataclasses.replace(GOOD, **change)], **setting)


def test_a_welfare_that_is_zero_as_typed_is_zero():
    instance = fm.Instance(fm.Grid.from_rows(["...."]), [fm.Agent((0, 0), (3, 0), 0.9, 0.3)])
    assert instance.welfare(fm.Plan([fm.Path(0, [(x, 0) for x in range(4)])])) == (0.0,)
