import pickle
import random
from functools import partial

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import (
    BidderEnv,
    BiddingWrapper,
    Mechanism,
    OnlineBiddingWrapper,
    PriorityMechanism,
    busy_crossing,
    crossing_in_waves,
    evaluate,
    train,
)
from tests.mechanism.cases import FirstPrice, crossing

sb3 = pytest.importorskip("stable_baselines3")


def on_crossing(payment="myerson", **options):
    return BiddingWrapper(
        fm.parallel_env(instance=crossing(), resample="costs"), payment, **options
    )


def quickly_trained(env, steps):
    return train(env, steps, bids_per_update=1024)


@pytest.mark.filterwarnings("error")
def test_stable_baselines_accepts_the_single_bidder():
    from stable_baselines3.common.env_checker import check_env

    check_env(BidderEnv())


@pytest.mark.parametrize("rivals", ["learners", "truthful"])
@pytest.mark.parametrize("resample", ["agents", "costs", "nothing"])
@pytest.mark.parametrize("options", [{"payment": "critical"}, {"mechanism": FirstPrice}])
def test_the_vector_environment_plays_the_wrappers_episodes(rivals, resample, options):
    env = BiddingWrapper(fm.parallel_env(instance=busy_crossing(), resample=resample), **options)
    vector = env.to_sb3(10, rivals)
    vector.seed(5)
    seen = vector.reset().reshape(10, 4, -1)
    actions = np.random.default_rng(0).uniform(-1, 1, (10, 4))
    _, rewards, done, infos = vector.step(actions.reshape(-1, 1))
    assert done.all() and rewards == pytest.approx([info["utility"] for info in infos], abs=1e-6)
    for episode in range(10):
        observations, _ = env.reset(seed=None if episode else 5)
        np.testing.assert_equal(list(observations.values()), list(seen[episode]))
        bids = np.array(
            [env.bid_for(*pair) for pair in zip(env.agents, actions[episode], strict=True)]
        )
        for agent in range(4):
            faced = bids if rivals == "learners" else env.instance.step_costs
            outcome = env.rule.run(np.where(np.arange(4) == agent, bids, faced))
            info = infos[4 * episode + agent]
            assert (info["steps"], info["payment"]) == (
                outcome.plan.steps[agent],
                outcome.payments[agent],
            )


@pytest.mark.parametrize("make", [lambda: on_crossing().to_sb3(16), BidderEnv])
def test_ppo_with_a_seed_is_reproducible(make):
    def weights(seed):
        model = sb3.PPO("MlpPolicy", make(), n_steps=8, batch_size=8, n_epochs=1, seed=seed)
        return model.learn(64).policy.parameters_to_vector().tolist()

    assert weights(0) == weights(0) != weights(1)


def test_the_gains_on_the_crossing_are_those_of_calculus():
    # Costs are uniform up to 1/2. Going first saves c and costs twice the rival's bid, so the best
    # bid is c / 2. It gains c^2 / 2, or 1/24 in the mean, and never meets a rival that it regrets.
    found = evaluate(on_crossing("critical"), lambda seen: (seen[:, 0] - 1) / 2, episodes=4000)
    assert found.interval[0] < 1 / 24 < found.interval[1] < found.interval[0] + 0.005
    assert found.best_policy == pytest.approx(found.gain, abs=1e-3)
    assert found.best_response == pytest.approx(found.gain, abs=1e-6)


def test_evaluation_meets_no_episode_of_training():
    vector = on_crossing().to_sb3(50)
    vector.seed(0)
    trained_on, tested_on = vector.reset()[:, 0], []
    evaluate(on_crossing(), lambda seen: tested_on.append(seen[:, 0]) or seen[:, 0], 50, 0)
    assert not np.isin(tested_on, trained_on).any()


def test_a_rule_without_stairs_has_no_exact_best_response():
    found = evaluate(on_crossing(mechanism=FirstPrice), lambda seen: -np.ones(len(seen)), 20)
    assert found.best_response is None and found.best_policy is None


@pytest.mark.parametrize("payment", ["none", "critical", "myerson"])
def test_learners_gain_by_lying_except_under_myerson(payment):
    env = on_crossing(mechanism=lambda instance: Mechanism(instance, payment))
    before, after = (evaluate(env, quickly_trained(env, steps), 500) for steps in (0, 20_000))
    if payment == "myerson":
        assert after.largest_gain == after.best_response == 0
        assert after.gain > before.gain / 5
    else:
        assert after.interval[0] > 0 and after.gain > 0.8 * after.best_policy


def test_a_team_of_learners_finds_the_collusion_that_vcg_allows():
    # Together they can keep the efficient order and pay next to nothing: the lesser cost, 1/6.
    env = on_crossing(teams=[["agent_0", "agent_1"]])
    found = evaluate(env, quickly_trained(env, 20_000), 500)
    assert 0.04 < found.gain < 1 / 6 and found.best_response is None


def test_in_a_crowd_overbidding_gains_only_without_refunds():
    core = fm.parallel_env("empty-6-6", n_agents=30, resample="costs")
    sound, control = (
        evaluate(env, lambda seen: 0.8 * seen[:, 0] + 0.1, 10, references=False)
        for env in (
            BiddingWrapper(core, mechanism=partial(PriorityMechanism, tolls=0, refunds=refunds))
            for refunds in (True, False)
        )
    )
    assert sound.largest_gain == 0 < control.interval[0]


def test_stable_baselines_trains_on_bids_over_time():
    env = OnlineBiddingWrapper(
        fm.parallel_env(instance=crossing_in_waves(), resample="costs"), 1, "none"
    )
    models = (train(env, steps, bids_per_update=60) for steps in (0, 480))
    before, after = (evaluate(env, model, 5, references=False) for model in models)
    assert after.gain > before.gain


def test_evaluate_policy_gives_the_mean_utility():
    from stable_baselines3.common.evaluation import evaluate_policy

    class Truthful:
        def predict(self, observations, **_):
            return observations[:, :1], None

    vector = BiddingWrapper(fm.parallel_env(instance=crossing())).to_sb3(2)
    assert evaluate_policy(Truthful(), vector, 8, warn=False)[0] == pytest.approx((0.6 + 0.7) / 2)


def test_the_vector_environment_draws_a_frame_for_each_step():
    vector = BiddingWrapper(fm.parallel_env(render_mode="rgb_array")).to_sb3(2)
    vector.reset()
    before = vector.render()
    vector.step(np.full((8, 1), -0.9))
    assert vector.render().shape == before.shape and (vector.render() != before).any()


def test_training_leaves_the_global_generators_and_threads_as_they_were():
    import torch

    def states():
        of_torch = torch.get_rng_state().tolist(), torch.get_num_threads()
        return pickle.dumps((random.getstate(), np.random.get_state(), of_torch))  # noqa: NPY002

    before = states()
    train(on_crossing(), 16, bids_per_update=16)
    assert states() == before
