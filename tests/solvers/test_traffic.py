"""The reservation table and safe interval planning, against a walk through every time step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT, make_route, to_plan
from solvers.routing.sipp import traffic as traffic_module
from solvers.routing.sipp.traffic import Traffic
from tests import oracle
from tests.oracle import seeded

LONG = 40


def filled(motion, order=None, seed=0):
    traffic = Traffic(motion, seed)
    order = np.arange(motion.n_agents) if order is None else order
    traffic.fill(order, motion.soonest, motion.deadlines, Clock())
    return traffic


def plan_of(traffic):
    return to_plan(traffic.motion.graph, traffic.routes)


def soonest(instance, agent, others):
    parks = instance.rules == "classic"

    def held(time):
        return [path.at(min(time, path.steps) if parks else time) for path in others]

    places = set()
    for time in range(agent.release, min(LONG, agent.deadline or LONG) + 1):
        moves = {(v, w) for v in places for w in (v, *instance.graph.neighbors(v))}
        places = {w for _, w in moves - set(zip(held(time), held(time - 1), strict=True))}
        if time == 0 or instance.rules == "garage":
            places.add(agent.start)
        places -= set(held(time))
        later = range(time, LONG + 1) if parks else ()
        if agent.goal in places and not any(agent.goal in held(each) for each in later):
            return time
    return None


@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(60)
@given(st.data())
def test_each_agent_gets_the_soonest_arrival_that_those_before_it_leave(rules, data):
    instance = data.draw(oracle.instances(4, rules, timed=True))
    instance = fm.Instance(instance.graph, instance.agents, LONG, rules, instance.reserved)
    plan = plan_of(filled(Motion.of(instance)))
    for number, agent in enumerate(instance.agents):
        before = [path for path in plan.paths[:number] if path is not None]
        assert plan.steps[number] == soonest(instance, agent, [*instance.reserved, *before])


def test_ties_depend_neither_on_earlier_searches_nor_on_the_deadline():
    motion = Motion.of(fm.random_instance("gen-random-16-16-20", 80, seed=0))
    order = np.arange(80)
    fresh, used = filled(motion), filled(motion, order[::-1])
    used.clear()
    used.fill(order, motion.soonest, fresh.steps, Clock())
    assert plan_of(used) == plan_of(fresh) != plan_of(filled(motion, seed=1))


def test_routes_that_are_kept_for_another_order_are_still_the_soonest():
    instance = fm.random_instance("gen-random-8-8-20", 16, seed=0)
    motion, rng, kept = Motion.of(instance), np.random.default_rng(0), 0
    traffic = filled(motion)
    for order in (rng.permutation(16) for _ in range(6)):
        before = plan_of(traffic)
        traffic.refill(order, motion.deadlines, Clock())
        fm.validate(instance, plan := plan_of(traffic))
        kept += sum(new == old for new, old in zip(plan.paths, before.paths, strict=True))
        for place, agent in enumerate(order):
            earlier = [plan.paths[other] for other in order[:place]]
            assert plan.steps[agent] == soonest(instance, instance.agents[agent], earlier)
    assert 0 < kept < 6 * 16


def test_a_late_release_takes_no_memory():
    agents = [fm.Agent((0, 0), (2, 0), 1, 0, release=time) for time in (0, 9_000_000, 9_000_000)]
    traffic = filled(Motion.of(fm.Instance(fm.Grid.from_rows(["..."]), agents)))
    assert traffic.steps.tolist() == [2, 9_000_002, 9_000_003]
    assert traffic.sipp.table.stays.size + traffic.sipp.queue.buckets.size < 500


def test_a_standing_agent_waits_on_the_map_for_its_earliest_arrival():
    instance = fm.Instance(fm.Grid.from_rows(["..."]), [fm.Agent((0, 0), (2, 0), 1, 0)])
    traffic = Traffic(replace(Motion.of(instance), last_entry=np.zeros(1, int)), 0)
    assert traffic.route(0, 20, 30, Clock())
    fm.validate(instance, plan := plan_of(traffic))
    assert (plan.paths[0].entry, plan.steps) == (0, (20,))


def test_loading_leaves_out_routes_that_meet_or_swap_with_reserved_traffic():
    agents = [fm.Agent((0, 0), (1, 0), 1, 0)] * 3
    reserved = [fm.Path(0, [(1, 0), (0, 0)])]
    traffic = Traffic(
        Motion.of(fm.Instance(fm.Grid.from_rows([".."]), agents, reserved=reserved)), 0
    )
    traffic.load([make_route(entry, [0, 1]) for entry in range(3)])
    assert traffic.steps.tolist() == [OUT, OUT, 3]


def test_past_its_budget_a_quick_fill_searches_less_and_still_serves_all(monkeypatch):
    instance = fm.random_instance("gen-random-32-32-20", 700, seed=0)
    motion, plans, states = Motion.of(instance), [], []
    monkeypatch.setattr(traffic_module, "_STATES_A_STEP", 1)
    for budget in (2**40, 0):
        monkeypatch.setattr(traffic_module, "_FREE_STATES", budget)
        quick = Traffic(motion, 0)
        quick.fill_quickly(np.arange(700), motion.soonest, motion.deadlines, Clock())
        plans.append(plan_of(quick))
        states.append(quick.work)
    assert plans[0] == plan_of(filled(motion))
    fm.validate(instance, plans[1])
    assert None not in plans[1].steps
    assert states[1] < states[0] * 0.7


def test_loading_leaves_out_a_route_that_parks_where_an_earlier_one_passes():
    agents = [fm.Agent((0, 0), (2, 0), 1, 0), fm.Agent((1, 0), (1, 0), 1, 0)]
    traffic = Traffic(
        Motion.of(fm.Instance(fm.Grid.from_rows(["..."]), agents, rules="classic")), 0
    )
    traffic.load([make_route(0, [0, 1, 2]), make_route(0, [1])])
    assert traffic.steps.tolist() == [2, OUT]
