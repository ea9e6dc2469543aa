import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem.grid import MOVES
from fair_mapf_lab.sweep import baselines
from fair_mapf_lab.sweep.design import map_digest
from solvers import PibtPolicy, solve
from tests.environment.helpers import DOWN, LEFT, RIGHT, instance_of, started, step

STORE, TWIN = "gen-oneway-14-7", "gen-warehouse-14-7"
SITE = fm.Graph.from_edges([("a", "b", 3)], one_way=[("b", "c", 2), ("c", "a", 4), "cd", "db"])


def test_a_move_against_an_arrow_is_masked_and_meets_a_wall():
    env = started(instance_of([".>.", "..."], ((1, 0), (0, 0)), rules="vanish"), obs_radius=1)
    observations, *_, infos = step(env, LEFT)
    assert (env.positions["agent_0"], infos["agent_0"]["reason"]) == ((1, 0), "wall")
    assert np.flatnonzero(infos["agent_0"]["action_mask"]).tolist() == [0, DOWN, RIGHT]
    assert observations["agent_0"][18:27].tolist() == [0, 0, 0, 0, 0, 0, 1, 1, 0]


def test_an_agent_in_a_trap_sees_no_way():
    env = started(instance_of(["...", "@v@"], ((1, 0), (2, 0)), rules="vanish"), obs_radius=1)
    seen = step(env, DOWN)[0]["agent_0"]
    assert not seen[18:27].any() and env.observation_space("agent_0").contains(seen)


@pytest.mark.parametrize("radius", [1, 5])
def test_the_way_marks_exactly_the_moves_that_lead_nearer_on_each_of_many_maps(radius):
    maps, width = [STORE, TWIN, fm.Grid.from_rows([">>>v.", "..<.."])], 2 * radius + 1
    env, met = fm.parallel_env(maps, 6, rules="vanish", obs_radius=radius), set()
    for seed in range(30):
        observations, infos = env.reset(seed=seed)
        grid = env.graph
        met.add(grid)
        tables = grid.distances_to(env.instance.goals)
        for name, agent, table in zip(env.agents, env.instance.agents, tables, strict=True):
            way = observations[name][2 * width**2 : 3 * width**2].reshape(width, width)
            for action, (dx, dy) in enumerate(MOVES, 1):
                there = (agent.start[0] + dx, agent.start[1] + dy)
                is_open = there in grid.neighbors(agent.start)
                is_nearer = is_open and table[grid.index(there)] < table[grid.index(agent.start)]
                assert infos[name]["action_mask"][action] == is_open
                assert way[radius + dy, radius + dx] == is_nearer
    assert len(met) == 3


@pytest.mark.parametrize("map", [STORE, SITE])
def test_a_plan_is_followed_under_delays(map):
    env = fm.parallel_env(map, 4, delay_probability=0.3)
    env.reset(seed=1)
    score = fm.play(env, solve(env.instance).plan)
    assert not any(score.unfinished) and sum(score.delayed) > 0


@pytest.mark.parametrize("map", [STORE, SITE])
def test_a_baseline_alone_takes_the_shortest_way(map):
    for seed in range(5):
        env = fm.parallel_env(instance=fm.random_instance(map, 1, seed), max_cycles=99)
        env.reset()
        shortest = tuple(env.instance.distances.tolist())
        assert baselines.first_come_first_served(env.instance).steps == shortest
        for policy in (baselines.greedy(env), PibtPolicy(env)):
            assert fm.run_episode(env, policy).steps == shortest


@pytest.mark.parametrize("map", [STORE, SITE, fm.Grid.from_rows([">>>v.", "..<.v"])])
def test_the_shield_lets_nobody_collide_or_go_the_wrong_way(map):
    env, rng = fm.parallel_env(map, 4, rules="classic", max_cycles=40), np.random.default_rng(0)
    env.reset(seed=0)
    policy = PibtPolicy(env)
    while env.agents:
        wishes = {agent: rng.random(env.action_space(agent).n) for agent in env.agents}
        assert {info["reason"] for info in env.step(policy.shield(wishes))[4].values()} == {None}


def test_a_sweep_tells_a_map_from_its_twin():
    long, plain = fm.Graph.from_edges([("a", "b", 2)]), fm.Graph.from_edges(["ac", "cb"], "abc")
    assert len(set(map(map_digest, (fm.load_map(STORE), fm.load_map(TWIN), long, plain)))) == 4
