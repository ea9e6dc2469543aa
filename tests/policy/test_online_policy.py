import pytest

import fair_mapf_env as fm
from solvers import PlannerPolicy, solve_online
from tests.environment.helpers import WAIT, started, timed, tiny_instance

STREAM = fm.random_stream("gen-rooms-7-7", rate=0.8, duration=15, seed=1)


@pytest.mark.parametrize(
    "options",
    [
        {"period": 1},
        {"period": 4, "opt_out": True},
        {"replan": True},
        {"period": 3, "replan": True, "objective": "max_delay"},
    ],
)
def test_undisturbed_it_plays_what_solve_online_plans(options):
    env, planned = fm.parallel_env(instance=STREAM), solve_online(STREAM, **options)
    policy = PlannerPolicy(env, **options)
    for _ in range(2):
        score = fm.run_episode(env, policy)
        assert policy.result.plan == planned.plan and score.steps == planned.plan.steps
        assert score.returns == pytest.approx(STREAM.welfare(planned.plan))
        assert not any(score.blocked) and len(policy.rounds) == len(planned.rounds)


@pytest.mark.parametrize("replan", [False, True])
def test_later_agents_change_no_action_before_their_release(replan):
    early = STREAM.replace(agents=[agent for agent in STREAM.agents if agent.release < 8])
    envs = [started(instance, delay_probability=0.2) for instance in (STREAM, early)]
    policies = [PlannerPolicy(env, period=2, replan=replan) for env in envs]
    assert early.n_agents < STREAM.n_agents
    while envs[0].time < 7:
        actions = [policy() for policy in policies]
        assert actions[0] == actions[1]
        for env in envs:
            env.step(actions[0])


@pytest.mark.parametrize(("replan", "steps"), [(False, 8), (True, 3)])
def test_replanning_lets_an_agent_cross_ahead_of_one_that_is_held_up(replan, steps):
    crossing = timed(["@.@", "...", "@.@"], ((0, 1), (2, 1)), ((1, 0), (1, 2), 1))
    env, arrivals = started(crossing, max_cycles=20), {}
    policy = PlannerPolicy(env, period=1, replan=replan, objective="makespan")
    while env.agents:
        held_up = {"agent_0": WAIT} if 0 <= env.time < 4 else {}
        infos = env.step(policy() | held_up)[4]
        arrivals |= {name: info["steps"] for name, info in infos.items() if "steps" in info}
    assert arrivals["agent_1"] == steps


@pytest.mark.parametrize("replan", [False, True])
def test_everybody_arrives_despite_delays_and_reserved_traffic(replan):
    for seed in range(20):
        instance = tiny_instance(seed, "garage", most=4, deadlines=False)
        env = fm.parallel_env(instance=instance, delay_probability=0.3, max_cycles=300)
        score = fm.run_episode(env, PlannerPolicy(env, period=2, replan=replan), seed)
        assert None not in score.steps


def test_a_long_wait_for_a_round_is_skipped():
    env = fm.parallel_env(instance=timed([".."], ((0, 0), (1, 0), 1)))
    calls = []
    policy = PlannerPolicy(env, period=10**6)
    assert fm.run_episode(env, policy, after_step=lambda: calls.append(1)).steps == (10**6 + 1,)
    assert len(calls) == 4


def test_errors_say_what_cannot_be_planned_online():
    with pytest.raises(fm.InputError, match="needs the garage"):
        PlannerPolicy(fm.parallel_env(rules="classic"), replan=True)
    with pytest.raises(fm.InputError, match="period must be at least 1"):
        PlannerPolicy(fm.parallel_env(), period=0)
    env = fm.parallel_env(delay_probability=0.5)
    policy = PlannerPolicy(env, replan=True)
    fm.run_episode(env, policy, seed=0)
    with pytest.raises(fm.InputError, match="no single plan"):
        _ = policy.result
