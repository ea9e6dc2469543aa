"""One policy object serves episodes on different maps."""

import pytest

import fair_mapf_env as fm
from solvers import PibtPolicy, PlannerPolicy

CROSSED = fm.random_instance("empty-7-7", 3, 2).replace(reserved=[fm.Path(1, [(3, 2), (3, 3)])])
INSTANCES = [
    fm.random_instance("empty-3-3", 3, 0),
    fm.random_instance("gen-rooms-11-11", 3, 1, rules="classic"),
    CROSSED,
]


@pytest.mark.parametrize("policy_for", [PlannerPolicy, PibtPolicy])
def test_a_policy_and_its_recording_follow_the_episodes_map(policy_for):
    env = fm.parallel_env(instance=INSTANCES, max_cycles=99)
    policy, met = policy_for(env), set()
    for seed in range(8):
        recording = fm.record_episode(env, policy, seed)
        alone = fm.parallel_env(instance=env.instance, max_cycles=99)
        assert recording == fm.record_episode(alone, policy_for(alone), seed)
        met.add(env.instance)
    assert met == set(INSTANCES)
