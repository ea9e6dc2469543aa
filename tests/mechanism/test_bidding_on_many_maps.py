"""An auction on a drawn map is that of an environment that has only its instance."""

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import BiddingWrapper, OnlineBiddingWrapper, evaluate
from mechanism.bidding.single import BidderEnv

MAPS = ["empty-3-3", "gen-random-7-4-10", "empty-5-2"]
GIVEN = fm.random_instance("empty-6-3", 3, seed=1)


def truthful(observations):
    return observations[:, 0]


def assert_plays_as_alone(wrapper, env, results):
    alone = wrapper(fm.parallel_env(instance=env.instance))
    np.testing.assert_equal(results, alone.reset())
    assert env.rule.instance == env.instance
    while env.agents:
        np.testing.assert_equal(env.state(), alone.state())
        actions = {agent: np.array([-0.5]) for agent in env.agents}
        np.testing.assert_equal(env.step(actions), alone.step(actions))


@pytest.mark.parametrize("resample", ["agents", "costs", "nothing"])
@pytest.mark.parametrize("wrapper", [BiddingWrapper, OnlineBiddingWrapper])
def test_bidders_meet_on_the_episodes_map(wrapper, resample):
    env, maps = wrapper(fm.parallel_env(MAPS, 3, resample=resample)), set()
    for seed in range(8):
        assert_plays_as_alone(wrapper, env, env.reset(seed=seed))
        maps.add(env.instance.graph)
    assert len(maps) > 1


@pytest.mark.parametrize("wrapper", [BiddingWrapper, OnlineBiddingWrapper])
def test_reset_auctions_the_instance_in_its_options_once(wrapper):
    env = wrapper(fm.parallel_env("empty-3-3", 3, resample="costs"))
    results = env.reset(seed=0, options={"instance": GIVEN})
    assert env.instance == GIVEN
    assert_plays_as_alone(wrapper, env, results)
    assert_plays_as_alone(wrapper, env, env.reset())
    assert env.instance.graph == fm.load_map("empty-3-3")


def test_one_bidder_takes_an_instance_in_its_options():
    env = BidderEnv(MAPS, 3)
    observation, _ = env.reset(options={"instance": GIVEN})
    np.testing.assert_equal(observation, BidderEnv(instance=GIVEN).reset()[0])


@pytest.mark.parametrize("resample", ["agents", "costs"])
def test_a_batch_of_auctions_is_on_many_maps(resample):
    batch = BiddingWrapper(fm.parallel_env(MAPS, 3, resample=resample)).batch(12, "learners")
    observations = batch.draw(np.random.default_rng(0))
    rewards = batch.settle(batch.lots.ceilings / 2).rewards
    instances = [auction.rule.instance for auction in batch.auctions]
    assert len({instance.graph for instance in instances}) == 3
    for e, instance in enumerate(instances):
        alone = BiddingWrapper(fm.parallel_env(instance=instance))
        np.testing.assert_equal(observations[e], np.array(list(alone.reset()[0].values())))
        paid = alone.step(dict.fromkeys(alone.agents, 0.0))[1]
        assert rewards[e] == pytest.approx(list(paid.values()))


def test_nobody_gains_by_lying_on_the_instances_of_a_function():
    env = BiddingWrapper(fm.parallel_env(lambda seed: fm.random_instance(MAPS[seed % 3], 3, seed)))
    assert evaluate(env, truthful, episodes=6).best_response == 0


@pytest.mark.parametrize("wrapper", [BiddingWrapper, OnlineBiddingWrapper, None])
def test_vector_environments_take_an_instance_from_set_options(wrapper):
    pytest.importorskip("stable_baselines3")

    def vector(**options):
        if wrapper is None:
            return fm.BatchedEnv(2, **options).to_sb3()
        return wrapper(fm.parallel_env(**options)).to_sb3(2)

    env = vector(map="empty-3-3", n_agents=3, resample="nothing")
    usual = env.reset()
    env.set_options({"instance": GIVEN})
    np.testing.assert_equal(env.reset(), vector(instance=GIVEN).reset())
    np.testing.assert_equal(env.reset(), usual)
    env.set_options([{"instance": GIVEN}] + [{}] * 5)
    with pytest.raises(ValueError, match="each 3 slots in a row are one episode"):
        env.reset()


def test_a_video_keeps_its_size_from_map_to_map():
    pytest.importorskip("stable_baselines3")
    env = fm.BatchedEnv(2, ["empty-3-3", "empty-30-4"], 3).to_sb3()
    shapes = set()
    for seed in range(3):
        env.seed(seed), env.reset()
        shapes.add(env.render().shape)
    assert len(shapes) == 1
