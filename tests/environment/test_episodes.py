import copy
import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import fair_mapf_env as fm
from fair_mapf_env.environment import REASONS
from tests.environment.helpers import UP, WAIT, instance_of, random_steps, started, step

PAIR = instance_of(["...."], ((0, 0), (3, 0)), ((1, 0), (3, 0)))


def same(one, other):
    return data_equivalence(tuple(one), tuple(other), exact=True)


def test_a_seed_fixes_whole_episodes_whatever_came_before():
    one, other = (fm.parallel_env(delay_probability=0.3) for _ in range(2))
    other.reset(seed=9)
    random_steps(other, 1, most=7)
    for seed in (3, None, None):
        assert same(one.reset(seed=seed), other.reset(seed=seed))
        assert same(random_steps(one, 0), random_steps(other, 0))


def test_the_instances_of_a_seed_do_not_depend_on_the_actions():
    one, other = (fm.parallel_env("empty-6-6", delay_probability=0.3) for _ in range(2))
    one.reset(seed=3)
    assert other.new_episode(seed=3) == one.instance == fm.random_instance("empty-6-6", 4, seed=3)
    random_steps(one, 0)
    assert one.new_episode() == other.new_episode()


@pytest.mark.parametrize(
    ("resample", "same_ends", "same_costs"),
    [("agents", False, False), ("costs", True, False), ("nothing", True, True)],
)
@pytest.mark.parametrize("instance", [None, fm.random_instance("empty-5-5", 3, horizon=50)])
def test_resample_says_what_is_drawn_anew(instance, resample, same_ends, same_costs):
    env = fm.parallel_env(instance=instance, resample=resample)
    one, other = env.new_episode(1), env.new_episode(2)
    assert np.array_equal(one.starts, other.starts) == same_ends
    assert np.array_equal(one.values, other.values) == same_ends
    assert np.array_equal(one.step_costs, other.step_costs) == same_costs
    assert other.horizon == (50 if instance else 10_000_000)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]
)
def test_a_copy_continues_the_episode_and_the_ones_after(clone):
    env = fm.parallel_env(delay_probability=0.2, render_mode="rgb_array")
    env.reset(seed=0)
    random_steps(env, 0, most=4)
    picture = env.render()
    twin = clone(env)
    assert (twin.render() == picture).all()
    assert same(random_steps(env, 1), random_steps(twin, 1))
    assert same(env.reset(), twin.reset())


@pytest.mark.parametrize("seed", [None, 0])
def test_workers_pickled_from_one_environment_play_their_own_episodes(seed):
    env = fm.parallel_env()
    env.reset(seed=seed)
    workers = [pickle.loads(pickle.dumps(env)) for _ in range(4)]
    assert {worker.instance for worker in workers} == {env.instance}
    assert len({worker.new_episode() for worker in workers}) == 4


def test_numeric_infos_have_the_same_keys_and_say_the_same():
    plain, numeric = (fm.parallel_env(numeric_infos=flag) for flag in (False, True))
    histories = []
    for env in (plain, numeric):
        first = env.reset(seed=0)[1]
        env.withdraw("agent_3")
        histories.append([first, *(each[4] for each in random_steps(env, 0, most=5000))])
    assert not numeric.agents
    for told, counted in zip(*histories, strict=True):
        for name, info in told.items():
            steps, reason = info.get("steps"), REASONS.index(info["reason"])
            changes = {"steps": -1 if steps is None else steps, "reason": reason}
            assert data_equivalence(counted[name], {"welfare": 0.0} | info | changes)


def test_a_pickled_aec_environment_continues_within_a_cycle():
    env = fm.env()
    env.reset(seed=0)
    env.step(UP)
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(7):
        env.step(UP), twin.step(UP)
        assert same(env.last(), twin.last())
    assert twin.unwrapped.time == 1


@pytest.mark.parametrize("before", [0, 2])
@pytest.mark.parametrize("max_cycles", [None, 6])
def test_skipping_is_waiting(before, max_cycles):
    slow, fast = (started(PAIR, max_cycles=max_cycles, delay_probability=0.5) for _ in range(2))
    for _ in range(before):
        step(slow, UP, WAIT), step(fast, UP, WAIT)
    waits = [step(slow, WAIT, WAIT) for _ in range(9) if slow.agents]
    skipped = fast.skip(9)
    assert skipped[1] == {a: sum(wait[1][a] for wait in waits) for a in slow.possible_agents}
    assert same((skipped[0], *skipped[2:]), (waits[-1][0], *waits[-1][2:]))
    assert same(random_steps(slow, 0), random_steps(fast, 0))


def test_a_skip_stops_at_the_horizon():
    env = started(PAIR)
    assert env.skip(10**30)[1]["agent_0"] == -0.125 * PAIR.horizon
    assert (env.time, env.agents) == (PAIR.horizon, [])


def test_an_agent_that_withdraws_ends_with_nothing():
    env = started(PAIR)
    env.withdraw("agent_0")
    _, rewards, terminations, _, infos = step(env, UP, UP)
    assert (rewards["agent_0"], terminations["agent_0"]) == (0, True)
    assert (infos["agent_0"]["steps"], infos["agent_0"]["welfare"]) == (None, 0)
    assert env.positions == {"agent_1": (1, 0)}
    with pytest.raises(fm.InputError, match="only before the first step"):
        env.withdraw("agent_1")


@pytest.mark.parametrize("bad", [5, -1, 1.0, "up", None, True, 10**30, np.array([1, 2]), np.nan])
def test_a_bad_action_names_the_agent_and_changes_nothing(bad):
    env, turns = started(PAIR), fm.env(instance=PAIR)
    with pytest.raises(
        fm.InputError, match="agent_1: the action must be a whole number from 0 to 4"
    ):
        step(env, UP, bad)
    assert same(random_steps(env, 0), random_steps(started(PAIR), 0))
    turns.reset()
    with pytest.raises(fm.InputError, match="agent_0: the action"):
        turns.step(bad)
    assert turns.agent_selection == "agent_0"


@pytest.mark.parametrize("action", [np.int8(1), np.uint64(1), np.array(1)])
def test_any_kind_of_whole_number_is_an_action(action):
    env = started(PAIR)
    step(env, action, WAIT)
    assert env.positions["agent_0"] == (0, 0)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({}, "agent_0: no action"),
        ({"agent_0": 1}, "agent_1: no action"),
        ({"agent_0": 1, "agent_1": 1, "agent_2": 1}, "'agent_2' is not an agent"),
        ({0: 1, 1: 1}, "0 is not an agent"),
        ([1, 1], "must be a dict"),
    ],
)
def test_missing_and_unknown_agents_are_refused(actions, message):
    with pytest.raises(fm.InputError, match=message):
        started(PAIR).step(actions)


@pytest.mark.parametrize("make", [fm.parallel_env, fm.env])
def test_calls_before_reset_are_refused(make):
    env = make(render_mode="ansi")
    for call in (lambda: env.step({}), env.state, env.render):
        with pytest.raises(fm.InputError, match="before reset"):
            call()


def test_a_step_after_the_end_is_refused():
    env = started(PAIR, max_cycles=1)
    step(env, UP, UP)
    with pytest.raises(fm.InputError, match="after the episode ended"):
        step(env, UP, UP)
    assert env.step({}) == ({}, {}, {}, {}, {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_agents": 0}, "n_agents"),
        ({"n_agents": 500}, "room for"),
        ({"obs_radius": -1}, "obs_radius"),
        ({"obs_radius": 10**6}, "obs_radius"),
        ({"max_cycles": 0}, "max_cycles"),
        ({"render_mode": "gif"}, "render_mode"),
        ({"resample": "goals"}, "resample"),
        ({"delay_probability": 1}, "below 1"),
        ({"delay_probability": np.nan}, "NaN"),
        ({"instance": PAIR, "n_agents": 3}, "the instance has 2"),
        ({"instance": PAIR, "map": "crossing"}, "map differs"),
        ({"instance": "a.json"}, "must be an Instance"),
        ({"map": PAIR}, "pass it as instance="),
        ({"rules": "chess"}, "unknown rules"),
        ({"instance": PAIR, "rules": "classic"}, "share the goal"),
        ({"rate": 0}, "rate must be above 0"),
        ({"rate": 1e-9}, "raise the rate"),
        ({"rate": 1, "rules": "vanish"}, "a stream needs the garage"),
        ({"rate": 1, "instance": PAIR}, "give a map"),
        ({"depots": 2}, "give its rate"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(fm.InputError, match=message):
        fm.parallel_env(**options)
