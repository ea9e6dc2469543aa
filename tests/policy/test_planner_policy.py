import copy

import pytest
from pettingzoo.utils import BaseParallelWrapper

import fair_mapf_env as fm
from fair_mapf_env.environment import run_episode
from solvers import PlannerPolicy, solve
from solvers.policy import NoPlanError
from tests.environment.helpers import RIGHT, WAIT, instance_of, started


def loop(env, policy, seed=None):
    """The plain loop of the manual. Returns each agent's return."""
    observations, _ = env.reset(seed=seed)
    returns = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        observations, rewards, _, _, infos = env.step(policy(observations))
        assert not any(info["reason"] for info in infos.values())
        for name, reward in rewards.items():
            returns[name] += reward
    return list(returns.values())


@pytest.mark.parametrize(
    "options", [{}, {"objective": "leximin"}, {"epsilon": 0.3}, {"opt_out": True}]
)
def test_a_played_plan_is_never_blocked_and_returns_are_welfare(options):
    env = BaseParallelWrapper(fm.parallel_env())
    policy = PlannerPolicy(env, **options)
    for seed in (0, 0, 1, None, None, 2):
        returns = loop(env, policy, seed)
        assert returns == pytest.approx(env.instance.welfare(policy.result.plan), abs=1e-9)
        assert policy.result.plan == solve(env.instance, **options).plan


def test_half_of_the_default_episodes_delay_somebody():
    env = fm.parallel_env()
    instances = [env.new_episode(seed) for seed in range(100)]
    assert sum(solve(i).plan.steps != tuple(i.distances) for i in instances) >= 50


@pytest.mark.parametrize("values", [(1, 0.1), (0.1, 0.1)])
def test_agents_that_are_left_out_earn_nothing_and_the_loop_ends(values):
    agents = [fm.Agent((0, 0), (2, 0), value, 0.25) for value in values]
    env = fm.parallel_env(instance=fm.Instance(fm.Grid.from_rows(["..."]), agents), max_cycles=9)
    assert loop(env, PlannerPolicy(env, opt_out=True)) == [max(0, v - 0.5) for v in values]


def test_a_long_envy_wait_is_skipped():
    agents = [fm.Agent((0, 0), (1, 0), 1, 1e-7), fm.Agent((0, 1), (1, 1), 0.5, 1e-7)]
    env = fm.parallel_env(instance=fm.Instance(fm.load_map("empty-2-2"), agents))
    policy = PlannerPolicy(env, epsilon=0.1)
    score = run_episode(env, policy)
    assert score.steps == policy.result.plan.steps and score.steps[0] > 3_000_000
    assert score.returns == pytest.approx(env.instance.welfare(policy.result.plan))


def test_everybody_arrives_despite_delays():
    env = fm.parallel_env("gen-rooms-9-9", 8, delay_probability=0.3, max_cycles=500)
    scores = [run_episode(env, PlannerPolicy(env), seed) for seed in range(5)]
    assert all(sum(score.delayed) and None not in score.steps for score in scores)


def test_planned_agents_wait_in_order_behind_a_stranger():
    env = started(instance_of(["....."], *(((x, 0), (4, 0)) for x in (1, 2, 0))), max_cycles=50)
    policy, steps = PlannerPolicy(env, agents=["agent_2", "agent_0"]), {}
    assert set(policy()) == {"agent_0", "agent_2"}
    while env.agents:
        infos = env.step({"agent_1": WAIT if 0 <= env.time < 5 else RIGHT, **policy()})[4]
        steps.update({name: info["steps"] for name, info in infos.items() if "steps" in info})
    assert steps == {"agent_1": 7, "agent_0": 8, "agent_2": 10}


def test_it_plays_the_aec_form():
    env = fm.env()
    env.reset(seed=0)
    policy, returns = PlannerPolicy(env), dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        _, reward, terminated, truncated, _ = env.last()
        returns[agent] += reward
        env.step(None if terminated or truncated else policy()[agent])
    assert list(returns.values()) == pytest.approx(env.instance.welfare(policy.result.plan))


def test_a_policy_copied_with_its_environment_goes_on():
    env = fm.parallel_env()
    env.reset(seed=0)
    policy = PlannerPolicy(env)
    env.step(policy())
    twin_env, twin = copy.deepcopy((env, policy))
    while env.agents:
        assert env.step(policy())[1] == twin_env.step(twin())[1]


def test_errors_say_why_there_is_nothing_to_play():
    env = fm.parallel_env(instance=instance_of(["..."], ((0, 0), (2, 0)), horizon=1))
    policy = PlannerPolicy(env)
    with pytest.raises(fm.InputError, match="before reset"):
        policy({})
    env.reset()
    with pytest.raises(NoPlanError, match="infeasible"):
        policy({})
    assert policy.result.status == "infeasible"
    with pytest.raises(fm.InputError, match="'agent_7' is not an agent"):
        PlannerPolicy(env, agents=["agent_7"])
    with pytest.raises(fm.InputError, match="expected an environment"):
        PlannerPolicy(env.instance)


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_it_plans_and_survives_delays_without_a_garage(rules):
    env = fm.parallel_env("empty-4-3", 5, rules=rules, max_cycles=500)
    policy = PlannerPolicy(env, objective="sum_of_costs")
    for seed in range(4):
        env.delay_probability = 0
        returns = loop(env, policy, seed)
        assert returns == pytest.approx(env.instance.welfare(policy.result.plan))
        env.delay_probability = 0.3
        assert None not in run_episode(env, policy, seed).steps
