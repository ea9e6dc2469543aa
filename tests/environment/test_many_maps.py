"""An episode on a drawn map is the episode of an environment that has only that map."""

import copy
import gc
import pickle
import weakref

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError

GRIDS = ["empty-4-3", "gen-rooms-11-11", "bridge", "gen-random-20-6-10"]
RING = fm.Graph.from_edges([(v, (v + 1) % 9) for v in range(9)])
STAR = fm.Graph.from_edges([("hub", leaf) for leaf in "abcdef"])


def varied(seed):
    """Instances that differ in size, rules, horizon and reserved traffic."""
    rules = ("garage", "vanish", "classic", "garage")[seed % 4]
    name = f"empty-{3 + seed % 11}-{3 + seed % 5}"
    instance = fm.random_instance(name, 3, seed, horizon=5 + seed % 9, rules=rules)
    if seed % 4 == 3:
        return instance.replace(reserved=[fm.Path(seed % 3, [(0, 0), (1, 0), (1, 1), (1, 2)])])
    return instance


SOURCES = {
    "grids": ({"map": GRIDS, "n_agents": 3}, {}),
    "graphs": ({"map": [RING, STAR], "n_agents": 3}, {"max_degree": 6}),
    "instances": ({"instance": [varied(seed) for seed in range(8)]}, {}),
    "function": ({"map": varied}, {}),
    "streams": ({"map": GRIDS, "n_agents": 3, "rate": 0.5}, {}),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_episode_is_that_of_its_instance_alone(source):
    options, alone_options = SOURCES[source]
    env, rng, maps = fm.parallel_env(max_cycles=12, **options), np.random.default_rng(0), set()
    for episode in range(12):
        results = env.reset(seed=None if episode else 0)
        alone = fm.parallel_env(instance=env.instance, max_cycles=12, **alone_options)
        np.testing.assert_equal(results, alone.reset())
        assert env.graph is env.instance.graph
        maps.add(env.graph)
        while env.agents:
            assert env.positions == alone.positions
            np.testing.assert_equal(env.state(), alone.state())
            actions = {a: int(rng.integers(env.action_space(a).n)) for a in env.agents}
            np.testing.assert_equal(env.step(actions), alone.step(actions))
    assert len(maps) > 1


@pytest.mark.parametrize("source", SOURCES)
def test_a_batch_on_many_maps_plays_what_parallel_environments_do(source):
    options = SOURCES[source][0] | {"max_cycles": 7, "delay_probability": 0.1}
    batch, rng = fm.BatchedEnv(5, threads=2, **options), np.random.default_rng(0)
    envs = [fm.parallel_env(**options) for _ in range(5)]
    observations, _ = batch.reset(seed=3)
    seen = [env.reset(seed=3 + e)[0] for e, env in enumerate(envs)]
    assert len({batch.instance(e).graph for e in range(5)}) > 1
    for step in range(40):
        if step == 20:
            batch = copy.deepcopy(batch)
        for e, env in enumerate(envs):
            assert batch.instance(e) == env.instance
            for agent in env.agents:
                np.testing.assert_equal(observations[e, int(agent[-1])], seen[e][agent])
        actions = rng.integers(batch.single_action_space.n, size=(5, 3))
        observations, rewards, *_ = batch.step(actions)
        for e, env in enumerate(envs):
            seen[e], paid, *_ = env.step({a: actions[e, int(a[-1])] for a in env.agents})
            assert rewards[e].tolist() == [paid.get(a, 0) for a in env.possible_agents]
            if not env.agents:
                seen[e], _ = env.reset()


def test_a_seed_draws_the_random_instance_of_its_map():
    env, maps = fm.parallel_env(GRIDS, 3), []
    for seed in range(24):
        env.reset(seed=seed)
        assert env.instance == fm.random_instance(env.graph, 3, seed)
        maps.append(env.graph)
    assert set(maps) == set(map(fm.load_map, GRIDS))


def test_a_list_of_one_map_gives_the_episodes_of_that_map():
    listed, plain = fm.parallel_env(["bridge"]), fm.parallel_env("bridge")
    for seed in (4, None, None):
        assert listed.new_episode(seed) == plain.new_episode(seed)


@pytest.mark.parametrize("name", ["map", "instance"])
def test_a_function_gets_the_seed_of_the_reset_and_then_new_ones(name):
    env = fm.parallel_env(**{name: varied})
    assert env.new_episode(7) == varied(7)
    later = [env.new_episode() for _ in range(4)]
    assert len(set(later)) == 4
    env.reset(seed=7)
    assert [env.new_episode() for _ in range(4)] == later


def test_a_function_of_general_graphs_gets_actions_for_their_largest_degree():
    env = fm.parallel_env(lambda seed: STAR if seed % 5 == 4 else RING, 2)
    assert env.action_space("agent_0").n == 7
    assert env.new_episode(4).graph is STAR


def test_old_maps_of_a_function_are_let_go():
    made = []

    def fresh(seed):
        made.append(weakref.ref(graph := fm.load_map(f"gen-random-8-8-10-s{seed % 1000}")))
        return graph

    batch = fm.BatchedEnv(4, fresh, 2, max_cycles=1)
    batch.reset(seed=0)
    for _ in range(30):
        batch.step(np.zeros((4, 2), int))
    gc.collect()
    assert len(made) > 120
    assert sum(graph() is not None for graph in made) <= 1 + 2 * 4


def test_a_pickle_goes_on_with_the_same_maps_even_from_a_lambda():
    env = fm.parallel_env(lambda seed: f"empty-{3 + seed % 9}-4", 2)
    env.reset(seed=5)
    twin = pickle.loads(pickle.dumps(env))
    actions = dict.fromkeys(env.agents, 1)
    np.testing.assert_equal(twin.step(actions), env.step(actions))
    for _ in range(3):
        np.testing.assert_equal(twin.reset(), env.reset())


def test_many_maps_pass_pettingzoos_test():
    parallel_api_test(fm.parallel_env(["bridge", "gen-rooms-11-11"], max_cycles=10), 30)


def test_a_yaml_file_of_several_maps_is_a_list(tmp_path):
    path = tmp_path / "maps.yaml"
    path.write_text("small: |\n  ..#\n  ...\nWide: |\n  .....\n  .#...\n")
    for name, widths in ((path, {3, 5}), ([path, "empty-7-2"], {3, 5, 7}), (f"{path}#wide", {5})):
        env = fm.parallel_env(name, 2)
        assert {env.new_episode(seed).graph.width for seed in range(20)} == widths


@pytest.mark.parametrize(
    "make", [fm.parallel_env, fm.env, lambda **o: fm.FixedRoster(fm.parallel_env(**o))]
)
def test_reset_plays_the_instance_in_its_options_once(make):
    env, usual = make(n_agents=3), fm.parallel_env(n_agents=3)
    env.reset(seed=0, options={"instance": varied(10)})
    assert env.unwrapped.instance == varied(10)
    env.reset(seed=1)
    assert env.unwrapped.instance == usual.new_episode(1)


def test_a_batch_takes_one_instance_for_all_or_one_for_each():
    batch = fm.BatchedEnv(3, n_agents=3)
    batch.reset(options={"instance": varied(9)})
    assert [batch.instance(e) for e in range(3)] == [varied(9)] * 3
    observations, _ = batch.reset(options={"instance": [varied(e) for e in range(3)]})
    for e in range(3):
        alone, _ = fm.parallel_env(instance=varied(e)).reset()
        np.testing.assert_equal(observations[e], np.array(list(alone.values())))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instance": "bridge"}, r"options\['instance'\]: instance must be an Instance"),
        ({"instance": fm.random_instance("bridge", 2)}, "it has 2 agents, but .* has 3"),
        ({"instance": fm.random_instance(RING, 3)}, "cannot share an observation space"),
        ({"instance": [varied(0)] * 2}, "lists 2 instances"),
        (varied(0), "options must be like"),
    ],
)
def test_a_refused_reset_leaves_the_episode_as_it_was(options, message):
    env = fm.parallel_env(n_agents=3)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match=message):
        env.reset(seed=1, options=options)
    actions = dict.fromkeys(env.agents, 1)
    np.testing.assert_equal(env.step(actions), twin.step(actions))
    assert env.new_episode() == twin.new_episode()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"map": []}, "empty list"),
        ({"map": ["bridge", RING]}, "map 1: .* cannot share an observation space"),
        ({"map": ["bridge", "empty-2-1"]}, "map 1: .* room for 2"),
        ({"map": ["bridge", "no-such-map"]}, "map 1: .*no-such-map"),
        ({"map": [varied(0)]}, "pass the list as instance="),
        ({"instance": [varied(0), fm.random_instance("bridge", 2)]}, "1: it has 2 agents"),
        ({"map": GRIDS, "instance": varied(0)}, "only one of map and instance"),
        ({"map": "bridge", "instance": varied}, "give only it"),
        ({"map": lambda seed: None}, "for seed 0: it is None"),
        ({"map": varied, "n_agents": 5}, "for seed 0: n_agents is 5"),
        ({"map": STAR, "max_degree": 3}, "max_degree=6 or more"),
        ({"map": GRIDS, "max_degree": 4}, "for general graphs"),
    ],
)
def test_what_cannot_share_a_space_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fm.parallel_env(**options)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_pictures_follow_the_map(mode):
    env = fm.parallel_env(instance=varied, render_mode=mode)
    for seed in (0, 9):
        alone = fm.parallel_env(instance=varied(seed), render_mode=mode)
        env.reset(seed=seed), alone.reset()
        np.testing.assert_equal(env.render(), alone.render())
