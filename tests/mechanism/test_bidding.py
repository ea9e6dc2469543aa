import copy
import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import state_test
from pettingzoo.utils import parallel_to_aec

import fair_mapf_env as fm
from mechanism import (
    BidderEnv,
    BiddingWrapper,
    Mechanism,
    PriorityMechanism,
    SampledMechanism,
    audit,
    busy_crossing,
)
from tests.mechanism.cases import SETTINGS, FirstPrice, crossing

pytestmark = pytest.mark.filterwarnings("error")


def random_actions(env, seed):
    rng = np.random.default_rng(seed)
    return {agent: rng.uniform(-1, 1, 1).astype(np.float32) for agent in env.agents}


@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_pettingzoo_accepts_the_wrapper(payment):
    def make():
        return BiddingWrapper(fm.parallel_env(), payment)

    parallel_api_test(make(), num_cycles=10)
    parallel_seed_test(make)
    api_test(parallel_to_aec(make()), num_cycles=10)
    state_test(parallel_to_aec(make()), make())


def test_a_rivals_cost_shows_in_nothing_that_an_agent_gets():
    seen = []
    for costs in ((0.15, 0.1), (0.15, 0.3)):
        env = BiddingWrapper(fm.parallel_env(instance=crossing(costs)))
        first, state = env.reset(seed=0), env.state()
        assert state in env.state_space
        parts = (*first, *env.step(random_actions(env, 0)))
        seen.append([[state, *(part[agent] for part in parts)] for agent in env.possible_agents])
    np.testing.assert_equal(seen[0][0], seen[1][0])
    assert (seen[0][1][1] != seen[1][1][1]).any()


@pytest.mark.parametrize("cost", [0.01, 0.4])
def test_an_action_means_the_same_bid_whatever_the_cost(cost):
    env = BiddingWrapper(fm.parallel_env(instance=crossing((cost, 0.1))))
    env.reset()
    assert [env.bid_for("agent_0", [a]) for a in (-1, 0, 1, 7)] == [0, 0.25, 0.5, 0.5]
    assert env.action_for("agent_0", 0.125) == [-0.5]
    assert env.action_for("agent_0", 0.125) in env.action_space("agent_0")


def test_the_reward_is_the_utility():
    env = BiddingWrapper(fm.parallel_env(instance=crossing()), "critical")
    env.reset()
    bids = {"agent_0": 0.15, "agent_1": 0.1}
    _, rewards, done, _, infos = env.step({a: env.action_for(a, b) for a, b in bids.items()})
    assert infos["agent_0"] == pytest.approx(
        {"bid": 0.15, "steps": 2, "payment": 0.2, "utility": 0.5}
    )
    assert rewards == pytest.approx({"agent_0": 0.5, "agent_1": 0.7})
    assert all(done.values()) and not env.agents


def test_bidding_the_ceiling_is_to_stay_at_home():
    env = BiddingWrapper(fm.parallel_env())
    for seed in range(50):
        env.reset(seed=seed)
        assert set(env.step(dict.fromkeys(env.agents, 1.0))[1].values()) == {0}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"payment": "critical", "objective": "leximin"},
        {"payment": "none", "epsilon": 0.4},
        {"mechanism": partial(SampledMechanism, samples=4)},
        {"mechanism": PriorityMechanism},
        {"mechanism": FirstPrice},
    ],
)
def test_playing_the_plan_gives_the_rewards_of_the_calculation(options):
    direct, played = (BiddingWrapper(fm.parallel_env(), play=p, **options) for p in (False, True))
    for seed in range(12):
        direct.reset(seed=seed), played.reset(seed=seed)
        actions = random_actions(direct, seed)
        one, other = direct.step(actions), played.step(actions)
        assert other[1] == pytest.approx(one[1], abs=1e-12)
        assert [i["steps"] for i in other[4].values()] == [i["steps"] for i in one[4].values()]
        assert played.unwrapped.time >= 0 > direct.unwrapped.time


def test_a_played_plan_is_rendered():
    env = BiddingWrapper(fm.parallel_env(instance=crossing(), render_mode="ansi"), play=True)
    env.reset()
    env.step(dict.fromkeys(env.agents, -0.5))
    assert len(set(env.frames)) == 4 and env.frames[-1] == env.render()


def test_nobody_travels_if_the_bids_admit_no_plan():
    env = BiddingWrapper(
        fm.parallel_env(instance=crossing(values=(1, 0.5))), "none", epsilon=0.05, play=True
    )
    env.reset()
    infos = env.step(dict.fromkeys(env.agents, -1.0))[4]
    assert infos["agent_0"] == {"bid": 0, "steps": None, "payment": 0, "utility": 0}


def test_the_rule_follows_the_redrawn_costs():
    env = BiddingWrapper(fm.parallel_env(instance=crossing(), resample="costs"), "critical")
    for seed in range(3):
        env.reset(seed=seed)
        assert audit(env.rule) == audit(Mechanism(env.instance, "critical"))


@pytest.mark.parametrize("duplicate", [copy.copy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_the_episode(duplicate):
    env = BiddingWrapper(fm.parallel_env())
    env.reset(seed=3)
    other, actions = duplicate(env), random_actions(env, 0)
    np.testing.assert_equal(env.step(actions), other.step(actions))
    np.testing.assert_equal(env.reset(), other.reset())


def test_misuse_is_named_and_loses_nothing():
    env = BiddingWrapper(fm.parallel_env(instance=crossing()))
    with pytest.raises(ValueError, match="before reset"):
        env.step({})
    env.reset()
    for bad in ({}, {"agent_1": [np.nan]}, {"agent_1": [0, 0]}, {"agent_1": "0"}):
        with pytest.raises(ValueError, match="agent_1"):
            env.step({"agent_0": [0.0], **bad})
    with pytest.raises(ValueError, match="raise max_bid"):
        env.action_for("agent_0", 0.6)
    env.step(dict.fromkeys(env.agents, 0.0))
    assert env.step({}) == ({}, {}, {}, {}, {})
    with pytest.raises(ValueError, match="after the episode ended"):
        env.step({"agent_0": [0.0]})


def test_zero_values_and_distances_are_observed_within_bounds():
    graph = fm.Graph.from_edges(["ab"])
    agents = [fm.Agent("a", "a", 1e9, 0), fm.Agent("a", "b", 0, 0), fm.Agent("b", "a", 0, 5)]
    env = BiddingWrapper(fm.parallel_env(instance=fm.Instance(graph, agents)))
    assert all(seen in env.observation_space(a) for a, seen in env.reset()[0].items())
    assert np.isfinite(list(env.step(random_actions(env, 0))[1].values())).all()


def test_gymnasium_accepts_the_single_bidder():
    check_env(gymnasium.make("fair_mapf/Bidder-v0").unwrapped)
    for mode in ("ansi", "rgb_array"):
        env = gymnasium.make("fair_mapf/Bidder-v0", render_mode=mode)
        env.reset(seed=0)
        assert len(env.render()) > 0


@pytest.mark.parametrize(("rivals", "utility"), [(None, 0.5), (lambda seen: [-1.0], 0.7)])
def test_rivals_are_truthful_or_follow_a_policy(rivals, utility):
    env = BidderEnv(instance=crossing(), payment="critical", rivals=rivals)
    env.reset()
    assert env.step(env.action_for(0.15))[1:3] == (pytest.approx(utility), True)


@pytest.mark.parametrize("mode", [None, "sync"])
def test_gymnasium_stacks_the_infos_of_served_and_left_out_bidders(mode):
    envs = gymnasium.make_vec("fair_mapf/Bidder-v0", 2, mode, instance=crossing())
    for actions in ([-0.5, 1], [1, -0.5]):
        envs.reset(seed=0)
        steps = envs.step(np.array(actions, np.float32)[:, None])[4]["steps"]
        assert steps.tolist() == [-1 if action == 1 else 2 for action in actions]


def test_numeric_infos_have_the_same_keys_before_and_after_the_bid():
    env = BiddingWrapper(fm.parallel_env(instance=crossing(), numeric_infos=True))
    before, after = env.reset()[1], env.step({"agent_0": [1.0], "agent_1": [-0.5]})[4]
    kinds = [{key: type(x) for key, x in i.items()} for i in (*before.values(), *after.values())]
    assert kinds == [{"bid": float, "steps": int, "payment": float, "utility": float}] * 4
    assert [info["steps"] for info in after.values()] == [-1, 2]


def test_unseeded_pickled_copies_play_their_own_episodes():
    saved = pickle.dumps(BiddingWrapper(fm.parallel_env()))
    one, other = (pickle.loads(saved).reset()[0]["agent_0"] for _ in range(2))
    assert (one != other).any()


def test_a_team_shares_the_sum_of_its_utilities():
    core = fm.parallel_env(instance=busy_crossing())
    env = BiddingWrapper(core, teams=[["agent_0", "agent_2"]])
    env.reset()
    _, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, -0.7))
    first, second, third, fourth = (info["utility"] for info in infos.values())
    assert list(rewards.values()) == [first + third, second, first + third, fourth]
    for bad in (["agent_0", "agent_1"], [["agent_0", "agent_9"]], [["agent_0"], ["agent_0"]], 3):
        with pytest.raises(ValueError, match="teams"):
            BiddingWrapper(core, teams=bad)


@pytest.mark.parametrize("play", [False, True])
@pytest.mark.parametrize("instance", SETTINGS.values(), ids=SETTINGS)
def test_the_reward_is_the_rules_utility_in_every_setting(instance, play):
    env = BiddingWrapper(fm.parallel_env(instance=instance), "clarke", play=play)
    assert all(seen in env.observation_space(a) for a, seen in env.reset()[0].items())
    _, rewards, _, _, infos = env.step(random_actions(env, 0))
    outcome = Mechanism(instance, "clarke").run([info["bid"] for info in infos.values()])
    assert list(rewards.values()) == pytest.approx(outcome.utilities)
    assert tuple(info["steps"] for info in infos.values()) == outcome.plan.steps


def test_importing_the_package_loads_no_heavy_library():
    heavy = {"torch", "stable_baselines3", "matplotlib", "hypothesis"}
    code = f"import sys, mechanism; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
