"""LaCAM is complete, guidance shortens its plans, and PIBT plays under all rules."""

from dataclasses import replace
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import PibtPolicy, solve
from solvers.lacam.guidance import Guidance
from solvers.lacam.search import Lacam
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import to_plan
from solvers.routing.heuristic import heuristic_for
from tests import oracle
from tests.oracle import seeded


def lacam(instance, window=0, tries=10**6):
    motion = Motion.of(instance)
    heuristic = heuristic_for(motion.graph, motion.goals)
    guidance = Guidance(heuristic, motion.parks, window, seed=0) if window else None
    search = Lacam(motion, heuristic, 0, guidance)
    routes = search.run(tries, Clock())
    if routes is not None:
        fm.validate(instance, to_plan(instance.graph, routes))
    return search, routes and to_plan(instance.graph, routes)


def has_a_plan(instance):
    goals = tuple(agent.goal for agent in instance.agents)

    def moves(place, goal):
        if instance.rules == "vanish" and place in (goal, oracle.DONE):
            return [oracle.DONE]
        return [place, *instance.graph.neighbors(place)]

    reached = [tuple(agent.start for agent in instance.agents)]
    seen = set(reached)
    for places in reached:
        for after in set(product(*map(moves, places, goals))) - seen:
            steps = zip(places, after, strict=True)
            if not any(oracle.conflict(*pair) for pair in combinations(steps, 2)):
                seen.add(after)
                reached.append(after)
    return (goals if instance.rules == "classic" else (oracle.DONE,) * len(goals)) in seen


@pytest.mark.parametrize("rules", ["vanish", "classic"])
@seeded(50)
@given(st.data(), st.sampled_from([0, 5]))
def test_a_plan_is_found_exactly_if_there_is_one(rules, data, window):
    instance = data.draw(oracle.instances(3, rules))
    instance = fm.Instance(instance.graph, instance.agents, rules=rules)
    search, plan = lacam(instance, window)
    assert (plan is not None) == has_a_plan(instance) == (not search.exhausted)


def test_a_swap_in_a_corridor_is_infeasible_whoever_is_in_another_room():
    grid = fm.Grid.from_rows(["......", "@@@@@@", *["......"] * 4])
    pair = [fm.Agent((0, 0), (5, 0), 1, 0.1), fm.Agent((5, 0), (0, 0), 1, 0.1)]
    others = [fm.Agent((x, 2), (5 - x, 5), 1, 0.1) for x in range(6)]
    for rules, status in (
        ("classic", "infeasible"),
        ("vanish", "infeasible"),
        ("garage", "feasible"),
    ):
        instance = fm.Instance(grid, pair + others, rules=rules)
        assert solve(instance, "fair-lns", iterations=0).status == status


def test_a_search_that_is_cut_short_proves_nothing():
    pair = [fm.Agent((0, 0), (5, 0), 1, 0.1), fm.Agent((5, 0), (0, 0), 1, 0.1)]
    instance = fm.Instance(fm.Grid.from_rows(["......"]), pair, rules="classic")
    search, plan = lacam(instance, tries=10)
    assert plan is None
    assert not search.exhausted


def test_two_agents_back_out_of_a_dead_end_to_change_places_without_search():
    pair = [fm.Agent((8, 0), (9, 0), 1, 0.1), fm.Agent((9, 0), (8, 0), 1, 0.1)]
    instance = fm.Instance(fm.Grid.from_rows(["." * 10, "@.@@@@@@@@"]), pair, rules="classic")
    assert lacam(instance, tries=20)[1] is not None


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_guidance_shortens_a_crowds_plan(rules):
    instance = fm.random_instance("gen-random-32-32-20", 300, seed=0, rules=rules)
    plain, guided = (sum(lacam(instance, window)[1].steps) for window in (0, 20))
    assert guided < 0.9 * plain


@pytest.mark.parametrize("rules", oracle.RULES)
def test_the_policy_brings_everybody_home_and_nobody_is_ever_blocked(rules):
    env = fm.parallel_env(map="empty-8-8", n_agents=25, rules=rules, max_cycles=300)
    policy = PibtPolicy(env)
    for seed in range(2):
        env.reset(seed=seed)
        while env.agents:
            *_, truncations, infos = env.step(policy())
            assert not any(truncations.values())
            assert not any(info["blocked"] for info in infos.values())


def test_the_policy_gives_way_to_reserved_traffic_and_enters_late_agents():
    agent = fm.Agent((0, 0), (4, 0), 1, 0.01)
    oncoming = [fm.Path(0, [(x, 0) for x in range(4, -1, -1)])]
    agents = [agent, agent, replace(agent, release=30)]
    instance = fm.Instance(fm.Grid.from_rows(["....."] * 2), agents, reserved=oncoming)
    env, steps = fm.parallel_env(instance=instance, max_cycles=50), []
    policy = PibtPolicy(env)
    env.reset(seed=0)
    while env.agents:
        *_, terminations, _, infos = env.step(policy())
        assert not any(info["blocked"] for info in infos.values())
        steps += [infos[name]["steps"] for name, done in terminations.items() if done]
    assert len(steps) == 3
    assert steps[-1] == 34
