"""Every environment under every wrapper: ours, PettingZoo's and SuperSuit's."""

import pickle
from collections import Counter
from functools import partial

import numpy as np
import pytest
from pettingzoo import test as checks
from pettingzoo.utils import aec_to_parallel, parallel_to_aec, wrappers

import fair_mapf_env as fm
from mechanism import BidderEnv, BiddingWrapper, OnlineBiddingWrapper
from tests.clients.recipes import LANES, RETURNS, RIGHT

moving = partial(fm.parallel_env, "crossing", obs_radius=1, max_cycles=12)
stream = partial(moving, n_agents=6, rate=0.6)
ENVIRONMENTS = {
    "garage": lambda **options: moving(3, **options),
    "classic": lambda **options: moving(2, rules="classic", **options),
    "stream": stream,
    "lifelong": partial(fm.lifelong_env, "crossing", 3, duration=12, obs_radius=1),
    "bidding": lambda **options: BiddingWrapper(moving(3, **options)),
    "played bids": lambda **options: BiddingWrapper(moving(3, **options), play=True),
    "online bidding": lambda **options: OnlineBiddingWrapper(stream(**options), period=3),
}


def supersuit(name, *arguments):
    return lambda env: getattr(pytest.importorskip("supersuit"), name)(env, *arguments)


def in_turns(wrapper):
    return lambda env: aec_to_parallel(wrapper(parallel_to_aec(env)))


def idle_action(env):
    space = env.action_space("agent_0")
    return np.zeros(space.shape, space.dtype)[()]


# These change no action and no reward, so the returns must stay the same.
NEUTRAL = {
    "none": lambda env: env,
    "FixedRoster": fm.FixedRoster,
    "a pickle": lambda env: pickle.loads(pickle.dumps(env)),
    "order enforcing": in_turns(wrappers.OrderEnforcingWrapper),
    "agent indicator": wrappers.AgentIndicatorParallelV1,
    "delay": partial(wrappers.DelayObservationParallelV1, delay=1),
    "dtype": partial(wrappers.DtypeObservationParallelV1, dtype=np.float64),
    "flatten": wrappers.FlattenObservationParallelV1,
    "pad actions": wrappers.PadActionSpaceParallelV1,
    "pad observations": wrappers.PadObservationsParallelV1,
    "rescale": wrappers.RescaleObservationParallelV1,
    "agent_indicator_v0": supersuit("agent_indicator_v0"),
    "delay_observations_v0": supersuit("delay_observations_v0", 1),
    "dtype_v0": supersuit("dtype_v0", np.float64),
    "flatten_v0": supersuit("flatten_v0"),
    "frame_stack_v1": supersuit("frame_stack_v1", 2),
    "max_observation_v0": supersuit("max_observation_v0", 2),
    "normalize_obs_v0": supersuit("normalize_obs_v0"),
    "pad_action_space_v0": supersuit("pad_action_space_v0"),
    "pad_observations_v0": supersuit("pad_observations_v0"),
}
WRAPPERS = NEUTRAL | {
    "clip reward": wrappers.ClipRewardParallelV1,
    "frame skip": lambda env: wrappers.FrameSkipParallelV1(env, (1, 3), idle_action(env)),
    "sticky actions": partial(wrappers.StickyActionParallelV1, repeat_action_probability=0.5),
    "clip_reward_v0": supersuit("clip_reward_v0"),
    "frame_skip_v0": lambda env: supersuit("frame_skip_v0", (1, 3), idle_action(env))(env),
    "sticky_actions_v0": supersuit("sticky_actions_v0", 0.5),
}
ORDERS = {
    "alone": lambda wrapper, env: wrapper(env),
    "over a roster": lambda wrapper, env: wrapper(fm.FixedRoster(env)),
    "under a roster": lambda wrapper, env: fm.FixedRoster(wrapper(env)),
}


def returns_of(env):
    """Play an episode in which each agent keeps to one action, and check what it observes."""
    observations, _ = env.reset(seed=1)
    actions, returns = {}, Counter()
    for number, agent in enumerate(env.possible_agents):
        env.action_space(agent).seed(number)
        actions[agent] = env.action_space(agent).sample()
    while env.agents:
        assert all(observations[a] in env.observation_space(a) for a in env.agents)
        observations, rewards, *_ = env.step({agent: actions[agent] for agent in env.agents})
        returns.update(rewards)
    return [returns[agent] for agent in env.possible_agents]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_wrapper_fits_and_one_seed_gives_one_episode(name, wrapper, order):
    env = ORDERS[order](WRAPPERS[wrapper], ENVIRONMENTS[name](numeric_infos=True))
    returns = returns_of(env)
    assert any(returns) and returns == returns_of(
        ENVIRONMENTS[name]() if wrapper in NEUTRAL else env
    )
    checks.parallel_api_test(env, 20)


@pytest.mark.parametrize("inner", ["none", "FixedRoster", "order enforcing", "flatten"])
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_roster_tells_idle_agents_what_it_tells_the_others(name, inner):
    bare = ENVIRONMENTS[name](numeric_infos=True)
    env = fm.FixedRoster(WRAPPERS[inner](bare))
    *_, infos = env.reset(seed=0)
    keys = set(infos[bare.agents[0]])
    while env.agents:
        assert [agent for agent in infos if infos[agent]["active"]] == sorted(bare.agents)
        *_, infos = env.step(dict.fromkeys(env.agents, idle_action(env)))
        assert all(set(info) == keys for info in infos.values())


@pytest.mark.parametrize("roster", [False, True])
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_environment_can_take_turns(name, roster):
    env = ENVIRONMENTS[name](numeric_infos=True)
    checks.api_test(parallel_to_aec(fm.FixedRoster(env) if roster else env), 20)


@pytest.mark.parametrize("wrapper", ["FixedRoster", "black_death_v3"])
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_supersuit_makes_a_vector_of_every_environment(name, wrapper):
    env = fm.FixedRoster(ENVIRONMENTS[name]())
    env = supersuit(wrapper)(env) if wrapper == "black_death_v3" else env
    vector = supersuit("concat_vec_envs_v1", 2)(supersuit("pettingzoo_env_to_vec_env_v1")(env))
    vector.reset(seed=0)
    steps = [vector.step(np.array([idle_action(env)] * vector.num_envs)) for _ in range(14)]
    ends = np.array([step[2] | step[3] for step in steps]).reshape(len(steps), 2, -1)
    assert ends.all(axis=2).any(axis=0).all()


@pytest.mark.parametrize("wrapper", ["frame_skip_v0", "frame_stack_v1"])
def test_supersuit_wraps_the_single_bidder(wrapper):
    env = supersuit(wrapper, 2)(BidderEnv())
    env.reset(seed=0)
    observation, _, is_over, *_ = env.step(env.action_space.sample())
    assert is_over and observation in env.observation_space


def test_draws_from_np_random_follow_the_seed_and_change_no_episode():
    drawing, plain = fm.parallel_env(), fm.parallel_env()
    drawing.np_random.random()
    draws = [(drawing.reset(seed=seed), drawing.np_random.random())[1] for seed in (1, 0, 0)]
    assert draws[0] != draws[1] == draws[2]
    plain.reset(seed=0)
    assert drawing.new_episode() == plain.new_episode()


def test_skipped_frames_count_in_the_score_and_the_recording():
    def record(env):
        return fm.record_episode(env, lambda observations: dict.fromkeys(observations, RIGHT))

    skipping = record(wrappers.FrameSkipParallelV1(fm.parallel_env(instance=LANES), 3))
    assert list(skipping.returns) == RETURNS and skipping == record(fm.parallel_env(instance=LANES))
