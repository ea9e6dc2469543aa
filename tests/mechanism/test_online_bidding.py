import pickle
from dataclasses import replace

import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import fair_mapf_env as fm
from mechanism import Mechanism, OnlineBiddingWrapper, OnlineMechanism, evaluate
from tests.mechanism.cases import crossing

pytestmark = pytest.mark.filterwarnings("error")


def streams(payment="myerson", **options):
    core = fm.parallel_env("crossing", n_agents=8, rate=0.6, **options)
    return OnlineBiddingWrapper(core, period=3, payment=payment)


def play(env, act, seed=0):
    """What each agent saw when it bid, its reward and info, and the time and state of its round."""
    (observations, _), record = env.reset(seed=seed), {}
    while env.agents:
        before = {a: (observations[a], env.time, env.state()) for a in env.agents}
        observations, rewards, done, _, infos = env.step({a: act(a) for a in env.agents})
        assert {agent for agent in done if done[agent]} == set(before)
        record |= {a: (*before[a], rewards[a], infos[a]) for a in before}
    return [record[agent] for agent in env.possible_agents]


@pytest.mark.parametrize("numeric_infos", [False, True])
def test_pettingzoo_accepts_it(numeric_infos):
    def make():
        return streams(numeric_infos=numeric_infos)

    parallel_api_test(make(), num_cycles=20)
    parallel_seed_test(make)
    api_test(parallel_to_aec(make()), num_cycles=20)


def test_observations_stay_in_bounds_where_booked_traffic_is_out_of_reach():
    core = fm.parallel_env(fm.Grid.from_rows([">>>v.", "@@@.."]), n_agents=12, rate=2)
    env = OnlineBiddingWrapper(core, period=1)
    seen = [row[0] for row in play(env, lambda _: -0.9)]
    assert all(map(env.observation_space("agent_0").contains, seen))
    assert np.array(seen)[:, -24:-16].any()


@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_an_episode_is_one_run_of_the_online_mechanism(payment):
    env, rng = streams(payment), np.random.default_rng(0)
    for seed in range(4):
        seen, times, _, rewards, infos = zip(
            *play(env, lambda _: rng.uniform(-1, 0), seed), strict=True
        )
        outcome = OnlineMechanism(env.instance, 3, payment).run([info["bid"] for info in infos])
        assert rewards == pytest.approx(outcome.utilities) and env.plan == outcome.plan
        assert list(times) == (-(-env.instance.releases // 3) * 3).tolist()
        assert all(each in env.observation_space("agent_0") for each in seen)


def two_rounds(**changes):
    """Agents 0 and 1 bid at time 0, and agent 2 at time 1 unless `changes` say otherwise."""
    plain = crossing()
    late = replace(plain.agents[0], **{"release": 1} | changes)
    return plain.replace(agents=[*plain.agents, late])


def test_a_bidder_sees_no_rivals_cost_and_no_agent_yet_to_come():
    def first_agent_gets(instance):
        return play(OnlineBiddingWrapper(fm.parallel_env(instance=instance)), lambda _: -0.5)[0]

    other = two_rounds(release=5, value=3.0, goal=(1, 0)).with_costs([0.15, 0.4, 0.2])
    np.testing.assert_equal(first_agent_gets(two_rounds()), first_agent_gets(other))


def test_a_bidder_sees_the_traffic_that_was_booked():
    env = OnlineBiddingWrapper(fm.parallel_env(instance=two_rounds()))
    traffic = np.s_[-24:]
    assert (play(env, lambda _: 1.0)[2][0][traffic] == -1).all()
    seen = play(env, lambda agent: -0.9 if agent == "agent_1" else -0.5)[2][0][traffic]
    # Agent 1 goes second, and is in the middle at time 2: just when agent 2 would be.
    assert seen[:8].tolist() == [0.0] + [-1.0] * 7 and (seen[8:] > -1).sum() == 4


def test_nobody_of_a_round_without_a_plan_travels():
    env = OnlineBiddingWrapper(
        fm.parallel_env(instance=two_rounds().with_delay_limit(0)), 1, "none"
    )
    assert [each[4]["steps"] for each in play(env, lambda _: 0.0)] == [None, None, 3]


def test_a_pickled_copy_continues_the_episode():
    env = streams()
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, -0.5))
    other, actions = pickle.loads(pickle.dumps(env)), dict.fromkeys(env.agents, -0.5)
    np.testing.assert_equal(env.step(actions), other.step(actions))


def test_the_batch_holds_the_rounds_of_truthful_episodes():
    env, batch = streams("critical"), streams("critical").batch(1, "learners")
    observations = batch.draw(np.random.default_rng(3))[0]
    record = play(env, lambda a: env.action_for(a, env.instance.step_costs[int(a[6:])]), seed=3)
    truth = env.instance.step_costs[None]
    np.testing.assert_equal(observations, [each[0] for each in record])
    assert batch.settle(truth).rewards[0] == pytest.approx([each[3] for each in record], abs=1e-6)


def test_there_is_something_to_gain_except_under_myerson():
    found = {
        payment: evaluate(streams(payment), lambda seen: np.minimum(seen[:, 0] + 0.5, 1), 4)
        for payment in ("myerson", "critical", "none")
    }
    assert found["myerson"].largest_gain == found["myerson"].best_response == 0
    assert found["none"].best_response > found["none"].gain > 0 < found["critical"].best_response


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="garage"):
        OnlineBiddingWrapper(fm.parallel_env(rules="classic"), payment="clarke")
    with pytest.raises(ValueError, match="period"):
        OnlineBiddingWrapper(fm.parallel_env(), period=0)
    with pytest.raises(ValueError, match="mechanism replaces"):
        OnlineBiddingWrapper(fm.parallel_env(), payment="none", mechanism=Mechanism)
