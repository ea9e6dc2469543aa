import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import PriorityMechanism, audit
from solvers.model.routes import OUT
from tests.mechanism.cases import contested, crossing

ORDERS = ["welfare", "fair"]


@pytest.fixture(scope="module")
def crowd():
    return fm.random_instance("gen-random-8-8-20", 40, seed=1)


@pytest.fixture(scope="module")
def timed(crowd):
    """The crowd with releases, a few deadlines, and one of its trips as reserved traffic."""
    agents = [
        replace(agent, release=i % 5, deadline=9 if i % 6 == 0 else None)
        for i, agent in enumerate(crowd.agents)
    ]
    longest = max(filter(None, PriorityMechanism(crowd).run().plan.paths), key=lambda p: p.steps)
    return crowd.replace(agents=agents, reserved=[longest])


def test_whoever_gives_way_is_refunded_the_bid_that_would_have_gone_first():
    outcome = PriorityMechanism(crossing(), tolls=0.2).run()
    assert outcome.steps == (2, 3)
    assert outcome.payments == pytest.approx((0.2, 0.2 - 0.15))


def test_the_fair_order_lets_the_poorer_agent_go_first():
    instance = crossing(values=(1, 0.35))
    assert PriorityMechanism(instance, tolls=0).run().steps == (2, 3)
    assert PriorityMechanism(instance, tolls=0, order="fair").run().steps == (3, 2)


def test_an_agent_that_would_gain_nothing_as_typed_is_left_out():
    lane = fm.Instance(fm.load_map("empty-4-1"), [fm.Agent((0, 0), (3, 0), 1.0, 0.3)])
    assert PriorityMechanism(lane, tolls=0.1).run().steps == (None,)
    assert PriorityMechanism(lane, tolls=0.09).run().steps == (3,)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("refunds", [True, False])
def test_the_curve_is_what_the_auction_gives_for_each_bid(crowd, timed, order, refunds):
    rng, pieces = np.random.default_rng(0), 0
    for instance in (crowd, timed):
        rule = PriorityMechanism(instance, order=order, refunds=refunds)
        for agent in range(0, 40, 3):
            bids = instance.step_costs.copy()
            curve = rule.allocation_curve(bids, agent)
            near = np.outer(curve.breakpoints, (1 - 1e-9, 1 + 1e-9)).ravel()
            for bids[agent] in (*near, *rng.random(3) / 5):
                assert rule.seller.decide(bids, np.array([agent])).steps[agent] == curve.at(
                    bids[agent]
                )
            assert not refunds or (np.diff(curve.steps % OUT) <= 0).all()
            pieces += len(curve.steps)
    assert pieces > 60


@pytest.mark.parametrize("order", ORDERS)
def test_it_is_truthful_and_rational_by_an_exact_audit(crowd, timed, order):
    tight = [each.replace(horizon=4) for each in contested(40)[:10]]
    for instance in (crowd, timed, *tight, *contested(40)):
        report = audit(
            PriorityMechanism(instance, order=order), agents=range(instance.n_agents)[:12]
        )
        assert report.exact and report.truthful and report.individually_rational


def test_without_refunds_overbidding_pays():
    report = audit(PriorityMechanism(crossing(), tolls=0, refunds=False))
    assert report.exact and report.regret == pytest.approx((0, 0.1)) and report.best_bid[1] > 0.15


def test_an_agent_with_a_tight_deadline_goes_first_whatever_it_bids():
    first, second = crossing().agents
    instance = crossing().replace(agents=[first, replace(second, deadline=2)])
    outcome = PriorityMechanism(instance, tolls=0).run([0.3, 0.0])
    assert (outcome.steps, outcome.payments) == ((3, 2), (0, 0))


def test_a_far_horizon_leaves_the_order_to_the_bids(crowd):
    assert crowd.distances.sum() > 150
    outcomes = [PriorityMechanism(each).run() for each in (crowd, crowd.replace(horizon=150))]
    assert outcomes[0].plan == outcomes[1].plan


def test_neither_true_costs_nor_earlier_auctions_nor_threads_change_an_outcome(crowd):
    bids = np.random.default_rng(0).random((8, 40)) / 10
    blind, rule = PriorityMechanism(crowd.with_costs([0] * 40)), PriorityMechanism(crowd)
    expected = [(each.plan, each.payments) for each in map(blind.run, bids[::-1])][::-1]
    with ThreadPoolExecutor(3) as threads:
        assert [(each.plan, each.payments) for each in threads.map(rule.run, bids)] == expected
    assert pickle.loads(pickle.dumps(rule)).run(bids[0]).plan == expected[0][0]


@pytest.mark.parametrize("order", ORDERS)
def test_units_change_no_plan(crowd, order):
    typed = [replace(a, value=1.0, step_cost=round(a.step_cost, 2)) for a in crowd.agents]
    scaled = [replace(a, value=1e-7 / 3, step_cost=a.step_cost * 1e-7 / 3) for a in typed]
    one, other = (
        PriorityMechanism(crowd.replace(agents=agents), order=order).run()
        for agents in (typed, scaled)
    )
    assert one.plan == other.plan
    assert np.multiply(other.payments, 3e7) == pytest.approx(one.payments)


def test_the_tolls_cover_the_refunds_on_average_and_raise_welfare():
    instance, rng = fm.random_instance("gen-random-12-12-20", 100), np.random.default_rng(1)
    costs = rng.random((12, 100)) * instance.values / np.maximum(instance.distances, 1)
    tolled, free = (
        [rule.with_costs(row).run() for row in costs]
        for rule in (PriorityMechanism(instance), PriorityMechanism(instance, tolls=0))
    )
    assert sum(each.revenue for each in tolled) > 0 > sum(each.revenue for each in free)
    assert sum(each.social_welfare for each in tolled) > sum(each.social_welfare for each in free)


def test_the_tolls_follow_the_prior(crowd):
    cheap = PriorityMechanism(crowd, prior=lambda rng: rng.random(40) / 1000).tolls
    dear = PriorityMechanism(crowd, prior=[[0.01] * 40, [0.02] * 40]).tolls
    assert 0 < 5 * sum(cheap) < sum(dear)
    assert PriorityMechanism(crossing(), tolls=[0.1, 0.2]).tolls == (0.1, 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolls": math.inf}, "the tolls, agent 0 is infinite"),
        ({"tolls": [0.1, math.nan]}, "the tolls, agent 1 is NaN"),
        ({"tolls": [0.1]}, "1 numbers for 2 agents"),
        ({"tolls": "0.1"}, "a number for each agent"),
        ({"prior": lambda rng: [0.1, math.nan]}, "prior's costs, agent 1 is NaN"),
        ({"prior": [0.1, 0.1]}, "a number for each agent"),
        ({"prior": []}, "no row"),
        ({"prior": 0.1}, "must be a function"),
        ({"prior": [[0.1, 0.1]], "tolls": 0}, "not both"),
        ({"order": "random"}, "welfare or fair"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        PriorityMechanism(crossing(), **options)


def test_it_needs_the_garage():
    with pytest.raises(ValueError, match="priority mechanism needs the garage"):
        PriorityMechanism(crossing().replace(rules="classic"))
