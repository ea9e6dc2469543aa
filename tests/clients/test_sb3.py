import numpy as np
import pytest

import fair_mapf_env as fm
from tests.clients.recipes import LANES, LATE_LANES, RETURNS, RIGHT, run_recipe

evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")


class Right:
    def predict(self, observations, **_):
        return np.full(len(observations), RIGHT), None


def test_the_vec_env_reports_arrivals_and_time_outs():
    vec = fm.BatchedEnv(1, instance=LANES, max_cycles=3).to_sb3()
    first, actions = vec.reset(), np.full(4, RIGHT)
    vec.step(actions)
    observations, _, dones, infos = vec.step(actions)
    assert dones.tolist() == [True, False, False, False]
    assert (infos[0]["episode"], infos[0]["TimeLimit.truncated"]) == ({"r": 0.875, "l": 2}, False)
    assert infos[0]["terminal_observation"].any() and not observations[0].any()
    observations, _, dones, infos = vec.step(actions)
    assert dones.tolist() == [False, True, True, True] and infos[0] == {}
    assert [info["TimeLimit.truncated"] for info in infos[1:]] == [False, True, True]
    assert infos[2]["episode"] == {"r": -0.25, "l": 3}
    assert (observations == first).all()


@pytest.mark.parametrize("instance", [LANES, LATE_LANES])
def test_evaluation_counts_only_real_episodes(instance):
    vec = fm.BatchedEnv(1, instance=instance).to_sb3()
    returns, lengths = evaluation.evaluate_policy(Right(), vec, 12, return_episode_rewards=True)
    assert sorted(returns) == sorted(RETURNS * 3) and sorted(lengths) == sorted([2, 3, 4, 5] * 3)
    with pytest.warns(UserWarning, match="already wrapped"):
        monitored = vec_env.VecMonitor(vec)
    assert evaluation.evaluate_policy(Right(), monitored, 12)[0] == np.mean(RETURNS)


@pytest.mark.filterwarnings("error")
def test_seeded_ppo_is_reproducible():
    one, other = (run_recipe("Stable-Baselines3") for _ in range(2))
    weights = [each["model"].policy.parameters_to_vector() for each in (one, other)]
    assert (weights[0] == weights[1]).all() and one["mean_return"] == other["mean_return"]


def test_maskable_ppo_never_walks_into_a_wall():
    pytest.importorskip("sb3_contrib")
    names = run_recipe("sb3-contrib", rules="classic")
    buffer, env = names["model"].rollout_buffer, names["env"]
    masks = buffer.action_masks.reshape(-1, 5)
    assert (
        not masks.all() and masks[np.arange(len(masks)), buffer.actions.ravel().astype(int)].all()
    )
    observations, _ = env.reset(seed=1)
    while env.agents:
        observations, *_, infos = env.step(names["policy"](observations))
        assert all(info["reason"] != "wall" for info in infos.values())


def test_a_frame_shows_the_episodes_as_they_go():
    vec, single = fm.BatchedEnv(2).to_sb3(), fm.parallel_env(render_mode="rgb_array")
    vec.seed(0)
    vec.reset(), single.reset(seed=1)
    vec.step(np.ones(8, int)), single.step(dict.fromkeys(single.agents, 1))
    assert (vec.get_images()[1] == single.render()).all()
    assert vec.render().size == 2 * single.render().size


@pytest.mark.clients
def test_the_video_recorder_writes_a_film(tmp_path):
    from moviepy import VideoFileClip

    vec = fm.BatchedEnv(2, instance=LANES).to_sb3()
    recorder = vec_env.VecVideoRecorder(vec, str(tmp_path), lambda step: step == 0, video_length=3)
    recorder.reset()
    for _ in range(3):
        recorder.step(np.full(8, RIGHT))
    recorder.close()
    with VideoFileClip(recorder.video_path) as film:
        frames = list(film.iter_frames())
    assert len(frames) == 4 and (frames[0] != frames[-1]).any()
