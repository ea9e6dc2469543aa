"""No returned plan has a move that a wait could replace."""

from itertools import pairwise

import numpy as np
import pytest

import fair_mapf_env as fm
import mechanism
from solvers import SOLVERS, api, solve, solve_online
from solvers.routing.sipp import detours


def moves(path):
    return sum(one != other for one, other in pairwise(path.vertices))


def others_at(instance, plan, agent, time):
    """Where everybody else is, by name; a parked agent stays."""
    paths = [path for other, path in enumerate(plan.paths) if other != agent and path]
    parked = [path.at(min(time, path.steps) if instance.parks else time) for path in paths]
    return parked + [path.at(time) for path in instance.reserved]


def fewest_moves(instance, plan, agent):
    """By dynamic programming over vertices and times, from the same entry to the same arrival."""
    path, graph = plan.paths[agent], instance.graph
    start, goal = path.vertices[0], path.vertices[-1]
    offsets, targets = graph.adjacency
    reached = {start: 0}
    for time in range(path.entry + 1, path.steps + 1):
        before, now = (others_at(instance, plan, agent, t) for t in (time - 1, time))
        onward = {start: 0} if instance.has_garage and start not in now else {}
        for here, made in reached.items():
            index = graph.index(here)
            for to in [here, *graph.labels(targets[offsets[index] : offsets[index + 1]])]:
                is_early = to == goal and time < path.steps and not instance.parks
                is_parked = here == to == goal and time == path.steps
                is_swap = (to, here) in zip(before, now, strict=True)
                if not (to in now or is_swap or is_early or is_parked):
                    onward[to] = min(onward.get(to, np.inf), made + (to != here))
        reached = onward
    return reached[goal]


def assert_no_detour(instance, plan):
    fm.validate(instance, plan)
    for agent, path in enumerate(plan.paths):
        assert path is None or moves(path) == fewest_moves(instance, plan, agent), agent


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_robot_waits_for_others_to_pass_its_goal(solver):
    trips = [((0, 4), (1, 4)), *(((1, y), (1, y + 5)) for y in range(3))]
    agents = [fm.Agent(*trip, 1, 0.01) for trip in trips]
    instance = fm.Instance(fm.load_map("empty-3-9"), agents, rules="classic")
    result = solve(instance, solver, "sum_of_costs", iterations=500)
    assert (result.value, moves(result.plan.paths[0])) == (20, 1)


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_each_agent_gets_its_fewest_moves_and_keeps_its_arrival(rules, monkeypatch):
    saved = 0
    for seed in range(12):
        instance = fm.random_instance("gen-random-7-7-15", 18, seed, rules=rules)
        plan = solve(instance, "fair-lns", iterations=0).plan
        with monkeypatch.context() as patch:
            patch.setattr(api, "without_detours", lambda motion, routes, clock: routes)
            raw = solve(instance, "fair-lns", iterations=0).plan
        assert plan.steps == raw.steps
        assert_no_detour(instance, plan)
        saved += sum(map(moves, raw.paths)) - sum(map(moves, plan.paths))
    assert saved > 0


def test_loops_go_even_without_a_budget_for_searches(monkeypatch):
    monkeypatch.setattr(detours, "_MOST_STATES", 0)
    instance = fm.random_instance("gen-random-12-12-15", 70, 0, rules="classic")
    plan = solve(instance, "fair-lns", iterations=0).plan
    for agent, path in enumerate(plan.paths):
        for left, vertex in enumerate(path.vertices[:-2]):
            if path.vertices[left + 1] != vertex and vertex in path.vertices[left + 1 : -1]:
                away = range(left + 1, path.vertices.index(vertex, left + 1))
                assert any(vertex in others_at(instance, plan, agent, time) for time in away)


@pytest.mark.parametrize(
    "make",
    [
        lambda instance: mechanism.Mechanism(instance).run(),
        lambda instance: mechanism.PriorityMechanism(instance, tolls=0).run(),
        lambda instance: mechanism.SampledMechanism(instance, samples=3).run(),
        lambda instance: mechanism.OnlineMechanism(instance, period=2).run(),
        lambda instance: solve_online(instance, period=2),
    ],
)
def test_auctions_and_rounds_return_no_detour(make):
    for seed in range(6):
        instance = fm.random_stream("gen-random-6-6-20", 3.0, 5, seed)
        assert_no_detour(instance, make(instance).plan)
