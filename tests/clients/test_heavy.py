"""TorchRL, RLlib and Tianshou. They need the `clients` extra, and `pytest -m clients`."""

import os

import numpy as np
import pytest
from pettingzoo.utils import parallel_to_aec

import fair_mapf_env as fm
from tests.clients.recipes import LANES, LATE_LANES, RETURNS, RIGHT, run_recipe
from tests.clients.test_wrappers import ENVIRONMENTS

# Ray reads these as any of the three imports it: start no cluster, and look for no network address.
os.environ.update(RAY_ENABLE_AUTO_CONNECT="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")

pytestmark = pytest.mark.clients
SETTINGS = [{}, {"rules": "classic"}, {"rate": 0.5}]


@pytest.mark.parametrize("instance", [LANES, LATE_LANES])
def test_torchrl_plays_whole_episodes(instance):
    import torch
    from torchrl.envs import check_env_specs
    from torchrl.envs.libs.pettingzoo import PettingZooWrapper

    env = fm.parallel_env(instance=instance, max_cycles=30, numeric_infos=True)
    if instance is LANES:
        env = PettingZooWrapper(env, use_mask=True, done_on_any=False, categorical_actions=True)
    else:
        env = PettingZooWrapper(fm.FixedRoster(env), categorical_actions=True)
    check_env_specs(env)
    after = env.rollout(50, lambda step: step.set(env.action_key, torch.full((4,), RIGHT)))["next"]
    assert after["agent", "reward"].sum(0).ravel().tolist() == RETURNS
    assert after["agent", "info", "welfare"].sum(0).tolist() == RETURNS
    assert after["terminated"][-1] and not after["done"][:-1].any()


@pytest.mark.parametrize("options", SETTINGS)
def test_torchrl_trains(options):
    names = run_recipe("TorchRL", **options)
    assert names["episode"]["next", "done"][-1]
    assert names["network"].weight.grad.isfinite().all() and names["network"].weight.grad.any()


@pytest.fixture
def without_a_cluster(monkeypatch):
    """Lets RLlib run in this process. Starting Ray would start servers that ask the network."""
    import ray

    monkeypatch.setattr(ray, "init", lambda *_, **__: pytest.fail("RLlib tried to start Ray"))
    monkeypatch.setattr(ray, "put", lambda value: value)


def test_rllib_trains_on_a_stream_and_when_arrivals_are_cut_short(without_a_cluster):
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
    from ray.tune import register_env

    names = run_recipe("RLlib")
    assert names["result"]["env_runners"]["num_episodes"] >= 256 // 32

    # Each agent arrives as it enters, so in most episodes one does so in the step that cuts it.
    at_home = LANES.replace(agents=[fm.Agent((0, y), (0, y), 1, 0) for y in range(4)])
    register_env(
        "stream", lambda options: ParallelPettingZooEnv(fm.FixedRoster(fm.parallel_env(**options)))
    )
    cut_short = "fair_mapf", {"instance": at_home, "max_cycles": 1}
    for name, options in (cut_short, ("stream", {"rate": 0.5, "max_cycles": 16})):
        config = names["config"].copy(copy_frozen=False).environment(name)
        config.env_config = options
        algorithm = config.build_algo()
        result = algorithm.train()
        algorithm.stop()
        assert result["env_runners"]["episode_len_max"] == options["max_cycles"]
        assert np.isfinite(result["learners"]["shared"]["total_loss"])


@pytest.mark.parametrize("instance", [LANES, LATE_LANES])
def test_tianshou_plays_until_the_last_arrival(instance):
    from tianshou.env import PettingZooEnv

    roster = fm.FixedRoster(fm.parallel_env(instance=instance, numeric_infos=True))
    env, returns, is_over = PettingZooEnv(parallel_to_aec(roster)), np.zeros(4), False
    while not is_over:
        _, rewards, is_over, _, _ = env.step(RIGHT)
        returns += rewards
    assert returns.tolist() == RETURNS


@pytest.mark.parametrize("options", SETTINGS)
def test_tianshou_trains(options):
    names = run_recipe("Tianshou", **options)
    assert names["collector"].collect_episode >= 4
    gradients = [weights.grad for weights in names["network"].parameters()]
    assert all(each.isfinite().all() and each.any() for each in gradients)


@pytest.mark.parametrize("name", ["bidding", "played bids", "online bidding"])
def test_torchrl_plays_the_auctions(name):
    from torchrl.envs import check_env_specs
    from torchrl.envs.libs.pettingzoo import PettingZooWrapper

    roster = fm.FixedRoster(ENVIRONMENTS[name](numeric_infos=True))
    env = PettingZooWrapper(roster, categorical_actions=False, seed=0)
    check_env_specs(env)
    after = env.rollout(50)["next"]
    rewards, utilities = after["agent", "reward"].ravel(), after["agent", "info", "utility"].ravel()
    assert rewards.any() and rewards.tolist() == pytest.approx(utilities.tolist())
    assert after["terminated"][-1] and not after["done"][:-1].any()
