"""The baseline of examples/learn_to_move.py: its reward, its imitation and its saved model."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_lab.sweep import Model

sb3 = pytest.importorskip("stable_baselines3")
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "learn_to_move.py"
WAIT, UP, DOWN, LEFT, RIGHT = range(5)


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(str(EXAMPLE)))


def test_the_reward_is_the_delay_with_a_charge_for_hindering(example):
    agents = [fm.Agent((0, 0), (4, 0), 1, 0.01), fm.Agent((3, 0), (0, 0), 1, 0.01)]
    instance = fm.Instance(fm.Grid.from_rows(["....."]), agents)
    batch = fm.BatchedEnv(1, instance=instance, obs_radius=example.RADIUS)
    env = example.DelayReward(batch.to_sb3())
    env.reset()
    for actions, penalties in [
        ([RIGHT, WAIT], [0, 1]),
        ([UP, LEFT], [1, 0]),
        ([RIGHT, RIGHT], [0, 2]),
        ([RIGHT, LEFT], [0, 0]),
        ([RIGHT, WAIT], [3.5, 1.5]),
    ]:
        assert -10 * env.step(np.array(actions))[1] == pytest.approx(penalties)


def test_the_saved_model_has_learned_plays_in_a_sweep_and_trains_on(example, tmp_path):
    example.train(example.TRIAL._replace(ppo_steps=0), seed=0).save(path := tmp_path / "mover.zip")
    env = fm.parallel_env("empty-8-8", n_agents=1, obs_radius=example.RADIUS, max_cycles=30)
    for seed in range(5):
        score = fm.run_episode(env, Model(path, deterministic=False).policy_for(env), seed)
        assert score.steps[0] is not None
    batch = fm.BatchedEnv(1, obs_radius=example.RADIUS)
    assert sb3.PPO.load(path, batch.to_sb3(), batch_size=64).learn(256).num_timesteps == 256
