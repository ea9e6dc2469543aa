import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from mechanism import KarmaWrapper, pacing
from mechanism.karma.comparison import on_the_floor
from tests.karma.cases import column, on_floor


@pytest.mark.parametrize("options", [{}, {"costs": "urgent", "wealth": range(1, 13)}])
def test_a_robot_pays_when_a_task_begins_and_earns_its_true_welfare(options):
    env = on_floor(40, **options)
    observations = env.reset(seed=0)[0]
    is_due, returns, delays = np.ones(12, bool), np.zeros(12), [[] for _ in range(12)]
    while env.agents:
        assert [seen[4] == 1 for seen in observations.values()] == list(is_due)
        before = env.balances
        observations, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, 0.0))
        paid = column(infos, "bid")
        assert paid == pytest.approx(before / 2 * is_due)
        assert env.balances == pytest.approx(before - paid + paid.mean())
        returns += list(rewards.values())
        is_due = np.array([info["delay"] is not None for info in infos.values()])
        for robot in np.flatnonzero(is_due):
            delays[robot].append(infos[f"agent_{robot}"]["delay"])
    run = env.run
    fm.validate(env.instance, env.plan)
    assert run.duration == 40 and returns == pytest.approx(run.welfare)
    assert all(own == list(told[: len(own)]) for own, told in zip(delays, run.delays, strict=True))
    assert list(map(len, delays)) == list(map(len, run.finishes))


def meeting(costs):
    tasks = [[fm.Task((2, 1), 1, costs[0])], [fm.Task((1, 2), 1, costs[1])]]
    day = fm.LifelongInstance(fm.load_map("crossing"), [(0, 1), (1, 0)], tasks, 5)
    return KarmaWrapper(fm.lifelong_env(instance=day), iterations=100)


@pytest.mark.parametrize("winner", [0, 1])
@pytest.mark.parametrize("costs", [(0.4, 0.01), (0.01, 0.4)])
def test_the_higher_bid_goes_first_whatever_the_true_costs(winner, costs):
    env = meeting(costs)
    env.reset(seed=0)
    while env.agents:
        env.step({name: 0.8 if name == f"agent_{winner}" else -0.8 for name in env.agents})
    assert env.run.delays[winner] == (0,) and env.run.delays[1 - winner] == (1,)


def test_a_day_that_is_asked_for_keeps_its_costs():
    env, day = KarmaWrapper(meeting((0, 0)).env, costs="urgent"), meeting((0.4, 0.01)).instance
    seen = env.reset(seed=0, options={"instance": day})[0]
    assert env.instance == day and [own[0] for own in seen.values()] == [0, 0]


def test_a_robot_sees_no_rivals_cost():
    one, other = (meeting(c).reset(seed=0)[0]["agent_0"] for c in ((0.2, 0.01), (0.2, 0.4)))
    assert np.array_equal(one, other)


def test_with_pacing_urgent_tasks_finish_sooner():
    env = KarmaWrapper(fm.lifelong_env("gen-rooms-11-11", 35, duration=120), costs="urgent")
    rows = on_the_floor(env, pacing, days=2, seed=0)
    assert rows["karma"]["urgent"] < 0.8 * rows["no bids"]["urgent"]
    assert rows["karma"]["throughput"] > 0.85 * rows["no bids"]["throughput"]


def test_rounds_may_end_a_day_early_but_not_outlast_it():
    env = on_floor(rounds=3)
    observations = env.reset(seed=0)[0]
    while env.agents:
        observations = env.step(pacing(observations))[0]
    fm.validate(env.instance, env.plan)
    assert env.run.duration == 3
    with pytest.raises(InputError, match="the day ends after 30 steps"):
        on_floor(rounds=31)
