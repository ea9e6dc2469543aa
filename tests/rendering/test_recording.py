import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.rendering.replay import Replay
from fair_mapf_env.rendering.scenes import scene_at
from tests.environment.helpers import DOWN, WAIT
from tests.rendering.cases import CLASSIC, CROSSING, DOWNWARD, MAKING_WAY, STREAM, STREAM_PLAN


@pytest.mark.parametrize(("instance", "plan"), [(CLASSIC, MAKING_WAY), (STREAM, STREAM_PLAN)])
def test_a_plan_that_is_played_is_recorded_as_it_was(instance, plan):
    env, followers = fm.parallel_env(instance=instance), []

    def follow(observations):
        followers[:] = followers or [fm.PlanFollower(env, plan)]
        return followers[0](observations)

    recording = fm.record_episode(env, follow)
    assert (recording.plan, recording.returns) == (plan, instance.welfare(plan))


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
@pytest.mark.parametrize("seed", range(4))
def test_a_replay_has_every_agent_where_the_environment_had_it(rules, seed):
    env = fm.parallel_env("empty-3-3", 4, rules=rules, max_cycles=25, render_mode="rgb_array")
    rng, seen = np.random.default_rng(seed), {}

    def wander(observations):
        seen[env.time] = env.positions
        return {agent: rng.integers(5) for agent in observations}

    recording = fm.record_episode(env, wander, seed)
    replay = Replay(env.instance, recording)
    for time, positions in seen.items():
        drawn = dict(zip(env.possible_agents, scene_at(replay, time).positions, strict=True))
        assert positions.items() <= drawn.items()
    assert env.render().shape[2] == 3 and recording.hindrances


def test_an_agent_that_traffic_puts_back_has_two_stays():
    instance = fm.Instance(CROSSING.graph, CROSSING.agents[1:], reserved=[fm.Path(2, [(1, 0)])])
    actions = iter([DOWN, WAIT, WAIT, DOWN, DOWN, DOWN])
    env = fm.parallel_env(instance=instance)
    recording = fm.record_episode(env, lambda _: {"agent_0": next(actions)})
    assert recording.stays == ((fm.Path(0, [(1, 0), (1, 0)]), fm.Path(3, DOWNWARD)),)
    assert recording.hindrances == ((2, 0, "bumped"),)
    with pytest.raises(fm.InputError, match="another instance"):
        fm.replay_page(CROSSING, recording)
