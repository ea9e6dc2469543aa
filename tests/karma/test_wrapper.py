import copy
import math
import pickle

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import fair_mapf_env as fm
from fair_mapf_env.errors import InputError
from mechanism import (
    BiddingWrapper,
    KarmaWrapper,
    NoPlanError,
    audit,
    busy_crossing,
    evaluate,
    evaluate_karma,
    pacing,
)
from tests.karma.cases import bid, column, everything, on_crossing, on_floor
from tests.mechanism.cases import crossing

MARKETS = {
    "fixed": lambda: on_crossing(rounds=6),
    "urgent and rich": lambda: on_crossing(rounds=6, costs="urgent", wealth=[10, 10, 1, 1]),
    "own costs": lambda: on_crossing(rounds=6, costs=lambda v, d, rng: rng.exponential(v / d)),
    "fresh": lambda: KarmaWrapper(fm.parallel_env("empty-4-4", 6, rules="classic"), 6),
    "many maps": lambda: KarmaWrapper(fm.parallel_env(["empty-4-4", "empty-5-3"], 3), 6),
    "stream": lambda: KarmaWrapper(fm.parallel_env(rate=1.0, numeric_infos=True), 6),
    "floor": lambda: on_floor(6, costs="urgent"),
}
every_market = pytest.mark.parametrize("make", MARKETS.values(), ids=MARKETS)


def rest_of(env, observations):
    rewards = []
    while env.agents:
        observations, own, *_ = env.step(pacing(observations))
        assert all(env.observation_space(a).contains(seen) for a, seen in observations.items())
        rewards.append(own)
    return rewards


@every_market
@pytest.mark.filterwarnings("error")
def test_pettingzoo_accepts_it(make):
    parallel_api_test(make(), 20)
    parallel_seed_test(make)


@every_market
def test_a_copy_goes_on_as_the_original_does(make):
    env = make()
    observations = env.step(pacing(env.reset(seed=1)[0]))[0]
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    rewards = rest_of(env, observations)
    assert len(rewards) == 5 and all(rest_of(twin, observations) == rewards for twin in twins)


def test_everybody_pays_its_bid_and_shares_the_pot():
    env = on_crossing(rounds=2, endowment=8)
    env.reset(seed=0)
    instance = env.instance
    _, rewards, ended, cut, infos = bid(env, [0, 8, 2, 6])
    assert list(env.balances) == list(column(infos, "balance")) == [12, 4, 10, 6]
    assert infos["agent_1"]["delay"] == 0 and infos["agent_0"]["delay"] > 0
    assert list(rewards.values()) == pytest.approx(instance.welfare(env.plan))
    assert not any(ended.values()) and env.ceiling("agent_1") == 4
    _, _, ended, cut, _ = bid(env, [0] * 4)
    assert all(ended.values()) and not any(cut.values()) and env.agents == []


def test_karma_is_conserved_over_100_000_rounds():
    game, rng = on_crossing(rounds=100_000).batch(1), np.random.default_rng(0)
    game.begin(0)
    for shares in rng.uniform(-0.2, 1.2, (100_000, 1, 4)).clip(0, 1):
        game.play(game.balances * shares)
    assert game.balances.min() >= 0 and game.balances.sum() == pytest.approx(40, abs=1e-9)


def test_an_agent_sees_its_own_cost_and_no_rivals():
    env, base = on_crossing(), busy_crossing()
    seen = []
    for costs in ([0.1, 0.2, 0.3, 0.4], [0.1, 0.5, 0.01, 0.2]):
        observations = env.reset(seed=0, options={"instance": base.with_costs(costs)})[0]
        assert list(env.instance.step_costs) == costs
        seen.append((observations, env.state()))
    (one, state), (other, same_state) = seen
    assert np.array_equal(one["agent_0"], other["agent_0"]) and np.array_equal(state, same_state)
    assert not np.array_equal(one["agent_1"], other["agent_1"])


def test_wealth_scales_values_costs_and_rewards_but_no_observation():
    wealth = np.array([10, 3, 1, 0.5])
    plain, rich = on_crossing(), on_crossing(wealth=wealth)
    seen = [np.array(list(env.reset(seed=4)[0].values())) for env in (plain, rich)]
    assert np.array_equal(*seen)
    assert rich.instance.values == pytest.approx(plain.instance.values * wealth)
    assert rich.instance.step_costs == pytest.approx(plain.instance.step_costs * wealth)
    poor, more = (np.array(list(bid(env, [1, 2, 3, 4])[1].values())) for env in (plain, rich))
    assert more == pytest.approx(poor * wealth)


def test_one_urgent_day_in_five_costs_ten_times_as_much():
    costs = evaluate_karma(on_crossing(costs="urgent"), pacing, 50).costs
    is_urgent = costs > 0.3
    assert is_urgent.mean() == pytest.approx(0.2, abs=0.02)
    assert costs[is_urgent].mean() / costs[~is_urgent].mean() == pytest.approx(10, rel=0.05)
    assert costs.mean() == pytest.approx(0.25, rel=0.05)


def test_pacing_bids_in_proportion_to_balance_and_cost():
    env = on_crossing()
    asked = {"instance": busy_crossing().with_costs([0.25, 0.5, 0, 5])}
    infos = env.step(pacing(env.reset(options=asked)[0]))[-1]
    assert column(infos, "bid") == pytest.approx([3, 6, 0, 10], abs=1e-4)


def test_pacing_wins_most_of_the_gap_and_spending_all_wins_none():
    assert evaluate_karma(on_crossing(), pacing, 50).share > 0.88
    assert abs(evaluate_karma(on_crossing(), everything, 50).share) < 0.06


def test_in_a_round_without_a_plan_nobody_travels_or_pays():
    env = KarmaWrapper(fm.parallel_env(instance=crossing()))
    env.reset(options={"instance": crossing(horizon=2)})
    _, rewards, _, _, infos = bid(env, [1, 5])
    assert list(env.balances) == [10, 10] and set(rewards.values()) == {0}
    assert infos["agent_0"]["steps"] is None and env.plan is None
    with pytest.raises(NoPlanError):
        KarmaWrapper(fm.parallel_env(instance=crossing(horizon=2)))
    many = crossing().replace(agents=crossing().agents * 5)
    with pytest.raises(NoPlanError):
        KarmaWrapper(fm.parallel_env(instance=many.with_delay_limit(0)))


@pytest.mark.parametrize("option", [{"delay_probability": 0.5}, {"max_cycles": 3}])
def test_an_option_for_playing_plans_is_not_ignored_in_silence(option):
    with pytest.warns(fm.InputWarning, match=next(iter(option))):
        KarmaWrapper(fm.parallel_env(**option))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rounds": 0}, "rounds"),
        *(({"endowment": bad}, "endowment") for bad in (0, -1, math.inf, math.nan)),
        *(({"wealth": [1, 1, bad, 1]}, "agent 2: wealth") for bad in (0, -1, math.inf, math.nan)),
        ({"wealth": [1, 2]}, "2 entries for 4"),
        ({"costs": lambda v, d, rng: -v}, "costs drew -1"),
        ({"costs": lambda v, d, rng: v * math.nan}, "costs drew nan"),
        ({"costs": lambda v, d, rng: v[0]}, "shape"),
        ({"costs": lambda rng: 1}, "three arguments"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        on_crossing(**options)


def test_a_bad_action_is_named_and_loses_nothing():
    env = on_crossing()
    env.reset(seed=0)
    with pytest.raises(InputError, match="agent_3"):
        env.step(dict.fromkeys(env.agents, 1.0) | {"agent_3": math.nan})
    with pytest.raises(InputError, match="above its balance of 10"):
        env.action_for("agent_0", 11)
    assert env.rounds_left == 100 and list(env.balances) == [10] * 4


def test_the_tools_for_money_refuse_karma():
    with pytest.raises(InputError, match="not truthful; audit_karma"):
        audit(on_crossing())
    with pytest.raises(InputError, match="evaluate_karma"):
        evaluate(on_crossing(), pacing)
    with pytest.raises(InputError, match="already"):
        BiddingWrapper(on_crossing())
