"""The low level of Fair-ICTS, and each of its rules of inference, against exhaustive search."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import solve
from solvers.exact.icts import incremental, pacing
from solvers.exact.icts.facts import BARRIERS
from solvers.exact.icts.incremental import IncrementalSearch
from solvers.exact.icts.lazy import REFUTED, ROUTED
from solvers.exact.icts.router import Router
from solvers.exact.nogoods import single_tree
from solvers.exact.nogoods.store import is_broken
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import OUT, steps_of, to_plan
from solvers.routing.distances import build_tables
from tests import oracle
from tests.oracle import seeded

HORIZON = 10


def router_of(instance):
    motion = Motion.of(instance)
    return Router(motion, build_tables(motion, Clock())), motion.soonest


def can_keep(vectors, windows):
    return any(
        all(v[agent] is not None and first <= v[agent] <= last for agent, first, last in windows)
        for v in vectors
    )


def check_request(instance, router, vectors, earliest, latest):
    nogood = router.meet(earliest, latest, instance.step_costs, Clock())
    if nogood is None:
        fm.validate(instance, to_plan(instance.graph, router.routes))
        steps = steps_of(router.routes)
        assert ((earliest <= steps) & (steps <= latest)).all()
    else:
        assert is_broken(nogood, latest)
        assert not can_keep(vectors, [(a, first, later - 1) for a, first, later in nogood])
    return nogood


@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(40)
@given(st.data())
def test_what_one_request_learns_never_misleads_the_next(rules, data):
    tiny = data.draw(oracle.instances(3, rules, timed=True))
    agents = [replace(agent, deadline=None) for agent in tiny.agents]
    instance = tiny.replace(agents=agents, horizon=HORIZON)
    (router, soonest), vectors = router_of(instance), oracle.all_steps(instance)
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    for _ in range(12):
        waits = rng.integers(0, 4, len(agents)) * (rules == "garage") * rng.integers(2)
        earliest = soonest + waits
        latest = earliest + rng.choice([0, 0, 0, 1, 1, 2, 4], len(agents))
        if latest.max() <= HORIZON:
            check_request(instance, router, vectors, earliest, latest)


@pytest.mark.parametrize("rules", oracle.RULES)
@pytest.mark.parametrize("rows", [["....."] * 5, [".....", ".....", "..@..", ".....", "....."]])
def test_barriers_rule_out_no_pair_of_routes_that_exists(rules, rows):
    grid, made = fm.Grid.from_rows(rows), 0
    goals = [((4, 3), (3, 4)), ((3, 4), (4, 3)), ((4, 4), (3, 3)), ((4, 2), (3, 4))]
    for (one, other), (east, south) in zip(goals, product((0, 4), repeat=2), strict=True):
        cells = [(abs(east - x), abs(south - y)) for x, y in ((0, 1), one, (1, 0), other)]
        agents = [fm.Agent(*cells[:2], 1, 0.1), fm.Agent(*cells[2:], 1, 0.1)]
        instance = fm.Instance(grid, agents, 8, rules)
        (router, soonest), vectors = router_of(instance), oracle.all_steps(instance)
        for delays in product(range(2), repeat=2):
            check_request(instance, router, vectors, soonest, soonest + delays)
        made += (router._search._state.facts.what <= BARRIERS).sum()
    assert made


def test_a_rectangle_is_refuted_without_trying_its_routes():
    agents = [fm.Agent((0, 1), (39, 38), 1, 0.001), fm.Agent((1, 0), (38, 39), 1, 0.001)]
    motion = Motion.of(fm.Instance(fm.load_map("empty-40-40"), agents))
    search = IncrementalSearch(motion, motion.graph.distances_from(motion.starts))
    search.ask(motion.soonest, motion.soonest)
    assert search.run(100_000, Clock()) == REFUTED


def test_a_crossing_without_coordinates_is_left_to_the_mutexes():
    lattice = fm.Graph.from_edges(fm.load_map("empty-30-30").edges)
    agents = [fm.Agent((0, 1), (29, 28), 1, 0.001), fm.Agent((1, 0), (28, 29), 1, 0.002)]
    result = solve(fm.Instance(lattice, agents), "fair-icts")
    assert (result.status, result.plan.steps) == ("optimal", (57, 56))


def test_a_deadline_is_put_off_as_far_as_it_still_fails():
    agents = [fm.Agent((0, 0), (5, 0), 1, 0.1), fm.Agent((5, 0), (0, 0), 1, 0.1)]
    instance = fm.Instance(fm.Grid.from_rows(["......"]), agents)
    router, soonest = router_of(instance)
    assert router.meet(soonest, soonest, instance.step_costs, Clock()) == ((0, 5, 11), (1, 5, 11))


def test_an_agent_that_a_parked_one_walls_in_is_never_enough_later():
    agents = [fm.Agent((0, 0), (4, 0), 1, 0.0), fm.Agent((3, 1), (3, 0), 1, 0.1)]
    instance = fm.Instance(fm.Grid.from_rows([".....", "@@@.@"]), agents, rules="classic")
    router, soonest = router_of(instance)
    assert router.meet(soonest, soonest, instance.step_costs, Clock()) == ((0, 4, OUT), (1, 1, 4))


@pytest.mark.parametrize(("latest", "answer"), [(7, REFUTED), (8, ROUTED)])
def test_clause_learning_stays_right_when_it_must_forget(monkeypatch, latest, answer):
    monkeypatch.setattr(incremental, "_FIRST_MEMORY", 40)
    monkeypatch.setattr(incremental, "_WORK_AT_ONCE", 5000)
    starts = [(0, 0), (2, 0), (0, 2), (2, 2)] * 2
    agents = [fm.Agent(start, (1, 1), 1.0, 0.1) for start in starts[:7]]
    motion = Motion.of(fm.Instance(fm.load_map("empty-3-3"), agents))
    search = IncrementalSearch(motion, motion.graph.distances_from(motion.starts))
    # Seven agents need seven times at one goal, from time 2 on.
    search.ask(motion.soonest, np.full(7, latest))
    assert search.run(2**26, Clock()) == answer
    assert answer == ROUTED or (search._forgot_at and (search.core == 7).all())


def test_free_steps_are_not_tried_one_by_one_when_none_can_help():
    # If the third agent parks in the middle at once, the rest can never pass each other.
    ends = [((0, 1), (0, 0)), ((2, 0), (2, 0)), ((2, 1), (1, 0)), ((0, 0), (2, 1))]
    types = [(0.44, 0), (0.97, 0.01), (0.22, 0.02), (0.7, 0.04)]
    agents = [fm.Agent(*pair, *amounts) for pair, amounts in zip(ends, types, strict=True)]
    instance = fm.Instance(fm.load_map("empty-3-2"), agents, rules="classic")
    result = solve(instance, "fair-icts", "max_min")
    assert result.status == "optimal" and result.plan.steps[2] == 3


@pytest.mark.parametrize(
    ("rules", "options"),
    [("garage", {"opt_out": True}), ("classic", {"objective": "sum_of_costs"})],
)
def test_a_single_tree_ends_on_the_optimum_of_fresh_searches(monkeypatch, rules, options):
    instances = [fm.random_instance("gen-random-16-16-20", 22, s, rules=rules) for s in range(4)]
    fresh = [solve(instance, "fair-icts", **options).value for instance in instances]
    monkeypatch.setattr(pacing, "_DEAR", 0)
    results = [solve(instance, "fair-icts", **options) for instance in instances]
    assert {result.status for result in results} == {"optimal"}
    assert [result.value for result in results] == pytest.approx(fresh, abs=1e-9)


def test_a_search_leaves_its_tree_when_the_part_outgrows_it(monkeypatch):
    instance = fm.random_instance("gen-random-16-16-20", 30, 1)
    fresh = solve(instance, "fair-icts").value
    monkeypatch.setattr(pacing, "_DEAR", 0)
    monkeypatch.setattr(single_tree, "MOST_OPTIONS", 3)
    result = solve(instance, "fair-icts")
    assert (result.status, result.value) == ("optimal", pytest.approx(fresh, abs=1e-9))
