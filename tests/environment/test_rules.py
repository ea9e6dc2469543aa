"""What the classic and vanish rules, releases, deadlines and reserved traffic change."""

import copy
import random

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import fair_mapf_env as fm
from tests.environment.helpers import (
    LEFT,
    RIGHT,
    UP,
    WAIT,
    random_steps,
    reasons,
    started,
    step,
    timed,
    tiny_instance,
)

ROW = ["......"]


def test_resting_on_the_goal_is_free_until_the_agent_leaves_it():
    env = started(timed(ROW, ((0, 0), (1, 0)), ((3, 0), (4, 0)), rules="classic"))
    assert (env.time, list(env.positions.values())) == (0, [(0, 0), (3, 0)])
    rewards = [step(env, action, WAIT)[1]["agent_0"] for action in (RIGHT, WAIT, UP, LEFT, RIGHT)]
    assert rewards == [-0.125, 0, 0, -0.375, -0.125]
    _, rewards, terminations, _, infos = step(env, WAIT, RIGHT)
    assert list(rewards.values()) == [1, 0.875] and all(terminations.values())
    assert [info["steps"] for info in infos.values()] == [5, 6]


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_who_starts_on_its_goal_is_paid_by_the_first_step(rules):
    env = started(timed(ROW, ((2, 0), (2, 0)), rules=rules))
    _, rewards, _, _, infos = step(env, RIGHT)
    assert (rewards["agent_0"], infos["agent_0"]["steps"], env.agents) == (1, 0, [])


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_max_cycles_counts_steps_under_all_rules(rules):
    env = fm.parallel_env("empty-30-30", rules=rules, max_cycles=3)
    assert env.new_episode(0) == fm.random_instance("empty-30-30", 4, rules=rules)
    assert len(random_steps(env, 0)) == 3


def test_nobody_withdraws_without_a_garage():
    with pytest.raises(fm.InputError, match="needs the garage"):
        started(timed(ROW, ((0, 0), (1, 0)), rules="vanish")).withdraw("agent_0")


def test_the_clock_jumps_to_the_next_release():
    env = started(timed(ROW, ((0, 0), (0, 0), 5), ((0, 0), (1, 0), 10**6)), max_cycles=3)
    assert (env.time, env.agents) == (4, ["agent_0"])
    _, rewards, terminations, _, infos = env.step({"agent_0": UP})
    assert (env.time, env.agents, infos["agent_0"]["steps"]) == (10**6 - 1, ["agent_1"], 5)
    assert list(rewards.values()) == [1, 0] and list(terminations.values()) == [True, False]
    assert [env.step({"agent_1": RIGHT})[1]["agent_1"] for _ in range(2)] == [0, 0.875]


def test_a_cut_before_a_release_truncates_the_last_arrival_too():
    env = started(timed(ROW, ((0, 0), (0, 0)), ((0, 0), (1, 0), 9)), max_cycles=1)
    assert env.step({"agent_0": UP})[2:4] == ({"agent_0": True}, {"agent_0": True})
    assert env.agents == []


def test_withdrawing_after_a_wait_refunds_it():
    env = started(timed(ROW, ((0, 0), (1, 0), 2)))
    assert env.skip(4)[1] == {"agent_0": -0.375}
    env.withdraw("agent_0")
    assert step(env, UP)[1] == {"agent_0": 0.375}


def test_traffic_is_seen_and_blocks_and_puts_back():
    traffic = fm.Path(0, [(3, 0), (2, 0), (1, 0), (0, 0)])
    env = started(timed(ROW, ((1, 0), (5, 0)), reserved=[traffic]), obs_radius=2)
    others = step(env, UP)[0]["agent_0"][25:50].reshape(5, 5)
    assert np.argwhere(others).tolist() == [[2, 4]]
    assert reasons(step(env, RIGHT)[4]) == ["vertex"]
    observations, *_, infos = step(env, RIGHT)
    assert (reasons(infos), env.positions) == (["bumped"], {"agent_0": None})
    assert infos["agent_0"]["blocked"] and observations["agent_0"][-8] == 1


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_a_skip_is_so_many_waits_and_stops_at_what_happens(rules):
    for seed in range(40):
        fast = started(tiny_instance(seed, rules), max_cycles=12)
        random_steps(fast, seed, most=random.Random(seed).randint(1, 3))
        slow = copy.deepcopy(fast)
        while fast.agents:
            skipped, waits = fast.skip(5), []
            while not waits or slow.time < fast.time:
                waits.append(slow.step(dict.fromkeys(slow.agents, WAIT)))
            assert skipped[1] == {a: sum(wait[1].get(a, 0) for wait in waits) for a in skipped[1]}
            assert data_equivalence((skipped[0], *skipped[2:]), (waits[-1][0], *waits[-1][2:]))
            assert not any(any(reasons(wait[4])) for wait in waits[:-1])


def test_each_reset_draws_a_fresh_stream_from_the_same_depots():
    env = fm.parallel_env("empty-4-4", 200, rate=0.5, depots=2)
    one, other = env.new_episode(0), env.new_episode()
    assert one.releases.tolist() != other.releases.tolist()
    assert one.releases[-1] == pytest.approx(400, rel=0.25)
    assert len({*one.starts, *other.starts}) == 2


def test_new_agents_keep_their_releases_and_their_time_to_spare():
    given = fm.random_stream("empty-3-3", 1.0, 20).with_delay_limit(2)
    drawn = fm.parallel_env(instance=given, resample="agents").new_episode(1)
    assert drawn.agents != given.agents and (drawn.releases == given.releases).all()
    assert (drawn.deadlines == drawn.releases + drawn.distances + 2).all()


def test_nothing_reveals_an_agent_before_its_release():
    first = ((0, 0), (5, 0))
    one = started(timed(ROW, first, ((1, 0), (2, 0), 4)))
    other = started(timed(ROW, first, ((3, 0), (0, 0), 9)).with_costs([0.125, 7]))
    for _ in range(3):
        assert data_equivalence(one.step({"agent_0": UP}), other.step({"agent_0": UP}), exact=True)
        assert (one.state() == other.state()).all() and not one.state()[8:16].any()
    one.step({"agent_0": UP})
    assert one.state()[8:16].any()
